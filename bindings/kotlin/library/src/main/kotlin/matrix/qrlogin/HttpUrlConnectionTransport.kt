package matrix.qrlogin

import kotlinx.coroutines.Dispatchers
import kotlinx.coroutines.asExecutor
import kotlinx.coroutines.suspendCancellableCoroutine
import kotlinx.coroutines.withTimeoutOrNull
import java.io.ByteArrayOutputStream
import java.io.EOFException
import java.io.IOException
import java.io.InputStream
import java.net.HttpURLConnection
import java.net.HttpURLConnection.HTTP_BAD_REQUEST
import java.net.ProtocolException
import java.net.SocketException
import java.net.SocketTimeoutException
import java.net.URL

/**
 * Sends a login's requests through the platform's own HTTP client, and so with the phone's trusted certificates,
 * proxy and network security configuration. The slim package uses it when the app gives no transport.
 *
 * It caches nothing, follows no redirect, and never repeats a request that has a body. It cannot keep a process-wide
 * `CookieHandler` or `Authenticator` out of its requests: an app that sets one should use [OkHttpTransport].
 */
class HttpUrlConnectionTransport internal constructor(private val open: (URL) -> HttpURLConnection) : HttpTransport {
    constructor() : this({ it.openConnection() as HttpURLConnection })

    override suspend fun send(request: HttpRequest): HttpResponse = request.sendBy(::exchange)

    internal suspend fun exchange(request: Outgoing): Reply = withTimeoutOrNull(request.timeout) {
        suspendCancellableCoroutine { caller ->
            val call = BlockingCall(request, open)
            val threads = Dispatchers.IO.asExecutor()
            // Disconnecting can block too.
            caller.invokeOnCancellation { threads.execute { runCatching(call::cancel) } }
            threads.execute { caller.resumeWith(runCatching { call.run(isWanted = caller::isActive) }) }
        }
    } ?: throw TransportException.TimedOut()
}

private class BlockingCall(private val request: Outgoing, private val open: (URL) -> HttpURLConnection) {
    @Volatile private var current: HttpURLConnection? = null

    fun cancel() = current?.disconnect()

    fun run(isWanted: () -> Boolean): Reply {
        try {
            val connection = connect()
            if (!isWanted()) throw IOException("The request was cancelled.")
            request.body?.let { body -> connection.outputStream.use { it.write(body) } }
            return read(connection)
        } catch (failure: Exception) {
            cancel()
            throw failure
        }
    }

    private fun connect(): HttpURLConnection {
        var connection = open(URL(request.url))
        val alternatives by lazy { connectionsToOtherAddresses(connection).iterator() }
        while (true) {
            try {
                return connect(connection)
            } catch (failure: IOException) {
                val isAddressDead = failure is SocketException || failure is SocketTimeoutException
                if (!isAddressDead || !alternatives.hasNext()) throw failure
                connection = alternatives.next()
            }
        }
    }

    private fun connect(connection: HttpURLConnection): HttpURLConnection = connection.apply {
        current = this
        requestMethod = request.method
        instanceFollowRedirects = false
        useCaches = false
        connectTimeout = request.connectTimeoutMillis
        readTimeout = request.timeoutMillis
        request.headers.forEach { (name, value) -> setRequestProperty(name, value) }
        request.body?.let { body ->
            doOutput = true
            // A body that is streamed cannot be sent again.
            setFixedLengthStreamingMode(body.size)
        }
        connect()
    }

    private fun read(connection: HttpURLConnection): Reply {
        val status = connection.responseCode
        if (status < 0) throw ProtocolException("The reply is not HTTP.")
        // The status line is listed too, under no name.
        val headers = connection.headerFields.filterKeys { it != null }.mapValues { it.value.joinToString() }
        val stream = if (status < HTTP_BAD_REQUEST) connection.inputStream else connection.errorStream
        // Closing the stream, and not disconnecting, leaves the connection for the next request.
        val body = stream?.use { if (hasNoBody(status)) null else readUpToLimit(it) }
        // The desktop JDK takes a broken connection for the end of the body.
        if (body != null && body.size < connection.contentLength) throw EOFException("The reply is cut short.")
        return Reply(status, headers, body ?: ByteArray(0))
    }

    private fun readUpToLimit(stream: InputStream): ByteArray {
        val body = ByteArrayOutputStream()
        val buffer = ByteArray(DEFAULT_BUFFER_SIZE)
        while (body.size() <= request.maxResponseBytes) {
            val count = stream.read(buffer)
            if (count < 0) return body.toByteArray()
            body.write(buffer, 0, count)
        }
        throw TransportException.TooLarge()
    }
}
