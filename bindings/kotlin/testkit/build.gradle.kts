// All of its code is generated: see wrapCrate in the root's build file.
plugins {
    alias(libs.plugins.kotlin.jvm)
    alias(libs.plugins.dokka)
    `maven-publish`
}

description = "An embedded homeserver and a scripted other device for testing Matrix QR login"
