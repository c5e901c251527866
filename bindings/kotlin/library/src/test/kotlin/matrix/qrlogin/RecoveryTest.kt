package matrix.qrlogin

import org.junit.jupiter.api.Test
import kotlin.test.assertEquals
import kotlin.test.assertFailsWith

class RecoveryTest {
    @Test
    fun `the recovery key gives the account's secrets, and a mistyped one a reason`() = scenario { server ->
        val account = Account(server.baseUrl(), server.userId())
        suspend fun recover(key: String) = recoverSecrets(account, server.accessToken(), key, PLAIN_HTTP)

        assertEquals(Secrets.fromJson(server.secretsJson()).masterKey(), recover(server.recoveryKey()).masterKey())
        val error = assertFailsWith<LoginException.InvalidInput> { recover(server.recoveryKey().dropLast(1)) }
        assertEquals("recovery_key_mistyped", error.info.reason)
    }
}
