package matrix.qrlogin

import kotlinx.coroutines.cancelAndJoin
import kotlinx.coroutines.launch
import kotlinx.coroutines.runBlocking
import matrix.qrlogin.testkit.ServerConfig
import matrix.qrlogin.testkit.TestHomeserver
import okhttp3.Cache
import okhttp3.Call
import okhttp3.CertificatePinner
import okhttp3.Cookie
import okhttp3.CookieJar
import okhttp3.Dispatcher
import okhttp3.Dns
import okhttp3.EventListener
import okhttp3.HttpUrl
import okhttp3.OkHttpClient
import okhttp3.Request
import okhttp3.mockwebserver.MockResponse
import okhttp3.mockwebserver.MockWebServer
import okhttp3.mockwebserver.SocketPolicy
import okhttp3.tls.HandshakeCertificates
import okhttp3.tls.decodeCertificatePem
import org.junit.jupiter.api.AfterEach
import org.junit.jupiter.api.Test
import org.junit.jupiter.api.io.TempDir
import java.io.File
import java.io.IOException
import java.util.concurrent.CopyOnWriteArrayList
import kotlin.test.assertEquals
import kotlin.test.assertFailsWith
import kotlin.test.assertIs
import kotlin.test.assertNull
import kotlin.time.Duration
import kotlin.time.Duration.Companion.hours
import kotlin.time.Duration.Companion.seconds

/** What the shared table cannot try: the settings of the app's own client. */
class OkHttpTransportTest {
    private val web = MockWebServer()
    private val tls = ServerConfig(tls = true)

    @AfterEach
    fun stop() = web.close()

    private fun trusting(server: TestHomeserver): OkHttpClient.Builder {
        val ca = checkNotNull(server.caCertificatePem()).decodeCertificatePem()
        val trust = HandshakeCertificates.Builder().addTrustedCertificate(ca).build()
        return OkHttpClient.Builder().sslSocketFactory(trust.sslSocketFactory(), trust.trustManager)
    }

    private fun through(client: OkHttpClient.Builder) = LoginOptions(transport = OkHttpTransport(client.build()))

    private suspend fun OkHttpTransport.get(url: HttpUrl = web.url("/"), timeout: Duration = 30.seconds) =
        exchange(Outgoing("GET", url.toString(), emptyMap(), null, timeout, LIMIT))

    private fun fetch(reply: MockResponse, transport: OkHttpTransport = OkHttpTransport()): Reply {
        web.enqueue(reply)
        return runBlocking { transport.get() }
    }

    private inline fun assertUnreachable(exchange: () -> Unit) {
        assertIs<TransportException.Unreachable>(classify(assertFailsWith<IOException>(block = exchange)))
    }

    @Test
    fun `both roles log in over HTTPS, with exactly text-plain and no compression`() = scenario(tls) { server ->
        val sent = CopyOnWriteArrayList<Request>()
        val options = through(trusting(server).addNetworkInterceptor { it.proceed(it.request().also(sent::add)) })

        assertIs<LoginResult.Verified>(SignIn(server, options).run())
        assertIs<LinkResult.SecretsSent>(Link(server, options).run())
        assertEquals(setOf("text/plain"), sent.filter { it.method == "PUT" }.map { it.header("content-type") }.toSet())
        assertEquals(setOf("identity"), sent.map { it.header("accept-encoding") }.toSet())
    }

    @Test
    fun `an untrusted certificate and a wrong pin are TLS errors`() = scenario(tls) { server ->
        val wrongPin = CertificatePinner.Builder().add("127.0.0.1", "sha256/${"A".repeat(43)}=").build()
        for (client in listOf(OkHttpClient.Builder(), trusting(server).certificatePinner(wrongPin))) {
            assertFailsWith<LoginException.Tls> { SignIn(server, through(client)).run() }
        }
    }

    @Test
    fun `the app's cache is not used`(@TempDir folder: File) {
        val transport = OkHttpTransport(OkHttpClient.Builder().cache(Cache(folder, 100_000)).build())
        fetch(MockResponse().setHeader("cache-control", "max-age=600").setBody("old"), transport)

        assertEquals("new", fetch(MockResponse().setBody("new"), transport).body.decodeToString())
    }

    @Test
    fun `the app's cookies and credentials are not sent`() {
        val cookies = object : CookieJar by CookieJar.NO_COOKIES {
            override fun loadForRequest(url: HttpUrl) = listOfNotNull(Cookie.parse(url, "session=private"))
        }
        fun signed(request: Request) = request.newBuilder().header("authorization", "private").build()
        val client = OkHttpClient.Builder()
            .cookieJar(cookies)
            .addInterceptor { it.proceed(signed(it.request())) }
            .authenticator { _, response -> signed(response.request) }

        assertEquals(401, fetch(MockResponse().setResponseCode(401), OkHttpTransport(client.build())).status)
        with(web.takeRequest()) {
            assertNull(getHeader("cookie"))
            assertNull(getHeader("authorization"))
        }
    }

    @Test
    fun `the proxy's password opens a tunnel, and a host that answers 407 does not get it`() = runBlocking {
        val certificate = TestCertificate("home.test")
        web.useHttps(certificate.serverSockets(), tunnelProxy = true)
        web.enqueue(MockResponse().setResponseCode(407))
        web.enqueue(MockResponse().setSocketPolicy(SocketPolicy.UPGRADE_TO_SSL_AT_END).clearHeaders())
        web.enqueue(MockResponse().setResponseCode(407))
        web.enqueue(MockResponse())
        val client = certificate.okHttp().proxy(web.toProxyAddress()).proxyAuthenticator { _, response ->
            response.request.newBuilder().header("proxy-authorization", "private").build()
                .takeIf { response.header("proxy-authenticate") != "OkHttp-Preemptive" }
        }
        val write = Outgoing("PUT", "https://home.test/slot", emptyMap(), ByteArray(1), 30.seconds, LIMIT)

        assertEquals(407, OkHttpTransport(client.build()).exchange(write).status)
        val arrived = List(web.requestCount) { web.takeRequest() }
            .map { it.method to it.getHeader("proxy-authorization") }
        assertEquals(listOf("CONNECT" to null, "CONNECT" to "private", "PUT" to null), arrived)
    }

    @Test
    fun `the app's event listener and dispatcher see no request`() {
        val seen = CopyOnWriteArrayList<Call>()
        val dispatcher = Dispatcher()
        val client = OkHttpClient.Builder()
            .dispatcher(dispatcher)
            .eventListenerFactory { call -> EventListener.NONE.also { seen += call } }
            .dns(
                object : Dns {
                    override fun lookup(hostname: String) =
                        Dns.SYSTEM.lookup(hostname).also { seen += dispatcher.runningCalls() }
                },
            )

        assertEquals(200, fetch(MockResponse(), OkHttpTransport(client.build())).status)
        assertEquals(emptyList(), seen)
    }

    @Test
    fun `a request on a connection that breaks is not repeated`() {
        val transport = OkHttpTransport()
        fetch(MockResponse(), transport)

        assertUnreachable { fetch(MockResponse().setSocketPolicy(SocketPolicy.DISCONNECT_AFTER_REQUEST), transport) }
        assertEquals(2, web.requestCount)
    }

    @Test
    fun `a connection that breaks in the TLS handshake is worth another try`() = runBlocking<Unit> {
        web.enqueue(MockResponse().setSocketPolicy(SocketPolicy.DISCONNECT_AT_START))
        val url = web.url("/").newBuilder().scheme("https").build()

        assertUnreachable { OkHttpTransport().get(url) }
    }

    @Test
    fun `cancelling the coroutine ends the call`() = runBlocking {
        val client = OkHttpClient()
        web.enqueue(MockResponse().setSocketPolicy(SocketPolicy.NO_RESPONSE))
        val job = launch { OkHttpTransport(client).get(timeout = 1.hours) }
        eventually("the request arrives") { web.requestCount == 1 }
        assertEquals(1, client.connectionPool.connectionCount())
        job.cancelAndJoin()

        eventually("the connection is closed") { client.connectionPool.connectionCount() == 0 }
    }

    private companion object {
        const val LIMIT = 1000
    }
}
