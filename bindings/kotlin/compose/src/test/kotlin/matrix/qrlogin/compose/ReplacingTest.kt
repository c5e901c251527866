package matrix.qrlogin.compose

import androidx.compose.material3.Button
import androidx.compose.material3.Text
import androidx.compose.runtime.Composable
import consumer.SignInWithOwnEnding
import matrix.qrlogin.LoginResult
import matrix.qrlogin.Secrets
import matrix.qrlogin.Session
import matrix.qrlogin.TokenRequest
import matrix.qrlogin.testkit.ScriptedEnding
import org.junit.Assert.assertEquals
import org.junit.Assert.assertNull
import org.junit.Assert.assertTrue
import org.junit.Test

class ReplacingTest : TenLinesTestBase() {
    @Test
    fun `an app replaces one screen`() {
        var account: SignedInAccount? = null
        phone.show { SignInWithOwnEnding(client) { account = it } }
        startByScanning(server.existingDevice(ScriptedEnding.SUCCESS))
        phone.tap("Yes, it is mine")
        phone.tap("Welcome, ${server.userId()}")
        assertEquals(masterKey, account?.secrets?.masterKey())
        assertTrue(account?.loginResult is LoginResult.KeyUploadPending)
    }

    @Test
    fun `a replaced screen still cannot approve without the owner`() {
        signIn()
        phone.show {
            val screens: @Composable (LoginScreen) -> Unit = {
                if (it is LoginScreen.Approve) Button(it.onApprove) { Text("Sure") } else DefaultScreen(it)
            }
            QrLinkDevice(screens = screens) {}
        }
        val other = server.newDevice(ScriptedEnding.SUCCESS)
        startByScanning(other)
        phone.tap("Sure")
        phone.button("Sure")
        assertTrue(isWindowSecure)
        ownerPrompt().onAuthenticationSucceeded(null)
        assertLinked(other)
    }

    @Test
    fun `an app's own store gets the account, and then the recovered secrets`() {
        val calls = mutableListOf<String?>()
        val own = object : SignInStore {
            override suspend fun save(account: SignedInAccount) {
                calls += account.secrets?.masterKey()
            }

            override suspend fun addSecrets(session: Session, secrets: Secrets) {
                calls += secrets.masterKey()
            }

            override suspend fun accessToken(session: Session, request: TokenRequest) = session.accessToken()
        }
        phone.show { QrSignIn(client, store = own) {} }
        signInWithoutSecrets()
        enterRecoveryKey(server.recoveryKey())
        phone.button("Done")
        assertEquals(listOf(null, masterKey), calls)
        assertNull(stored())
    }

    @Test
    fun `a double tap finishes once`() {
        var count = 0
        phone.show { QrSignIn(client) { count++ } }
        repeat(2) { phone.tap("Close") }
        assertEquals(1, count)
    }
}
