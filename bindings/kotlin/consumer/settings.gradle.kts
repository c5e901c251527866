// A build of its own, which knows only the published files. The Android guide quotes it.
pluginManagement.repositories {
    mavenCentral()
    google()
}

dependencyResolutionManagement {
    repositories {
        // Without the filter, Gradle may look here for JNA's AAR, and not find it.
        mavenLocal { content { includeGroup("matrix.qrlogin") } }
        mavenCentral()
        google()
    }
}

include("app", "shared")
