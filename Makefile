# Every target installs what it needs. Builds and tools are kept in $(CACHE), outside the checkout.
SHELL := bash
CACHE := $(or $(QR_LOGIN_CACHE),$(or $(XDG_CACHE_HOME),$(HOME)/.cache)/matrix-qr-login)
export CARGO_TARGET_DIR ?= $(CACHE)/target

.PHONY: demo test test-rust interop lint lint-rust lint-shell lint-docs lint-workflows api size cross-check test-arm32 fuzz
.NOTPARALLEL:

demo:
	@echo 'Building the demo. The first build takes a few minutes.' >&2
	@cargo build --example demo
	@cargo run --quiet --example demo -- $(if $(HOMESERVER),"$$HOMESERVER")

test: test-rust test-kotlin test-android test-swift

test-rust:
	cargo test --locked --workspace --exclude uniffi-bindgen
	cargo test --locked --package uniffi-bindgen
	scripts/test-rust-consumers

interop: interop-cases interop-clients
	tests/interop/with-stack $(MAKE) interop-kotlin interop-swift

lint: lint-rust lint-shell lint-docs lint-workflows lint-kotlin lint-android lint-swift lint-interop

lint-rust:
	scripts/lint-rust

lint-shell:
	scripts/lint-shell

lint-docs:
	scripts/lint-docs

lint-workflows:
	scripts/lint-workflows

# Rewrites the listings of the public API, after a change that was meant.
api: api-kotlin api-swift
	UPDATE_API=1 cargo test --quiet --test public_api

size:
	@scripts/size

cross-check:
	scripts/cross-check

test-arm32:
	scripts/test-arm32

fuzz:
	scripts/fuzz $(FUZZ_SECONDS)

include bindings/kotlin/kotlin.mk
include bindings/swift/swift.mk
include tests/interop/interop.mk
