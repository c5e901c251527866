dependencyResolutionManagement.repositories {
    mavenCentral()
    google()
}
