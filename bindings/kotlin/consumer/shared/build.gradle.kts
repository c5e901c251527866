// The oldest Kotlin that the library supports.
plugins { kotlin("multiplatform") version "2.0.21" }

kotlin {
    jvm()
    sourceSets {
        commonMain.dependencies { implementation("org.jetbrains.kotlinx:kotlinx-coroutines-core:1.9.0") }
        jvmMain.dependencies { implementation("matrix.qrlogin:matrix-qr-login:0.3.0") }
        jvmTest.dependencies {
            implementation(kotlin("test-junit"))
            implementation("org.jetbrains.kotlinx:kotlinx-coroutines-test:1.9.0")
            implementation("matrix.qrlogin:matrix-qr-login-testkit:0.3.0")
        }
    }
}

val r8 = configurations.detachedConfiguration(dependencies.create("com.android.tools:r8:9.5.29"))
val tests = kotlin.jvm().compilations["test"]
val testsJar = tasks.register<Jar>("testsJar") {
    archiveClassifier = "tests"
    from(tests.output.allOutputs, kotlin.jvm().compilations["main"].output.allOutputs)
}

// Shrinks, optimises and obfuscates with the rules that each jar brings, as an Android build does.
val shrunk = layout.buildDirectory.file("shrunk.jar").get().asFile
val shrink = tasks.register<JavaExec>("shrink") {
    val program = files(testsJar) + configurations["jvmTestRuntimeClasspath"].filter { it.extension == "jar" }
    inputs.files(program)
    classpath = r8
    mainClass = "com.android.tools.r8.R8"
    args("--release", "--classfile", "--lib", System.getProperty("java.home"), "--pg-conf", "app.pro")
    args("--map-diagnostics", "warning", "none", "--map-diagnostics", "info", "none", "--output", shrunk)
    argumentProviders += CommandLineArgumentProvider { program.map { it.path } }
}

tasks.register<JavaExec>("logInAfterR8") {
    dependsOn(shrink)
    classpath = files(shrunk)
    mainClass = "consumer.ShrunkLoginKt"
}
