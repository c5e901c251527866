# Included by the root Makefile. See tests/interop/README.md.
.PHONY: interop-cases interop-clients bench lint-interop

interop-cases:
	tests/interop/run cases

interop-clients:
	tests/interop/run clients

bench:
	tests/interop/run bench $(LOGINS)

lint-interop:
	tests/interop/run lint
