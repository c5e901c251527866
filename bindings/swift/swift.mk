# Included by the root Makefile. See docs/ios.md.
.PHONY: test-swift test-swift-static interop-swift lint-swift api-swift xcframework

test-swift:
	bindings/swift/scripts/test kit
	bindings/swift/scripts/api check
	bindings/swift/scripts/test-packaging

# Takes minutes, as it builds both libraries as they ship.
test-swift-static:
	bindings/swift/scripts/test static

# Run this inside tests/interop/with-stack.
interop-swift:
	bindings/swift/scripts/test interop

lint-swift:
	bindings/swift/scripts/lint

api-swift:
	bindings/swift/scripts/api update

xcframework:
	bindings/swift/scripts/xcframework
