package libcore.net

/** Takes the place of the class from which Android's `HttpURLConnection` learns an app's security configuration. */
class NetworkSecurityPolicy {
    fun isCleartextTrafficPermitted(host: String): Boolean = host != forbiddenHost

    companion object {
        @Volatile var forbiddenHost: String? = null

        @JvmStatic fun getInstance() = NetworkSecurityPolicy()
    }
}
