package matrix.qrlogin

import kotlinx.coroutines.Job
import kotlinx.coroutines.cancel
import kotlinx.coroutines.flow.Flow
import kotlinx.coroutines.flow.first
import kotlinx.coroutines.flow.toList
import kotlinx.coroutines.plus
import matrix.qrlogin.testkit.ScriptedEnding
import org.junit.jupiter.api.Test
import java.util.concurrent.CopyOnWriteArrayList
import kotlin.test.assertEquals
import kotlin.test.assertIs
import kotlin.test.assertNotNull
import kotlin.test.assertNull
import kotlin.test.assertTrue

class UpdatesTest {
    private val setup = SignInSetup(ClientMetadata("Test", "https://example.org/"))

    private suspend inline fun <reified State : ScreenState> Flow<ScreenUpdate>.at() = first { it.state is State }

    private suspend inline fun <reified State : ScreenState> Flow<ScreenUpdate>.state() = at<State>().state as State

    @Test
    fun `a link takes only the answers that name its questions`() = scenario { server ->
        val peer = server.newDevice(ScriptedEnding.SUCCESS)
        val account = Account(server.baseUrl(), server.userId())
        val login = QrLogin.linkDevice(account, Secrets.fromJson(server.secretsJson()), PLAIN_HTTP) {
            server.accessToken()
        }
        val updates = login.updates()

        login.showCode()
        peer.scan(updates.state<ScreenState.ShowQrCode>().prompt.code.bytes())
        val earlier = updates.at<ScreenState.EnterCheckCode>().questionId
        login.answerCheckCode(earlier, peer.checkCode())
        val approval = updates.at<ScreenState.ApproveLogin>()
        login.answerApproval(earlier, false)
        login.answerApproval(approval.questionId, true)

        assertTrue(assertNotNull(approval.waiting.deadlineMs) > System.currentTimeMillis())
        assertIs<LinkResult.SecretsSent>(updates.state<ScreenState.Linked>().result)
    }

    @Test
    fun `the end of the scope cancels a sign-in, whose clean-up can be waited for`() = scenario { server ->
        val (peer, screen) = server.existingDevice(ScriptedEnding.SUCCESS) to this + Job()
        val login = QrLogin.signIn(setup, PLAIN_HTTP) {}
        val updates = login.updatesIn(screen)
        login.scanned(peer.showCode())
        peer.enterCheckCode(updates.state<ScreenState.ShowCheckCode>().codes.checkCode)
        updates.at<ScreenState.ConfirmAccount>()

        screen.cancel()
        login.updates().at<ScreenState.Ready>()
        login.waitForCleanup()

        assertEquals(listOf(server.deviceId()), server.deviceIds())
    }

    @Test
    fun `a closed login has no more updates`() = scenario {
        val login = QrLogin.signIn(setup, PLAIN_HTTP) {}
        val updates = login.updates()
        login.close()

        assertEquals(emptyList(), updates.toList())
    }

    @Test
    fun `a lambda hears of the callbacks' deadlines, and a whole login leaves no stray device`() = scenario { server ->
        val heard = CopyOnWriteArrayList<Waiting>()
        val signIn = SignIn(server, PLAIN_HTTP.copy(waitListener = { heard += it }))

        assertIs<LoginResult.Verified>(signIn.run())
        signIn.login.waitForCleanup()

        assertTrue(heard.any { it.deadlineMs != null })
        assertNull(signIn.login.strayDeviceId())
    }
}
