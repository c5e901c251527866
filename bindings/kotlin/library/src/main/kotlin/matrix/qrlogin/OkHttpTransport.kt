package matrix.qrlogin

import kotlinx.coroutines.suspendCancellableCoroutine
import okhttp3.Authenticator
import okhttp3.Call
import okhttp3.Callback
import okhttp3.CookieJar
import okhttp3.Interceptor
import okhttp3.OkHttpClient
import okhttp3.Request
import okhttp3.RequestBody.Companion.toRequestBody
import okhttp3.Response
import java.io.IOException
import java.io.InterruptedIOException
import java.security.cert.CertificateException
import java.util.concurrent.TimeUnit.MILLISECONDS
import javax.net.ssl.SSLException
import javax.net.ssl.SSLPeerUnverifiedException
import kotlin.time.Duration

/**
 * Sends a login's requests through OkHttp 4.12 or later, which the app must depend on itself.
 *
 * It keeps the client's trust, pins, client certificates, proxy, DNS and network interceptors. It leaves out the
 * cache, cookies, redirects, retries, timeouts, authenticator and application interceptors. A scanned code can name
 * any host, so no network interceptor may add credentials or log a request.
 */
class OkHttpTransport(client: OkHttpClient = OkHttpClient()) : HttpTransport {
    private val client = client.newBuilder()
        .cache(null)
        .cookieJar(CookieJar.NO_COOKIES)
        .authenticator(Authenticator.NONE)
        .followRedirects(false)
        .retryOnConnectionFailure(false)
        .connectTimeout(0, MILLISECONDS)
        .readTimeout(0, MILLISECONDS)
        .writeTimeout(0, MILLISECONDS)
        .apply { interceptors().clear() }
        // OkHttp repeats a request after a 503 with `Retry-After: 0`, and has no setting against that.
        .addNetworkInterceptor(renameReplyHeader("retry-after", HIDDEN_RETRY_AFTER))
        .addInterceptor(renameReplyHeader(HIDDEN_RETRY_AFTER, "retry-after"))
        .build()

    override suspend fun send(request: HttpRequest): HttpResponse {
        val outgoing = outgoing(request.method(), request.url(), request.headers(), request.body())
        val reply = exchange(outgoing, request.timeout(), request.maxResponseBytes())
        return HttpResponse(reply.status, reply.headers, reply.body)
    }

    internal class Reply(val status: Int, val headers: Map<String, String>, val body: ByteArray)

    private fun outgoing(method: String, url: String, headers: Map<String, String>, body: ByteArray?): Request =
        Request.Builder()
            .url(url)
            // Proxies rewrite the ETag of what they compress.
            .header("accept-encoding", "identity")
            .apply { headers.forEach { (name, value) -> header(name, value) } }
            // With no media type here, `content-type` goes out exactly as given.
            .method(method, body?.toRequestBody())
            .build()

    internal suspend fun exchange(request: Request, timeout: Duration, maxBytes: Int): Reply =
        suspendCancellableCoroutine { caller ->
            val call = client.newCall(request)
            call.timeout().timeout(timeout.inWholeMilliseconds.coerceAtLeast(1), MILLISECONDS)
            caller.invokeOnCancellation { call.cancel() }
            call.enqueue(
                object : Callback {
                    override fun onFailure(call: Call, e: IOException) = caller.resumeWith(Result.failure(classify(e)))

                    override fun onResponse(call: Call, response: Response) =
                        caller.resumeWith(runCatching { response.use { read(it, maxBytes) } })
                },
            )
        }

    private fun read(response: Response, maxBytes: Int): Reply {
        val source = checkNotNull(response.body).source()
        try {
            if (source.request(maxBytes + 1L)) throw TransportException.TooLarge()
            return Reply(response.code, response.headers.toMap(), source.readByteArray())
        } catch (failure: IOException) {
            throw classify(failure)
        }
    }

    private fun classify(failure: IOException): TransportException = when {
        failure is InterruptedIOException -> TransportException.TimedOut()
        generateSequence<Throwable>(failure) { it.cause }.any(::isTlsRefusal) -> TransportException.Tls()
        else -> TransportException.Unreachable()
    }

    // A connection that breaks during the handshake is an SSLException too, but is worth another try.
    private fun isTlsRefusal(cause: Throwable): Boolean =
        cause is CertificateException ||
            cause is SSLPeerUnverifiedException ||
            (cause is SSLException && cause.message.orEmpty().contains("alert", ignoreCase = true))

    private fun renameReplyHeader(from: String, to: String) = Interceptor { chain ->
        val response = chain.proceed(chain.request())
        val value = response.header(from) ?: return@Interceptor response
        val headers = response.headers.newBuilder().removeAll(from).addUnsafeNonAscii(to, value)
        response.newBuilder().headers(headers.build()).build()
    }
}

private const val HIDDEN_RETRY_AFTER = "x-matrix-qr-login-retry-after"
