// swift-tools-version: 6.0

import PackageDescription

let library = Target.Dependency.product(name: "MatrixQRLogin", package: "MatrixQRLogin")
let testKit = Target.Dependency.product(name: "MatrixQRLoginTestKit", package: "MatrixQRLogin")
// Swift 6.0's Observation library for Linux names a symbol that its runtime does not export.
let observationOnLinux = LinkerSetting.unsafeFlags(
    ["-Xlinker", "--allow-shlib-undefined"], .when(platforms: [.linux]))

let package = Package(
    name: "SampleApp",
    platforms: [.iOS(.v17), .macOS(.v14)],
    dependencies: [.package(path: "../MatrixQRLogin")],
    targets: [
        .target(name: "SampleApp", dependencies: [library], linkerSettings: [observationOnLinux]),
        .testTarget(name: "LoginTests", dependencies: ["SampleApp", library, testKit]),
        .testTarget(name: "InteropTests", dependencies: [library, testKit]),
    ]
)
