package consumer

import kotlinx.coroutines.flow.first
import kotlinx.coroutines.runBlocking
import matrix.qrlogin.ClientMetadata
import matrix.qrlogin.LoginOptions
import matrix.qrlogin.LoginResult
import matrix.qrlogin.QrLogin
import matrix.qrlogin.ScreenState
import matrix.qrlogin.SignInSetup
import matrix.qrlogin.testkit.ScriptedEnding
import matrix.qrlogin.testkit.TestHomeserver
import matrix.qrlogin.updates
import org.junit.Assert.assertEquals
import org.junit.Test

class SignInTest {
    @Test
    fun signsIn() = runBlocking {
        TestHomeserver.start().use { server ->
            val peer = server.existingDevice(ScriptedEnding.SUCCESS)
            var stored: LoginResult? = null
            val setup = SignInSetup(ClientMetadata("My app", "https://example.org/"))
            val login = QrLogin.signIn(setup, LoginOptions(allowPlainHttp = true)) { stored = it }
            login.scanned(peer.showCode())
            login.updates().first { update ->
                when (val state = update.state) {
                    is ScreenState.ShowCheckCode -> peer.enterCheckCode(state.codes.checkCode)
                    is ScreenState.ConfirmAccount -> login.answerAccount(update.questionId, true)
                    is ScreenState.Failed -> throw state.error
                    else -> {}
                }
                update.state is ScreenState.SignedIn
            }
            assertEquals(server.userId(), stored?.session?.userId())
        }
    }
}
