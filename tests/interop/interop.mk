# Included by the root Makefile. See docs/interop.md.
.PHONY: interop-cases bench lint-interop

interop-cases:
	tests/interop/run cases

bench:
	tests/interop/run bench $(LOGINS)

lint-interop:
	tests/interop/run lint
