package consumer

import kotlinx.coroutines.runBlocking
import matrix.qrlogin.LoginException
import matrix.qrlogin.LoginOptions
import matrix.qrlogin.checkSupport
import matrix.qrlogin.testkit.TestHomeserver
import org.junit.Assert.assertEquals
import org.junit.Assert.assertThrows
import org.junit.Assert.assertTrue
import org.junit.Test

class SlimTest {
    @Test
    fun `unit tests run the variant that the app ships`() = TestHomeserver.start().use { server ->
        fun ask(options: LoginOptions) = runBlocking { checkSupport(server.baseUrl(), options = options) }
        val options = LoginOptions(allowPlainHttp = true)

        assertEquals(server.baseUrl().trimEnd('/'), ask(options).homeserverUrl.trimEnd('/'))
        val error = assertThrows(LoginException.InvalidInput::class.java) {
            ask(options.copy(proxyUrl = server.baseUrl()))
        }
        assertTrue(error.message, "built-in" in error.message)
    }
}
