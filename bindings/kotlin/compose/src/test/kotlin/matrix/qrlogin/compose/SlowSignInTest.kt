package matrix.qrlogin.compose

import kotlinx.coroutines.awaitCancellation
import matrix.qrlogin.HttpTransport
import matrix.qrlogin.HttpUrlConnectionTransport
import matrix.qrlogin.LoginOptions
import matrix.qrlogin.QrLogin
import matrix.qrlogin.ScreenState
import matrix.qrlogin.testkit.ServerConfig
import org.junit.Test
import java.util.concurrent.atomic.AtomicBoolean

/** These wait in real time, as the library does. */
class SlowSignInTest : TenLinesTestBase() {
    override val config get() = ServerConfig(rendezvousLifetimeSeconds = 45u)

    /** Leaves the other phone at the consent page, and returns that. */
    private fun reachConsent(otherPhone: QrLogin): String {
        allowCamera()
        phone.tap("Scan a code")
        otherPhone.showCode()
        phone.scan(otherPhone.reaches<ScreenState.ShowQrCode>().prompt.code.bytes())
        otherPhone.reaches<ScreenState.EnterCheckCode>()
        otherPhone.answerCheckCode(otherPhone.update().questionId, phone.reads("[0-9]{2}"))
        otherPhone.reaches<ScreenState.ApproveLogin>()
        otherPhone.answerApproval(otherPhone.update().questionId, true)
        phone.sees("Continue on your other device")
        return otherPhone.reaches<ScreenState.ConsentInBrowser>().page.url
    }

    @Test
    fun `a silent device is named, and the person goes on without it`() {
        val isSuspended = AtomicBoolean()
        val network = HttpUrlConnectionTransport()
        val transport = HttpTransport { if (isSuspended.get()) awaitCancellation() else network.send(it) }
        val otherPhone = signedInPhone(LoginOptions(transport = transport))
        val page = reachConsent(otherPhone)
        isSuspended.set(true)
        server.approve(page)
        phone.tap("Yes, it is mine")
        phone.sees("The other device is not answering")
        phone.tap("Go on without the keys")
        enterRecoveryKey(server.recoveryKey())
        assertSignedInWithSecrets()
        otherPhone.cancel()
    }

    @Test
    fun `a late person is told beforehand, and still ends with the keys`() {
        val otherPhone = signedInPhone()
        val page = reachConsent(otherPhone)
        phone.sees("Your keys can no longer come")
        phone.button("Start again")
        server.approve(page)
        phone.tap("Yes, it is mine")
        enterRecoveryKey(server.recoveryKey())
        assertSignedInWithSecrets()
    }
}
