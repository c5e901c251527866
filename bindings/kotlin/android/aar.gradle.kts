// Builds each of the three AARs from the classes of its JVM module, and from native libraries made with the NDK.
plugins {
    alias(libs.plugins.android.library)
    `maven-publish`
}

val crate = name.substringBefore("-android")
val jvm = evaluationDependsOn(":$crate")
description = jvm.description

android {
    // No two libraries of an app may have one namespace.
    namespace = if (crate.endsWith("testkit")) "matrix.qrlogin.testkit" else "matrix.qrlogin"
    enableKotlin = false
    sourceSets["main"].manifest.srcFile("../AndroidManifest.xml")
    defaultConfig.consumerProguardFile("../../library/src/main/resources/META-INF/proguard/matrix-qr-login.pro")
    defaultConfig.aarMetadata.minCompileSdk = defaultConfig.minSdk
    publishing.singleVariant("release")
}

val classesJar = tasks.register<Jar>("classesJar") {
    destinationDirectory = layout.buildDirectory.dir("classesJar")
    from(jvm.the<SourceSetContainer>()["main"].output.classesDirs)
}

dependencies {
    api(files(classesJar))
    api(libs.coroutines)
    // JNA's AAR has its native half for phones.
    api(libs.jna) { artifact { type = "aar" } }
}

abstract class BuildForAndroid : Exec() {
    @get:OutputDirectory
    abstract val libraries: DirectoryProperty
}

// With none, the AAR is only good for testing a build that uses it.
val abis = providers.gradleProperty("abis").getOrElse("arm64-v8a,armeabi-v7a,x86_64").split(',')
val symbols = layout.buildDirectory.dir("symbols").get().asFile
val nativeLibraries = tasks.register<BuildForAndroid>("nativeLibraries") {
    val library = project.name.replace("-android", "")
    inputs.files(rootProject.extra["rustSources"])
    inputs.property("abis", abis)
    inputs.property("ndk", System.getenv("ANDROID_NDK_HOME").orEmpty())
    outputs.dir(symbols)
    executable = "bash"
    args("$rootDir/bindings/kotlin/scripts/build-android", library)
    argumentProviders += CommandLineArgumentProvider { listOf("${libraries.get()}", "$symbols") + abis }
}
androidComponents.onVariants { variant ->
    variant.sources.jniLibs?.addGeneratedSourceDirectory(nativeLibraries, BuildForAndroid::libraries)
}
// A task has one output folder, so it can serve only one variant.
androidComponents.beforeVariants { it.enable = it.buildType == "release" }

val symbolsZip = tasks.register<Zip>("symbolsZip") {
    archiveClassifier = "native-debug-symbols"
    dependsOn(nativeLibraries)
    from(symbols)
}

publishing.publications.register<MavenPublication>("maven") {
    afterEvaluate { from(components["release"]) }
    artifact(jvm.tasks.named("sourcesJar"))
    if (abis != listOf("")) artifact(symbolsZip)
}
