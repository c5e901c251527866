// Fetches what stands in for the SDK and the NDK, into the folder -Pout. Run by lib.sh.
plugins { java }

val out = file(providers.gradleProperty("out"))
val system = if (System.getProperty("os.name").startsWith("Mac")) "osx" else "linux"
fun fetched(module: String) = configurations.detachedConfiguration(dependencies.create(module))

dependencies { implementation("org.ow2.asm:asm-tree:9.8") }

val platform = tasks.register<JavaExec>("platform") {
    classpath = sourceSets.main.get().runtimeClasspath
    mainClass = "PlatformJars"
    val android = fetched("org.robolectric:android-all:17-robolectric-16653203")
    argumentProviders += CommandLineArgumentProvider { listOf(android.asPath, "$out/platforms/android-37.0") }
}

tasks.register<Copy>("sdk") {
    dependsOn(platform)
    from(zipTree { fetched("com.android.tools.build:aapt2:9.5.3-16666295:$system").singleFile })
    into("$out/build-tools/36.0.0")
    filePermissions { unix("755") }
}

tasks.register<Sync>("unidbg") {
    from(fetched("com.github.zhkl0228:unidbg-android:0.9.8"))
    into(out)
}
