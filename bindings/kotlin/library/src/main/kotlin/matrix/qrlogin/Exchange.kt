package matrix.qrlogin

import java.io.IOException
import java.net.HttpURLConnection.HTTP_NOT_MODIFIED
import java.net.HttpURLConnection.HTTP_NO_CONTENT
import kotlin.time.Duration

/** A request as plain data, which a test can make too. It is no data class, as that would print its secrets. */
internal class Outgoing(
    val method: String,
    val url: String,
    val headers: Map<String, String>,
    val body: ByteArray?,
    val timeout: Duration,
    val maxResponseBytes: Int,
) {
    val timeoutMillis = timeout.inWholeMilliseconds.coerceIn(2, Int.MAX_VALUE.toLong()).toInt()

    /** An address that never answers must leave time for the host's next one. */
    val connectTimeoutMillis = timeoutMillis / 2
}

internal class Reply(val status: Int, val headers: Map<String, String>, val body: ByteArray)

/** Some proxies give these a length or chunks all the same, for which OkHttp and Android would then wait. */
internal fun hasNoBody(status: Int): Boolean = status == HTTP_NO_CONTENT || status == HTTP_NOT_MODIFIED

/** What the shipped transports share. [exchange] throws an [IOException] or a [TransportException]. */
internal suspend fun HttpRequest.sendBy(exchange: suspend (Outgoing) -> Reply): HttpResponse {
    val reply = try {
        exchange(Outgoing(method(), url(), headers(), body(), timeout(), maxResponseBytes()))
    } catch (failure: IOException) {
        val kind = checkNotNull(classify(failure))
        if (kind is TransportException.Tls) certificateProblem(failure)?.let(::reportCertificateProblem)
        throw kind
    }
    return HttpResponse(reply.status, reply.headers, reply.body)
}
