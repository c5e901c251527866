# Included by the root Makefile. See docs/android.md.
.PHONY: test-kotlin interop-kotlin lint-kotlin api-kotlin jar aar soak

test-kotlin:
	bindings/kotlin/scripts/run test

# Needs the servers of tests/interop/with-stack.
interop-kotlin:
	bindings/kotlin/scripts/run interop

lint-kotlin:
	bindings/kotlin/scripts/run lint

api-kotlin:
	bindings/kotlin/scripts/run api

jar:
	bindings/kotlin/scripts/run jar

aar:
	bindings/kotlin/scripts/build-aar

soak:
	bindings/kotlin/scripts/run soak
