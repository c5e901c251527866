package matrix.qrlogin

import kotlinx.coroutines.runBlocking
import libcore.net.NetworkSecurityPolicy
import okhttp3.ConnectionSpec
import okhttp3.OkHttpClient
import okhttp3.mockwebserver.MockResponse
import okhttp3.mockwebserver.MockWebServer
import org.junit.jupiter.api.AfterEach
import org.junit.jupiter.api.Test
import org.junit.jupiter.params.ParameterizedTest
import org.junit.jupiter.params.provider.EnumSource
import java.io.IOException
import kotlin.test.assertEquals
import kotlin.test.assertFailsWith
import kotlin.test.assertIs
import kotlin.time.Duration.Companion.seconds

/** What the shared table cannot see: which connection a request takes, and what the platform forbids. */
internal class ConnectionTest {
    enum class Client(val exchange: suspend (Outgoing) -> Reply) {
        JDK(HttpUrlConnectionTransport()::exchange),
        ANDROID(AndroidClasses.transport()::exchange),
        OKHTTP(OkHttpTransport()::exchange),
    }

    private val web = MockWebServer()

    @AfterEach
    fun stop() {
        NetworkSecurityPolicy.forbiddenHost = null
        web.close()
    }

    private fun request(method: String): Outgoing {
        val body = ByteArray(1).takeIf { method.startsWith("P") }
        return Outgoing(method, "${web.url("/")}", emptyMap(), body, 30.seconds, 1000)
    }

    private fun Client.statusOf(method: String, reply: MockResponse): Int {
        web.enqueue(reply)
        return runBlocking { exchange(request(method)).status }
    }

    @ParameterizedTest
    @EnumSource
    fun `a login's kinds of request all take one connection`(client: Client) {
        val replies = listOf("POST" to 201, "GET" to 304, "PUT" to 202, "PUT" to 412, "POST" to 400) +
            listOf("GET" to 404, "GET" to 200, "DELETE" to 204, "POST" to 200)
        for ((method, status) in replies) {
            val reply = MockResponse().setResponseCode(status)
            if (hasNoBody(status)) reply.clearHeaders() else reply.setBody("{}")
            assertEquals(status, client.statusOf(method, reply))
        }

        assertEquals(replies.indices.toList(), replies.map { web.takeRequest().sequenceNumber })
    }

    @ParameterizedTest
    @EnumSource
    fun `a 304 that announces a body is not waited for`(client: Client) {
        for (header in listOf("Content-Length: 20", "Transfer-Encoding: chunked")) {
            val reply = MockResponse().setResponseCode(304).clearHeaders().addHeader(header)
            assertEquals(304, client.statusOf("GET", reply))
            assertEquals(200, client.statusOf("PUT", MockResponse()))
        }
        assertEquals(4, web.requestCount)
    }

    @Test
    fun `plain HTTP that the app forbids is not the network's fault`() = runBlocking {
        val okHttp = OkHttpTransport(OkHttpClient.Builder().connectionSpecs(listOf(ConnectionSpec.MODERN_TLS)).build())
        NetworkSecurityPolicy.forbiddenHost = web.hostName
        val failures = listOf(
            assertFailsWith<IOException> { okHttp.exchange(request("GET")) },
            assertFailsWith<IOException> { Client.ANDROID.exchange(request("GET")) },
        )

        failures.forEach { assertIs<TransportException.Tls>(classify(it), "$it") }
        assertEquals(0, web.requestCount)
    }
}
