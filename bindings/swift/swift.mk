# Included by the root Makefile.
.PHONY: swift-package test-swift test-swift-static test-swift-linking interop-swift lint-swift api-swift
.PHONY: link-check-apple check-privacy xcframework test-xcframework swift-release ios-app test-simulator

# Adds the generated code and this computer's libraries to the checkout, so that `swift test` and Xcode work in it.
swift-package:
	package=$$(bindings/swift/scripts/host-package debug) && cp -R "$$package/MatrixQRLogin/bindings" .

test-swift:
	bindings/swift/scripts/test kit
	bindings/swift/scripts/api check

# Takes minutes, as it builds both libraries as they ship.
test-swift-static:
	bindings/swift/scripts/test static

# Takes minutes too. Each variant signs in and panics, in one program with a Rust library from another compiler.
test-swift-linking:
	bindings/swift/scripts/test linking

link-check-apple check-privacy:
	bindings/swift/scripts/link-check --slim
	bindings/swift/scripts/link-check

# Run this inside tests/interop/with-stack.
interop-swift:
	bindings/swift/scripts/test interop

lint-swift:
	bindings/swift/scripts/lint

api-swift:
	bindings/swift/scripts/api update

# The rest need a Mac.
xcframework:
	bindings/swift/scripts/xcframework

# The package's tests, on the XCFrameworks' macOS slices and Apple's own Foundation.
test-xcframework: xcframework
	bindings/swift/scripts/test xcframework

# RELEASE_URL is the folder from which the zips in $(CACHE)/swift/release will be served.
swift-release: xcframework
	bindings/swift/scripts/release "$(RELEASE_URL)"

ios-app: xcframework
	samples/ios/xcode build

test-simulator: xcframework
	samples/ios/xcode test
