package matrix.qrlogin.compose

import kotlinx.coroutines.awaitCancellation
import kotlinx.coroutines.withTimeout
import matrix.qrlogin.AccessTokenSource
import matrix.qrlogin.Account
import matrix.qrlogin.ClientMetadata
import matrix.qrlogin.LinkResult
import matrix.qrlogin.Secrets
import matrix.qrlogin.testkit.ScriptedEnding
import matrix.qrlogin.testkit.TestHomeserver
import org.junit.Assert.assertEquals
import org.junit.Assert.assertNull
import org.junit.Assert.assertTrue
import org.junit.Test

class RecoveryKeyTest : TenLinesTestBase() {
    @Test
    fun `it makes up for secrets that did not come, after a mistake and a rotation`() {
        signInWithoutSecrets()
        assertNull(stored()!!.secrets)
        enterRecoveryKey(server.recoveryKey().dropLast(1))
        phone.sees("That has a typing mistake")
        phone.type(server.recoveryKey())
        phone.rotate()
        assertTrue(isWindowSecure)
        phone.tap("Continue")
        assertSignedInWithSecrets()
    }

    @Test
    fun `the person may look for it until the app is ended and the token has expired`() {
        signInWithoutSecrets()
        server.expireAccessTokensOf(stored()!!.session.deviceId())
        phone.restart()
        enterRecoveryKey(server.recoveryPassphrase())
        assertSignedInWithSecrets()
    }

    @Test
    fun `a device that skipped it is asked before it links another`() {
        signInWithoutSecrets()
        phone.tap("Not now")
        phone.sees("To link a device, this one needs")
        enterRecoveryKey(server.recoveryKey())
        linkByShowing()
        assertEquals(masterKey, stored()!!.secrets?.masterKey())
    }

    @Test
    fun `an app's own account can link with no secrets`() {
        var result: LinkResult? = null
        phone.show {
            QrLinkDevice(Account(server.baseUrl(), server.userId()), null, { server.accessToken() }) { result = it }
        }
        enterRecoveryKey(server.recoveryKey())
        linkByShowing()
        phone.tap("Done")
        assertTrue(result is LinkResult.SecretsSent)
        assertNull(stored())
    }

    @Test
    fun `a device that was removed meanwhile ends with no account`() {
        signInWithoutSecrets()
        val results = mutableListOf<SignedInAccount?>()
        phone.show { QrSignIn(ClientMetadata("My app", "https://example.org/")) { results += it } }
        server.signOut(stored()!!.session.deviceId())
        enterRecoveryKey(server.recoveryKey())
        phone.sees(phone.app.getString(R.string.qr_login_error_unauthorized_title))
        phone.tap("Not now")
        assertEquals(listOf(null), results)
    }

    @Test
    fun `an app's own timeout is an error, and no hang`() {
        val tokens = AccessTokenSource { withTimeout(0) { awaitCancellation() } }
        phone.show { QrLinkDevice(Account(server.baseUrl(), server.userId()), null, tokens) {} }
        enterRecoveryKey(server.recoveryKey())
        phone.sees(phone.app.getString(R.string.qr_login_error_callback_failed_title))
    }

    @Test
    fun `stale secrets lead to it`() {
        val stale = TestHomeserver.start().use { Secrets.fromJson(it.secretsJson()) }
        phone.show { QrLinkDevice(Account(server.baseUrl(), server.userId()), stale, { server.accessToken() }) {} }
        allowCamera()
        phone.tap("Scan a code")
        val first = server.newDevice(ScriptedEnding.SUCCESS)
        phone.scan(first.showCode())
        phone.waitUntil("the error") {
            phone.texts().find(Regex("[0-9]{2}")::matches)?.let(first::enterCheckCode)
            "This device’s keys are out of date" in phone.texts()
        }
        phone.tap("Use the recovery key")
        enterRecoveryKey(server.recoveryKey())
        linkByShowing()
    }
}
