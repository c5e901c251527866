plugins {
    alias(libs.plugins.android.library)
    alias(libs.plugins.compose)
    alias(libs.plugins.dokka)
    `maven-publish`
}

description = "Ready-made Jetpack Compose screens for Matrix QR login"

android {
    namespace = "matrix.qrlogin.compose"
    buildFeatures.compose = true
    defaultConfig.aarMetadata.minCompileSdk = 35
    publishing.singleVariant("release") { withSourcesJar() }
    // The sample's tests share the first. The second is the app under test, which the guides quote.
    sourceSets["test"].kotlin.directories += listOf("src/sharedTest/kotlin", "../consumer/app/src/main/kotlin")
}

kotlin.compilerOptions.allWarningsAsErrors = true

dependencies {
    // The app chooses the slim or the full AAR. Both have these classes.
    compileOnly(project(":matrix-qr-login"))
    api(libs.bundles.compose)
    implementation(libs.bundles.screens)

    testImplementation(project(":matrix-qr-login", "slim"))
    testImplementation(project(":matrix-qr-login-testkit"))
    testImplementation(libs.junit4)
    testImplementation(libs.robolectric)
}

publishing.publications.register<MavenPublication>("maven") { afterEvaluate { from(components["release"]) } }
