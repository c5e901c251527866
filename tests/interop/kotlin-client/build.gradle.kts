plugins { alias(libs.plugins.kotlin.jvm) }

kotlin.compilerOptions.allWarningsAsErrors = true

repositories {
    // These groups' Gradle metadata names modules that not every mirror has. Their POMs name only those for the JVM.
    mavenCentral {
        content { listOf("de.connect2x", "io.ktor").forEach(::includeGroupAndSubgroups) }
        metadataSources {
            mavenPom()
            ignoreGradleMetadataRedirection()
        }
    }
    mavenCentral()
}

// It has no desktop library, so the recipes for it are only compiled.
val cryptoAndroid = configurations.detachedConfiguration(dependencies.create("${libs.crypto.android.get()}@aar"))

dependencies {
    implementation(project(":matrix-qr-login"))
    implementation(project(":matrix-qr-login-testkit"))
    implementation(libs.h2)
    implementation(libs.ktor.java)
    implementation(libs.okhttp)
    implementation(libs.trixnity.client)
    implementation(libs.trixnity.exposed)
    implementation(libs.trixnity.vodozemac)
    compileOnly(zipTree { cryptoAndroid.singleFile }.matching { include("classes.jar") })
}

tasks.register("printClasspath") {
    val classpath = sourceSets.main.get().runtimeClasspath
    dependsOn(classpath)
    doLast { println(classpath.asPath) }
}
