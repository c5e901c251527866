package sample.qrlogin

import kotlinx.coroutines.Dispatchers
import kotlinx.coroutines.withContext
import matrix.qrlogin.Session
import matrix.qrlogin.compose.AccountStore
import java.io.IOException
import java.net.HttpURLConnection
import java.net.URL

/**
 * The sample's one request of its own. A client gets the token for each of its requests in the same way.
 * Returns the HTTP status, or null if there was no reply.
 */
suspend fun whoAmI(session: Session, store: AccountStore): Int? {
    val token = store.validAccessToken(session)
    val status = send(session, token)
    return if (status == 401) send(session, store.validAccessToken(session, refusedToken = token)) else status
}

private suspend fun send(session: Session, token: String): Int? = withContext(Dispatchers.IO) {
    val url = URL(session.homeserverUrl().trimEnd('/') + "/_matrix/client/v3/account/whoami")
    val connection = url.openConnection() as HttpURLConnection
    try {
        connection.instanceFollowRedirects = false
        connection.connectTimeout = 10_000
        connection.readTimeout = 10_000
        connection.setRequestProperty("Authorization", "Bearer $token")
        connection.responseCode
    } catch (_: IOException) {
        null
    } finally {
        connection.disconnect()
    }
}
