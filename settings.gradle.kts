pluginManagement.repositories {
    mavenCentral()
    google()
}

dependencyResolutionManagement.repositories {
    mavenCentral()
    google()
}

rootProject.name = "matrix-qr-login-build"

// A published module has its artifact's name.
fun module(name: String, folder: String): ProjectDescriptor {
    include(name)
    return project(":$name").apply { projectDir = file(folder) }
}

module("matrix-qr-login", "bindings/kotlin/library")
module("matrix-qr-login-testkit", "bindings/kotlin/testkit")
module("matrix-qr-login-android", "bindings/kotlin/android/full").buildFileName = "../aar.gradle.kts"
module("matrix-qr-login-android-slim", "bindings/kotlin/android/slim").buildFileName = "../aar.gradle.kts"
module("matrix-qr-login-testkit-android", "bindings/kotlin/android/testkit").buildFileName = "../aar.gradle.kts"
module("matrix-qr-login-compose", "bindings/kotlin/compose")
module("sample", "samples/android")
module("kotlin-client", "tests/interop/kotlin-client")
