// The generated code and the native libraries come from wrapCrate in the root's build file.
plugins {
    alias(libs.plugins.kotlin.jvm)
    alias(libs.plugins.dokka)
    `maven-publish`
}

description = "Sign in a new Matrix device by QR code (MSC4108 and MSC4388)"

val okhttp5 = configurations.create("okhttp5")
val android = configurations.create("android")

dependencies {
    compileOnly(libs.okhttp)
    testImplementation(project(":matrix-qr-login-testkit"))
    testImplementation(kotlin("reflect"))
    testImplementation(kotlin("test"))
    testImplementation(libs.coroutines.test)
    testImplementation(libs.junit5)
    testImplementation(libs.okhttp.mockwebserver)
    testImplementation(libs.okhttp.tls)
    testImplementation(libs.zxing)
    okhttp5(libs.okhttp5)
    android(libs.android.all)
}

// The desktop twin of the slim AAR, so that an app's unit tests can run what the app ships.
val slimJar = tasks.register<Jar>("slimJar") {
    archiveClassifier = "slim"
    from(sourceSets.main.get().output.classesDirs, tasks.processResources, project.extra["slimLibrary"])
}
configurations.consumable("slim") { outgoing.artifact(slimJar) }
publishing.publications.named<MavenPublication>("maven") { artifact(slimJar) }

val cargoFolder = System.getenv("CARGO_TARGET_DIR")?.let(rootDir::resolve) ?: rootDir.resolve("target")
val transportTable = tasks.register<Exec>("transportTable") {
    commandLine("cargo", "build", "--quiet", "--package", "transport-table")
}

fun Test.runTagged(tags: String) {
    useJUnitPlatform { includeTags(tags) }
    dependsOn(transportTable)
    inputs.files(fileTree("../api"), fileTree("$rootDir/tests/transports"))
    testClassesDirs = sourceSets.test.get().output.classesDirs
    classpath = sourceSets.test.get().runtimeClasspath
    systemProperty("generated.directory", layout.buildDirectory.dir("generateBindings").get().asFile)
    systemProperty("transport.table", cargoFolder.resolve("debug/transport-table"))
    systemProperty("jdk.net.hosts.file", file("src/test/resources/hosts"))
    systemProperty("okhttp.major", 4)
}

val testOnOkHttp5 = tasks.register<Test>("testOnOkHttp5") {
    runTagged("none()")
    filter.includeTestsMatching("*.TransportTest.*OkHttp*")
    classpath = okhttp5 + classpath
    systemProperty("okhttp.major", 5)
}

val testSlim = tasks.register<Test>("testSlim") {
    runTagged("slim")
    classpath = files(slimJar) + classpath
}

tasks.test {
    runTagged("none() | api")
    jvmArgumentProviders += CommandLineArgumentProvider { listOf("-Dandroid.classes=${android.asPath}") }
}
tasks.check { dependsOn(testOnOkHttp5, testSlim) }

tasks.register<Test>("updateApi") {
    runTagged("api")
    systemProperty("api.update", true)
}

tasks.register<Test>("testOnSynapse") {
    runTagged("interop")
    outputs.upToDateWhen { false }
}

tasks.register<Test>("soak") {
    runTagged("soak")
    // A fixed heap keeps the JVM's own growth out of the figures.
    jvmArgs("-Xms128m", "-Xmx128m", "-XX:+AlwaysPreTouch")
    testLogging.showStandardStreams = true
    outputs.upToDateWhen { false }
}
