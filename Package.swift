// swift-tools-version: 6.0
// A release's tag has the generated sources and names its binaries. On a branch, run
// `make swift-package` first. See docs/ios.md.

import Foundation
import PackageDescription

/// The switch: where a release has each module's XCFramework. If empty, the binaries are local.
let downloads: [String: (url: String, checksum: String)] = [:]
/// `MatrixQRLogin` has an HTTPS client inside, and `MatrixQRLoginSlim` has none. Either one gives
/// the module `MatrixQRLogin`.
let product = "MatrixQRLogin"

let generated = "bindings/swift/Generated"
let hostLibraries = "\(Context.packageDirectory)/\(generated)/HostLibraries"

func module(_ name: String, resources: [Resource] = []) -> Target {
    .target(name: name, path: "bindings/swift/Sources/\(name)", resources: resources)
}

func tests(_ name: String) -> Target {
    .testTarget(
        name: name, dependencies: ["MatrixQRLoginUI", "MatrixQRLoginTestKit"],
        path: "bindings/swift/Tests/\(name)", swiftSettings: [.swiftLanguageMode(.v6)])
}

/// A module, and the Rust library under it: an XCFramework, or a build for this computer alone.
func withRust(_ module: Target, library: String) -> [Target] {
    let binary = module.name + "FFI"
    module.dependencies.append(.target(name: binary))
    if let (url, checksum) = downloads[module.name] {
        return [module, .binaryTarget(name: binary, url: url, checksum: checksum)]
    }
    guard FileManager.default.fileExists(atPath: hostLibraries) else {
        return [module, .binaryTarget(name: binary, path: "\(generated)/\(binary).xcframework")]
    }
    let search = ["-L", hostLibraries, "-Xlinker", "-rpath", "-Xlinker", hostLibraries]
    module.linkerSettings = [.linkedLibrary(library), .unsafeFlags(search)]
    return [module, .systemLibrary(name: binary, path: "\(generated)/\(module.name)/\(binary)")]
}

let core = module("MatrixQRLogin", resources: [.copy("PrivacyInfo.xcprivacy")])
core.dependencies = [.target(name: "CombineStandIn", condition: .when(platforms: [.linux]))]
let screens = module("MatrixQRLoginUI", resources: [.process("Resources")])
screens.dependencies = [.target(name: core.name)]

let package = Package(
    name: product,
    defaultLocalization: "en",
    platforms: [.iOS(.v15), .macOS(.v12)],
    products: [
        .library(name: product, targets: [core.name]),
        .library(name: "MatrixQRLoginUI", targets: [screens.name]),
        .library(name: "MatrixQRLoginTestKit", targets: ["MatrixQRLoginTestKit"]),
    ],
    targets: withRust(core, library: "matrix_qr_login")
        + withRust(module("MatrixQRLoginTestKit"), library: "matrix_qr_login_testkit")
        + [screens, module("CombineStandIn")]
        + ["MatrixQRLoginTests", "MatrixQRLoginUITests", "InteropTests"].map(tests),
    // In Swift 6 mode, a newer compiler's new concurrency diagnostic would be an error in an app.
    swiftLanguageModes: [.v5]
)
