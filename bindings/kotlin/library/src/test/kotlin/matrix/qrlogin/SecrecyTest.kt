package matrix.qrlogin

import matrix.qrlogin.testkit.ScriptedEnding
import matrix.qrlogin.testkit.TestHomeserver
import org.junit.jupiter.api.Test
import org.junit.jupiter.params.ParameterizedTest
import org.junit.jupiter.params.provider.EnumSource
import java.util.concurrent.CopyOnWriteArrayList
import kotlin.test.assertContains
import kotlin.test.assertEquals
import kotlin.test.assertFailsWith
import kotlin.test.assertFalse
import kotlin.test.assertTrue

class SecrecyTest {
    /** Sees every value that an app is given, and learns the secrets from the requests. */
    private class Witness(server: TestHomeserver) : HttpTransport {
        private val transport = OkHttpTransport()
        val values = CopyOnWriteArrayList<Any?>()
        val tokens = CopyOnWriteArrayList<String>()
        val rendezvousIds = CopyOnWriteArrayList<String>()
        val keys = with(Secrets.fromJson(server.secretsJson())) {
            values.addAll(listOf(this, backup()))
            listOf(masterKey(), selfSigningKey(), userSigningKey(), checkNotNull(backup()).key())
        }
        val options = PLAIN_HTTP.copy(transport = this, progress = { values += it })

        override suspend fun send(request: HttpRequest): HttpResponse {
            request.headers()["authorization"]?.let { tokens += it.removePrefix("Bearer ") }
            if (request.method() == "PUT") rendezvousIds += request.url().substringAfterLast('/')
            return transport.send(request).also { values.addAll(listOf(request, it)) }
        }
    }

    @ParameterizedTest
    @EnumSource
    fun `no text holds a token, a key or a rendezvous URL`(ending: ScriptedEnding) = scenario { server ->
        val witness = Witness(server)
        val signIn = SignIn(server, witness.options, ending, App { witness.values += it })
        val link = Link(server, witness.options, ending, App { witness.values += it })
        val outcomes = listOf(runCatching { signIn.run(Side.SHOWS) }, runCatching { link.run(Side.SHOWS) })
        signIn.login.waitForCleanup()
        link.login.waitForCleanup()

        val session = (outcomes.first().getOrNull() as LoginResult?)?.session
        val errors = outcomes.mapNotNull { it.exceptionOrNull() as LoginException? }
        val printable = witness.values + outcomes + errors.flatMap { listOf(it.stackTraceToString(), it.info) } +
            listOf(witness.options, signIn.login, link.login, signIn.login.log(), link.login.log())
        val text = printable.joinToString("\n")
        val secrets = witness.keys + witness.tokens + witness.rendezvousIds + server.accessToken() +
            listOfNotNull(session?.accessToken(), session?.refreshToken())

        assertEquals(if (ending == ScriptedEnding.SUCCESS) 0 else 2, errors.size)
        assertEquals(2, witness.rendezvousIds.distinct().size)
        assertContains(text, "PUT ${server.serverName()}")
        assertEquals(emptyList(), secrets.filter { it in text })
    }

    @Test
    fun `options do not print a proxy's password`() {
        val text = LoginOptions(proxyUrl = "http://me:hunter2@127.0.0.1:1").toString()

        assertTrue(text.startsWith("LoginOptions"))
        assertFalse("hunter2" in text)
    }

    @Test
    fun `an error about a key does not quote it`() {
        val error = assertFailsWith<LoginException.InvalidInput> { Secrets("hunter2", "hunter2", "hunter2") }

        assertFalse("hunter2" in error.stackTraceToString())
    }
}
