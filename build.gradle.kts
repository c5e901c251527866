// What the modules have in common. docs/releasing.md lists the properties that the build reads.
import com.android.build.api.dsl.CommonExtension
import org.jetbrains.kotlin.gradle.dsl.JvmTarget
import org.jetbrains.kotlin.gradle.dsl.KotlinBaseExtension
import org.jetbrains.kotlin.gradle.dsl.KotlinJvmProjectExtension
import org.jetbrains.kotlin.gradle.dsl.KotlinVersion
import org.jetbrains.kotlin.gradle.tasks.KotlinCompile

plugins {
    alias(libs.plugins.android.application) apply false
    alias(libs.plugins.android.library) apply false
    alias(libs.plugins.compose) apply false
    alias(libs.plugins.dokka) apply false
    alias(libs.plugins.kotlin.jvm) apply false
}

val isRelease = hasProperty("release")
val cargoVersion = file("Cargo.toml").readLines().first { it.startsWith("version = ") }.split('"')[1]
val rustSources = fileTree(rootDir) {
    include("Cargo.*", "uniffi.toml", "src/**", "testkit/*.toml", "testkit/src/**")
    include("bindings/bindgen/**", "bindings/kotlin/scripts/*", "scripts/*")
}
extra["rustSources"] = rustSources

/** A task that runs one of the repository's scripts, with the folder to fill as its last argument. */
fun Project.rustTask(name: String, vararg command: String) = tasks.register<Exec>(name) {
    val folder = layout.buildDirectory.dir(name).get().asFile
    inputs.files(rustSources)
    outputs.dir(folder)
    workingDir = rootDir
    commandLine("bash", *command, folder.invariantSeparatorsPath)
    doFirst { folder.deleteRecursively() }
}

/** The native libraries of a jar: this machine's, or those that a release has gathered from every kind. */
fun Project.desktopLibrary(task: String, library: String): FileCollection {
    val gathered = findProperty("desktopLibraries")?.let { rootDir.resolve("$it/$library") }
    val profile = if (isRelease) "release" else "debug"
    val built = rustTask(task, "bindings/kotlin/scripts/build-desktop", profile, library)
    for (platform in listOf("linux-x86-64", "darwin-aarch64", "win32-x86-64")) {
        check(gathered?.resolve(platform)?.isDirectory != false) { "$gathered has no library for $platform" }
    }
    return files(gathered ?: built)
}

/** Makes a JVM library of the Rust crate that has the module's name. */
fun Project.wrapCrate() {
    val bindings = rustTask("generateBindings", "scripts/generate-bindings", "kotlin", name)
    the<KotlinJvmProjectExtension>().sourceSets["main"].kotlin.srcDir(bindings)
    the<SourceSetContainer>()["main"].output.dir(desktopLibrary("nativeLibrary", name))
    dependencies.add("api", libs.coroutines)
    dependencies.add("api", libs.jna)
    tasks.named<JavaCompile>("compileJava") { options.release = 8 }
    tasks.named<KotlinCompile>("compileKotlin") {
        compilerOptions.jvmTarget = JvmTarget.JVM_1_8
        // Later JDKs changed ByteBuffer's signatures, and Android did not follow.
        compilerOptions.freeCompilerArgs.add("-Xjdk-release=1.8")
    }
    the<JavaPluginExtension>().withSourcesJar()
    the<PublishingExtension>().publications.register<MavenPublication>("maven") { from(components["java"]) }
}

fun Project.configureAndroid() = extensions.configure<CommonExtension>("android") {
    compileSdk = libs.versions.compileSdk.get().toInt()
    defaultConfig.minSdk = libs.versions.minSdk.get().toInt()
    testOptions.unitTests.isIncludeAndroidResources = true
    testOptions.unitTests.all { test ->
        test.maxHeapSize = "2g"
        test.jvmArgs(listOf("io", "lang", "net", "util").map { "--add-opens=java.base/java.$it=ALL-UNNAMED" })
        test.jvmArgs("--add-exports=java.base/jdk.internal.access=ALL-UNNAMED")
        test.systemProperty("robolectric.graphicsMode", "NATIVE")
        test.systemProperty("pictures", layout.buildDirectory.dir("pictures").get().asFile)
    }
}

fun Project.keepUsableFromOldestKotlin() = extensions.configure<KotlinBaseExtension>("kotlin") {
    coreLibrariesVersion = libs.versions.kotlin.oldest.get()
    tasks.withType<KotlinCompile>().configureEach {
        compilerOptions.languageVersion = KotlinVersion.KOTLIN_2_0
        compilerOptions.apiVersion = KotlinVersion.KOTLIN_2_0
        compilerOptions.freeCompilerArgs.add("-Xsuppress-version-warnings")
    }
}

subprojects {
    group = providers.environmentVariable("MAVEN_GROUP").filter { it.isNotEmpty() }.getOrElse("matrix.qrlogin")
    version = cargoVersion
    plugins.withId("com.android.base") { configureAndroid() }
    plugins.withId("org.jetbrains.dokka") { keepUsableFromOldestKotlin() }
    plugins.withId("maven-publish") { apply(from = rootProject.file("gradle/publishing.gradle.kts")) }
    tasks.withType<Test>().configureEach {
        jvmArgs("-XX:+UseSerialGC", "-XX:TieredStopAtLevel=1")
        testLogging.setExceptionFormat("full")
    }
}

configure(listOf(project(":matrix-qr-login"), project(":matrix-qr-login-testkit"))) {
    plugins.withId("maven-publish") { wrapCrate() }
}
project(":matrix-qr-login") { extra["slimLibrary"] = desktopLibrary("slimNativeLibrary", "$name-slim") }

tasks.register<JavaExec>("ktlint") {
    description = "Checks the style of all Kotlin. With -Pformat, it mends what it can."
    val ktlint = dependencies.create("${libs.ktlint.get()}:all@jar")
    classpath = configurations.detachedConfiguration(ktlint)
    mainClass = "com.pinterest.ktlint.Main"
    jvmArgs("-XX:TieredStopAtLevel=1")
    args(listOfNotNull("--relative", "--format".takeIf { project.hasProperty("format") }))
    args("**/*.kt", "**/*.kts", "!**/build/**")
}
