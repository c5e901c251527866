// Applied to each published module.
apply(plugin = "signing")

fun setting(name: String): String? = providers.environmentVariable(name).orNull?.ifEmpty { null }

val publishing = the<PublishingExtension>()
val address = setting("REPOSITORY_URL")
    ?: setting("GITHUB_REPOSITORY")?.let { "${setting("GITHUB_SERVER_URL")}/$it" }

publishing.publications.withType<MavenPublication>().configureEach {
    pom {
        name = project.name
        description = provider { project.description }
        url = address
        licenses {
            license {
                name = "Apache-2.0"
                url = "https://www.apache.org/licenses/LICENSE-2.0.txt"
            }
        }
        developers { developer { name = "The matrix-qr-login contributors" } }
        scm {
            url = address
            connection = address?.let { "scm:git:$it.git" }
            tag = "v$version"
        }
    }
}

// Only a release has optimised native libraries and Dokka's reference, so nothing else may leave the machine.
if (hasProperty("release")) {
    val reference = tasks.register<Jar>("referenceJar") {
        val documented = project(project.path.substringBefore("-android"))
        archiveClassifier = "javadoc"
        from(documented.tasks.named("dokkaGeneratePublicationHtml"))
    }
    publishing.publications.withType<MavenPublication>().configureEach { artifact(reference) }

    setting("MAVEN_URL")?.let { destination ->
        check(address.orEmpty().matches(Regex("https://[^@]+"))) { "Set REPOSITORY_URL to an https address." }
        publishing.repositories.maven(destination) {
            if (url.scheme != "file") {
                credentials.username = setting("MAVEN_USERNAME")
                credentials.password = setting("MAVEN_PASSWORD")
            }
        }
    }
    setting("MAVEN_GPG_KEY")?.let { key ->
        the<SigningExtension>().useInMemoryPgpKeys(key, setting("MAVEN_GPG_PASSPHRASE").orEmpty())
        the<SigningExtension>().sign(publishing.publications)
    }
}
