import java.security.KeyStore

plugins {
    alias(libs.plugins.android.application)
    alias(libs.plugins.compose)
}

android {
    namespace = "sample.qrlogin"
    buildFeatures.compose = true
    defaultConfig {
        targetSdk = compileSdk
        versionCode = 1
        versionName = "$version"
        testInstrumentationRunner = "androidx.test.runner.AndroidJUnitRunner"
        // JNA comes with more ABIs than the library has.
        ndk.abiFilters += providers.gradleProperty("abis").getOrElse("arm64-v8a,armeabi-v7a,x86_64").split(',')
    }
    buildTypes.named("debug") { matchingFallbacks += "release" }
    buildTypes.named("release") {
        isMinifyEnabled = true
        isShrinkResources = true
        proguardFiles(getDefaultProguardFile("proguard-android-optimize.txt"))
        signingConfig = signingConfigs["debug"]
        System.getenv("APK_KEYSTORE")?.ifEmpty { null }?.let { keystore ->
            signingConfig = signingConfigs.create("release") {
                storeFile = rootDir.resolve(keystore)
                storePassword = System.getenv("APK_KEYSTORE_PASSWORD")
                keyPassword = storePassword
                keyAlias = KeyStore.getInstance(storeFile, storePassword?.toCharArray()).aliases().nextElement()
            }
        }
    }
    // Robolectric rehearses the emulator's test, and drives the app as it does the screens.
    sourceSets["test"].kotlin.directories += "src/androidTest/kotlin"
    sourceSets["test"].kotlin.directories += "$rootDir/bindings/kotlin/compose/src/sharedTest/kotlin"
}

kotlin.compilerOptions.allWarningsAsErrors = true

dependencies {
    implementation(project(":matrix-qr-login-compose"))
    implementation(libs.lifecycle.compose)
    val aar = providers.gradleProperty("aar").orNull
    if (aar == null) {
        implementation(project(":matrix-qr-login-android-slim"))
    } else {
        implementation(files(rootDir.resolve(aar)))
        implementation(libs.jna) { artifact { type = "aar" } }
    }

    testImplementation(project(":matrix-qr-login", "slim"))
    testImplementation(project(":matrix-qr-login-testkit"))
    testImplementation(libs.animal.sniffer)
    testImplementation(libs.bundles.screens)
    testImplementation(libs.junit4)
    testImplementation(libs.robolectric)

    androidTestImplementation(project(":matrix-qr-login-testkit-android"))
    androidTestImplementation(libs.androidx.test.runner)
}

val signatures = configurations.detachedConfiguration(dependencies.create("${libs.android.signatures.get()}@signature"))
tasks.withType<Test>().configureEach {
    exclude("**/DeviceTest.class")
    jvmArgumentProviders += CommandLineArgumentProvider { listOf("-Dandroid.signatures=${signatures.asPath}") }
}
