# Every target installs what it needs. Builds and tools are kept in $(CACHE), outside the checkout.
CACHE := $(or $(QR_LOGIN_CACHE),$(or $(XDG_CACHE_HOME),$(HOME)/.cache)/matrix-qr-login)
export CARGO_TARGET_DIR ?= $(CACHE)/target

.PHONY: demo test test-rust interop lint lint-rust lint-shell size cross-check fuzz

demo:
	@cargo run --quiet --example demo -- $(if $(HOMESERVER),'$(HOMESERVER)')

-include bindings/kotlin/kotlin.mk
-include bindings/swift/swift.mk
include tests/interop/interop.mk
