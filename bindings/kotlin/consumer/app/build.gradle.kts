plugins {
    id("com.android.application") version "9.1.1"
    id("org.jetbrains.kotlin.plugin.compose") version "2.2.21"
}

android {
    namespace = "org.example.consumer"
    compileSdk = 37
    buildFeatures.compose = true
    buildTypes.named("release") {
        isMinifyEnabled = true
        isShrinkResources = true
        proguardFiles(getDefaultProguardFile("proguard-android-optimize.txt"))
    }
    defaultConfig {
        minSdk = 24
        // JNA comes with four more ABIs, on which the library cannot run.
        ndk.abiFilters += listOf("arm64-v8a", "armeabi-v7a", "x86_64")
    }
}

dependencies {
    implementation("matrix.qrlogin:matrix-qr-login-android-slim:0.3.0")
    implementation("matrix.qrlogin:matrix-qr-login-compose:0.3.0")
    // Unit tests run on your computer, so they need its build of the slim library.
    testImplementation("matrix.qrlogin:matrix-qr-login:0.3.0:slim")
    testImplementation("matrix.qrlogin:matrix-qr-login-testkit:0.3.0")
    testImplementation("junit:junit:4.13.2")
}
