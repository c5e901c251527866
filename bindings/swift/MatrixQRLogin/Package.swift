// swift-tools-version: 6.0
// This folder lacks the native libraries and the generated sources: `make xcframework` adds them.

import Foundation
import PackageDescription

let hostLibraries = Context.packageDirectory + "/HostLibraries"

/// A module, and the Rust library under it: an XCFramework, or a build for this computer alone.
func layers(_ name: String, library: String) -> [Target] {
    let binary = name + "FFI"
    guard FileManager.default.fileExists(atPath: hostLibraries) else {
        return [
            .binaryTarget(name: binary, path: "Frameworks/\(binary).xcframework"),
            .target(name: name, dependencies: [.target(name: binary)]),
        ]
    }
    let search = ["-L", hostLibraries, "-Xlinker", "-rpath", "-Xlinker", hostLibraries]
    return [
        .systemLibrary(name: binary, path: "Headers/\(name)/\(binary)"),
        .target(
            name: name, dependencies: [.target(name: binary)],
            linkerSettings: [.linkedLibrary(library), .unsafeFlags(search)]),
    ]
}

let package = Package(
    name: "MatrixQRLogin",
    platforms: [.iOS(.v15), .macOS(.v12)],
    products: [
        .library(name: "MatrixQRLogin", targets: ["MatrixQRLogin"]),
        .library(name: "MatrixQRLoginTestKit", targets: ["MatrixQRLoginTestKit"]),
    ],
    targets: layers("MatrixQRLogin", library: "matrix_qr_login")
        + layers("MatrixQRLoginTestKit", library: "matrix_qr_login_testkit")
)
