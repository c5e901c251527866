package matrix.qrlogin.compose

import android.view.WindowManager
import consumer.MainActivity
import matrix.qrlogin.Account
import matrix.qrlogin.ClientMetadata
import matrix.qrlogin.LoginOptions
import matrix.qrlogin.QrLogin
import matrix.qrlogin.Secrets
import org.junit.Assert.assertEquals
import org.junit.Assert.assertTrue

/** The app under test is the README's: it signs in, and then links a device. */
abstract class TenLinesTestBase : AppTestBase(MainActivity::class.java) {
    val client = ClientMetadata("The other app", "https://example.org/")
    val masterKey get() = Secrets.fromJson(server.secretsJson()).masterKey()

    /** A scripted device consents by itself, and at once. Where that will not do, the library plays the other phone. */
    fun signedInPhone(options: LoginOptions = LoginOptions()): QrLogin {
        val account = Account(server.baseUrl(), server.userId())
        return QrLogin.linkDevice(account, Secrets.fromJson(server.secretsJson()), options) { server.accessToken() }
    }

    fun enterRecoveryKey(key: String) {
        phone.sees("Enter your recovery key")
        phone.type(key)
        phone.tap("Continue")
    }

    fun assertSignedInWithSecrets() {
        phone.sees("This device has your account’s keys")
        val account = stored()!!
        assertEquals(masterKey, account.secrets?.masterKey())
        assertTrue(server.isTokenActive(account.session.accessToken()))
    }

    fun confirmAndAssertSignedIn() {
        phone.tap("Yes, it is mine")
        assertSignedInWithSecrets()
    }

    val isWindowSecure get() = phone.activity.window.attributes.flags and WindowManager.LayoutParams.FLAG_SECURE != 0
}
