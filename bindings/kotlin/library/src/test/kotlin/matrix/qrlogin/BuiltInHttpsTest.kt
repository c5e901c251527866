package matrix.qrlogin

import matrix.qrlogin.testkit.ServerConfig
import matrix.qrlogin.testkit.TestHomeserver
import okhttp3.mockwebserver.MockResponse
import okhttp3.mockwebserver.MockWebServer
import org.junit.jupiter.api.Test
import java.net.InetAddress
import java.net.ServerSocket
import java.net.Socket
import java.net.URI
import java.util.concurrent.CopyOnWriteArrayList
import kotlin.concurrent.thread
import kotlin.test.assertEquals
import kotlin.test.assertFailsWith
import kotlin.test.assertIs

class BuiltInHttpsTest {
    private val tls = ServerConfig(tls = true)

    private fun trusting(server: TestHomeserver) =
        LoginOptions(extraCaCertificates = listOfNotNull(server.caCertificatePem()))

    @Test
    fun `a login runs over HTTPS with an extra CA`() = scenario(tls) { server ->
        assertIs<LoginResult.Verified>(SignIn(server, trusting(server)).run())
    }

    @Test
    fun `an untrusted certificate is a TLS error that names the host`() = scenario(tls) { server ->
        val error = assertFailsWith<LoginException.Tls> { SignIn(server, LoginOptions()).run() }

        assertEquals(server.serverName(), error.info.host)
    }

    @Test
    fun `plain HTTP is refused by default`() = scenario { server ->
        assertFailsWith<LoginException.UnsafeUrl> { SignIn(server, LoginOptions()).run() }
    }

    @Test
    fun `a login goes through the app's proxy`() = scenario(tls) { server ->
        Tunnel(URI(server.baseUrl()).port).use { proxy ->
            assertIs<LoginResult.Verified>(SignIn(server, trusting(server).copy(proxyUrl = proxy.url)).run())
            assertEquals(setOf("CONNECT ${server.serverName()} HTTP/1.1"), proxy.requestLines.toSet())
        }
    }

    @Test
    fun `requests carry the app's user agent`() = scenario {
        MockWebServer().use { web ->
            repeat(20) { web.enqueue(MockResponse().setResponseCode(403)) }
            runCatching { checkSupport(web.url("/").toString(), options = PLAIN_HTTP.copy(userAgent = "Chat/2")) }

            assertEquals(setOf("Chat/2"), List(web.requestCount) { web.takeRequest().getHeader("user-agent") }.toSet())
        }
    }

    /** A CONNECT proxy that leads to one loopback port, whatever it is asked for. */
    private class Tunnel(private val port: Int) : AutoCloseable {
        private val loopback = InetAddress.getByName("127.0.0.1")
        private val listener = ServerSocket(0, 0, loopback)
        val url = "http://127.0.0.1:${listener.localPort}"
        val requestLines = CopyOnWriteArrayList<String>()

        init {
            untilClosed { while (true) relay(listener.accept()) }
        }

        private fun relay(client: Socket) {
            val head = client.getInputStream().bufferedReader().lineSequence().takeWhile { it.isNotEmpty() }.toList()
            requestLines += head.take(1)
            val upstream = Socket(loopback, port)
            client.getOutputStream().write("HTTP/1.1 200 OK\r\n\r\n".toByteArray())
            for ((from, to) in listOf(client to upstream, upstream to client)) {
                untilClosed { to.use { from.getInputStream().copyTo(it.getOutputStream()) } }
            }
        }

        private fun untilClosed(work: () -> Unit) = thread(isDaemon = true) { runCatching(work) }

        override fun close() = listener.close()
    }
}
