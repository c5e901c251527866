package matrix.qrlogin

import kotlinx.coroutines.suspendCancellableCoroutine
import okhttp3.Authenticator
import okhttp3.Call
import okhttp3.Callback
import okhttp3.CookieJar
import okhttp3.Dispatcher
import okhttp3.EventListener
import okhttp3.HttpUrl.Companion.toHttpUrlOrNull
import okhttp3.Interceptor
import okhttp3.OkHttpClient
import okhttp3.Request
import okhttp3.RequestBody.Companion.toRequestBody
import okhttp3.Response
import java.io.IOException
import java.net.HttpURLConnection.HTTP_OK
import java.net.ProtocolException
import java.util.concurrent.TimeUnit.MILLISECONDS

/**
 * Sends a login's requests through OkHttp 4.12 or later, which the app must depend on itself.
 *
 * It keeps the client's trust, pins, client certificates, proxy, DNS and network interceptors. It leaves out the
 * cache, cookies, redirects, retries, timeouts, authenticator, event listener and application interceptors. The proxy
 * authenticator answers only a proxy that is asked for a tunnel. A scanned code can name any host, so no network
 * interceptor may add credentials or log a request.
 */
class OkHttpTransport(client: OkHttpClient = OkHttpClient()) : HttpTransport {
    private val client = client.newBuilder()
        .cache(null)
        .cookieJar(CookieJar.NO_COOKIES)
        .authenticator(Authenticator.NONE)
        .eventListener(EventListener.NONE)
        // The app's own would list these calls with their URLs, and could queue or cancel them.
        .dispatcher(Dispatcher(client.dispatcher.executorService))
        .followRedirects(false)
        // Without this, OkHttp 4 tries only a host's first address. SendOnce keeps it from repeating a request.
        .retryOnConnectionFailure(true)
        .readTimeout(0, MILLISECONDS)
        .writeTimeout(0, MILLISECONDS)
        .apply { interceptors().clear() }
        .build()

    override suspend fun send(request: HttpRequest): HttpResponse = request.sendBy(::exchange)

    internal suspend fun exchange(request: Outgoing): Reply = suspendCancellableCoroutine { caller ->
        val sendOnce = SendOnce()
        val call = client.newBuilder()
            .callTimeout(request.timeoutMillis.toLong(), MILLISECONDS)
            .connectTimeout(request.connectTimeoutMillis.toLong(), MILLISECONDS)
            .apply { networkInterceptors().add(0, sendOnce) }
            .build()
            .newCall(translate(request))
        caller.invokeOnCancellation { call.cancel() }
        call.enqueue(
            object : Callback {
                override fun onFailure(call: Call, e: IOException) = caller.resumeWith(Result.failure(e))

                override fun onResponse(call: Call, response: Response) = caller.resumeWith(
                    runCatching { response.use { read(it, sendOnce.hiddenStatus, request.maxResponseBytes) } },
                )
            },
        )
    }

    private fun translate(request: Outgoing): Request = Request.Builder()
        .url(request.url.toHttpUrlOrNull() ?: throw TransportException.Unreachable())
        .apply { request.headers.forEach { (name, value) -> header(name, value) } }
        // With no media type here, `content-type` goes out exactly as given.
        .method(request.method, request.body?.toRequestBody())
        .build()

    private fun read(response: Response, hiddenStatus: Int?, maxBytes: Int): Reply {
        val source = checkNotNull(response.body).source()
        val status = hiddenStatus ?: response.code
        if (hasNoBody(status)) return Reply(status, response.headers.toMap(), ByteArray(0))
        if (source.request(maxBytes + 1L)) throw TransportException.TooLarge()
        return Reply(status, response.headers.toMap(), source.readByteArray())
    }

    /** Runs once a connection stands, and leaves OkHttp no reason to send the request again. */
    private class SendOnce : Interceptor {
        var hiddenStatus: Int? = null

        override fun intercept(chain: Interceptor.Chain): Response {
            val response = try {
                chain.proceed(chain.request())
            } catch (failure: IOException) {
                // OkHttp never retries after this kind.
                throw ProtocolException("The request may have been sent.").initCause(failure)
            }
            if (response.code !in REPEATED_STATUSES) return response
            hiddenStatus = response.code
            return response.newBuilder().code(HTTP_OK).build()
        }

        private companion object {
            /** Any host can answer 407, and OkHttp would then send it the proxy's password. */
            val REPEATED_STATUSES = setOf(407, 408, 421, 503)
        }
    }
}
