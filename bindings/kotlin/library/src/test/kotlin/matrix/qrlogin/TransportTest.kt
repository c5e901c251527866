package matrix.qrlogin

import kotlinx.coroutines.Dispatchers
import kotlinx.coroutines.cancelAndJoin
import kotlinx.coroutines.launch
import kotlinx.coroutines.runBlocking
import okhttp3.OkHttpClient
import org.junit.jupiter.api.Test
import org.junit.jupiter.params.ParameterizedTest
import org.junit.jupiter.params.provider.EnumSource
import java.io.IOException
import java.net.InetAddress
import java.net.ServerSocket
import kotlin.test.assertContains
import kotlin.test.assertEquals
import kotlin.test.assertFailsWith
import kotlin.test.assertIs
import kotlin.time.Duration.Companion.hours

/** The tests that name OkHttp run on both of its major versions. */
class TransportTest {
    @Test
    fun `OkHttp passes the table`() {
        val version = Class.forName("okhttp3.OkHttp").getField("VERSION").get(null) as String

        assertEquals(System.getProperty("okhttp.major"), version.substringBefore('.'))
        assertEquals(emptyList(), faultsInTable(OkHttpTransport()::exchange))
    }

    @Test
    fun `Android's HttpURLConnection passes the table`() {
        assertEquals(emptyList(), faultsInTable(AndroidClasses.transport()::exchange))
    }

    // It gives that body only for a request that it is also free to send twice.
    @Test
    fun `the JDK's HttpURLConnection passes the table, but for the body of a 401 to a write`() {
        val faults = faultsInTable(HttpUrlConnectionTransport()::exchange)

        val expected = listOf("a bare 401", "a 401 that asks for a token", "a 401 that asks for a password")
        assertEquals(expected.map { "$it to a POST" }, faults.map { it.substringBefore(':') }, "$faults")
        faults.forEach { assertContains(it, Regex("""gave Ok\(Reply \{ status: 401, .* body: "" }""")) }
    }

    @ParameterizedTest
    @EnumSource
    fun `both roles log in through OkHttp`(side: Side) = bothRolesLogIn(side, OkHttpTransport(OkHttpClient()))

    @ParameterizedTest
    @EnumSource
    fun `both roles log in through HttpURLConnection`(side: Side) = bothRolesLogIn(side, HttpUrlConnectionTransport())

    private fun bothRolesLogIn(side: Side, transport: HttpTransport) = scenario { server ->
        val options = PLAIN_HTTP.copy(transport = transport)

        assertIs<LoginResult.Verified>(SignIn(server, options).run(side))
        assertIs<LinkResult.SecretsSent>(Link(server, options).run(side))
    }

    @Test
    fun `HttpURLConnection reaches a second address over HTTPS, and checks the host's name there`() = runBlocking {
        val right = TestCertificate("localhost")
        val wrong = TestCertificate("other.test")
        val second = InetAddress.getAllByName("localhost")[1]

        right.serve(second) { url -> assertEquals(200, right.throughUrlConnection().exchange(get(url)).status) }
        wrong.serve(second) { url ->
            val failure = assertFailsWith<IOException> { wrong.throughUrlConnection().exchange(get(url)) }
            assertIs<TransportException.Tls>(classify(failure))
        }
    }

    @Test
    fun `both transports tell what is wrong with a certificate`() = runBlocking {
        val trusted = TestCertificate("localhost")
        val cases = mapOf(
            CertificateProblem.EXPIRED to TestCertificate("localhost", days = -2..-1),
            CertificateProblem.NOT_YET_VALID to TestCertificate("localhost", days = 1..2),
            CertificateProblem.WRONG_NAME to TestCertificate("other.test"),
            CertificateProblem.UNKNOWN_ISSUER to TestCertificate("localhost"),
        )
        for ((problem, shown) in cases) {
            val client = if (problem == CertificateProblem.UNKNOWN_ISSUER) trusted else shown
            for (exchange in listOf(client.throughOkHttp()::exchange, client.throughUrlConnection()::exchange)) {
                shown.serve { url ->
                    assertEquals(problem, certificateProblem(assertFailsWith<IOException> { exchange(get(url)) }))
                }
            }
        }
    }

    @Test
    fun `cancelling the coroutine closes HttpURLConnection's socket`() = runBlocking {
        ServerSocket(0, 1, InetAddress.getLoopbackAddress()).use { server ->
            val request = get("http://127.0.0.1:${server.localPort}/")
            val job = launch(Dispatchers.Default) { HttpUrlConnectionTransport().exchange(request) }
            val connection = server.accept().apply { soTimeout = 60_000 }.getInputStream().bufferedReader()
            while (connection.readLine().isNotEmpty()) continue
            job.cancelAndJoin()

            assertEquals(-1, connection.read())
        }
    }

    private fun get(url: String) = Outgoing("GET", url, emptyMap(), null, 1.hours, 1000)
}
