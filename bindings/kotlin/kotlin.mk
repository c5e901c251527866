# Included by the root Makefile. See docs/platforms.md and docs/releasing.md.
.PHONY: test-kotlin test-android interop-kotlin lint-kotlin lint-android format-kotlin api-kotlin soak android-picture
.PHONY: docs-kotlin jar aar aar-testkit aar-without-ndk apk link-check maven-release maven-publish

test-kotlin:
	bash -c 'source scripts/lib.sh && need qrencode qrencode'
	scripts/gradle :matrix-qr-login:check

test-android:
	scripts/gradle testDebugUnitTest
	bindings/kotlin/scripts/test-checks
	bindings/kotlin/scripts/test-published

# Needs the servers of tests/interop/with-stack.
interop-kotlin:
	scripts/gradle testOnSynapse

lint-kotlin:
	scripts/gradle --quiet ktlint

lint-android: lint-kotlin

format-kotlin:
	scripts/gradle --quiet ktlint -Pformat

api-kotlin:
	scripts/gradle updateApi

docs-kotlin:
	bindings/kotlin/scripts/package reference

soak:
	scripts/gradle soak

android-picture:
	bindings/kotlin/scripts/package picture

jar:
	scripts/gradle -Prelease :matrix-qr-login{,-testkit}:publishToMavenLocal

aar:
	scripts/gradle -Prelease :matrix-qr-login-{android,android-slim,compose}:publishToMavenLocal

aar-testkit:
	scripts/gradle -Prelease -Pabis=arm64-v8a,x86_64 :matrix-qr-login-testkit-android:publishToMavenLocal

aar-without-ndk:
	scripts/gradle --no-ndk :matrix-qr-login-android-slim:assembleRelease

apk:
	bindings/kotlin/scripts/package apk $(if $(AAR),"-Paar=$(AAR)")

link-check:
	bindings/kotlin/scripts/link-check

maven-release:
	bindings/kotlin/scripts/package maven "$(DESKTOP_LIBRARIES)"

# Uploads what maven-release has built to MAVEN_URL.
maven-publish:
	scripts/gradle -Prelease "-PdesktopLibraries=$(DESKTOP_LIBRARIES)" publish
