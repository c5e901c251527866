package sample

import kotlinx.coroutines.flow.filterIsInstance
import kotlinx.coroutines.flow.first
import kotlinx.coroutines.runBlocking
import kotlinx.coroutines.withTimeout
import matrix.qrlogin.Account
import matrix.qrlogin.ClientMetadata
import matrix.qrlogin.LinkResult
import matrix.qrlogin.LoginException
import matrix.qrlogin.LoginOptions
import matrix.qrlogin.LoginResult
import matrix.qrlogin.QrCode
import matrix.qrlogin.Secrets
import matrix.qrlogin.testkit.TestHomeserver
import matrix.qrlogin.testkit.makeDeviceKeys
import org.junit.jupiter.api.AfterEach
import org.junit.jupiter.api.Test
import kotlin.test.assertContains
import kotlin.test.assertEquals
import kotlin.test.assertIs
import kotlin.time.Duration.Companion.minutes

/** Two view models sign each other in, and the test plays the person. */
class QrLoginViewModelTest {
    private val server = TestHomeserver.start()
    private val signedOut =
        SignedOut(ClientMetadata("Sample", "https://example.org/")) { makeDeviceKeys(it.userId, it.deviceId) }
    private val signedIn = SignedIn(
        Account(server.baseUrl(), server.userId()),
        Secrets.fromJson(server.secretsJson()),
    ) { server.accessToken() }

    @AfterEach
    fun stop() = server.close()

    private fun twoPhones(test: suspend (new: QrLoginViewModel, existing: QrLoginViewModel) -> Unit) = runBlocking {
        val options = LoginOptions(allowPlainHttp = true)
        withTimeout(1.minutes) { test(QrLoginViewModel(this, options), QrLoginViewModel(this, options)) }
    }

    private suspend inline fun <reified T : Screen> QrLoginViewModel.reaches() = screen.filterIsInstance<T>().first()

    private suspend fun QrLoginViewModel.shownCode() = QrCode.fromScan(reaches<Screen.ShowQrCode>().code.bytes())

    private suspend fun typeCheckCode(from: QrLoginViewModel, into: QrLoginViewModel) =
        into.reaches<Screen.EnterCheckCode>().answer(from.reaches<Screen.ShowCheckCode>().code)

    private suspend fun consentAndFinish(new: QrLoginViewModel, existing: QrLoginViewModel) {
        existing.reaches<Screen.ApproveLogin>().answer(true)
        val url = existing.reaches<Screen.OpenBrowser>().url
        assertContains(url, new.reaches<Screen.ShowUserCode>().code)
        server.approve(url)
        new.reaches<Screen.ConfirmAccount>().answer(true)

        val session = assertIs<LoginResult.Verified>(new.reaches<Screen.SignedIn>().result).session
        assertEquals(LinkResult.SecretsSent(session.deviceId()), existing.reaches<Screen.Linked>().result)
    }

    @Test
    fun `the existing phone shows and the new one scans, many times over`() = twoPhones { new, existing ->
        existing.linkByShowing(signedIn)
        val code = existing.shownCode()
        repeat(3) { new.signInByScanning(signedOut, code) }
        typeCheckCode(from = new, into = existing)
        consentAndFinish(new, existing)
    }

    @Test
    fun `the new phone shows and the existing one scans`() = twoPhones { new, existing ->
        new.signInByShowing(signedOut, server.baseUrl())
        existing.linkByScanning(signedIn, new.shownCode())
        typeCheckCode(from = existing, into = new)
        consentAndFinish(new, existing)
    }

    @Test
    fun `cancelling on one phone ends both`() = twoPhones { new, existing ->
        existing.linkByShowing(signedIn)
        new.signInByScanning(signedOut, existing.shownCode())
        typeCheckCode(from = new, into = existing)
        existing.reaches<Screen.ApproveLogin>()
        existing.cancel()

        assertIs<LoginException.Cancelled>(existing.reaches<Screen.Failed>().error)
        assertIs<LoginException.CancelledByOtherDevice>(new.reaches<Screen.Failed>().error)
    }
}
