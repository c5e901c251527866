# XcodeGen makes QRLoginSample.xcodeproj from this: run `make ios-app`.
name: QRLoginSample
options:
  bundleIdPrefix: org.example
  deploymentTarget:
    iOS: "15.0"
settings:
  SWIFT_VERSION: "5.0"
  SWIFT_STRICT_CONCURRENCY: complete
packages:
  MatrixQRLoginSlim:
    path: ${SLIM_PACKAGE}
targets:
  QRLoginSample:
    type: application
    platform: iOS
    sources: [App]
    dependencies:
      - package: MatrixQRLoginSlim
      - package: MatrixQRLoginSlim
        product: MatrixQRLoginUI
    settings:
      ASSETCATALOG_COMPILER_APPICON_NAME: ""
      TARGETED_DEVICE_FAMILY: "1"
    info:
      path: Info.plist
      properties:
        CFBundleDisplayName: QR login
        UILaunchScreen: {}
        UIApplicationSceneManifest:
          UIApplicationSupportsMultipleScenes: false
        # The screens then follow the phone's language, though this app has only English.
        CFBundleAllowMixedLocalizations: true
        NSCameraUsageDescription: To scan the code on your other device.
        NSFaceIDUsageDescription: To make sure that it is you who links another device.
        NSLocalNetworkUsageDescription: To reach your homeserver if it is on this network.
        # For the test kit's server. The library still refuses plain HTTP outside the tests.
        NSAppTransportSecurity:
          NSAllowsLocalNetworking: true
    scheme:
      testTargets: [QRLoginSampleTests]
  QRLoginSampleTests:
    type: bundle.unit-test
    platform: iOS
    # Swift Testing's time limits need it.
    deploymentTarget: "16.0"
    sources:
      - Tests
      - ../../bindings/swift/Tests/MatrixQRLoginTests/PanicTests.swift
      - ../../bindings/swift/Tests/MatrixQRLoginUITests/Harness.swift
    dependencies:
      - target: QRLoginSample
      - package: MatrixQRLoginSlim
        product: MatrixQRLoginTestKit
    settings:
      GENERATE_INFOPLIST_FILE: true
