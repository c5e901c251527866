package sample.qrlogin

import android.app.Activity
import android.app.KeyguardManager
import android.content.Intent
import android.hardware.biometrics.BiometricPrompt
import android.os.Build
import androidx.browser.customtabs.CustomTabsIntent
import matrix.qrlogin.LoginResult
import matrix.qrlogin.QrLogin
import matrix.qrlogin.ScreenState
import matrix.qrlogin.Secrets
import matrix.qrlogin.SignInSetup
import matrix.qrlogin.testkit.ScriptedEnding
import matrix.qrlogin.testkit.ScriptedOutcome
import org.junit.Assert.assertEquals
import org.junit.Assert.assertFalse
import org.junit.Assert.assertNotNull
import org.junit.Assert.assertNull
import org.junit.Assert.assertTrue
import org.junit.Before
import org.junit.Test
import org.robolectric.Robolectric
import org.robolectric.Shadows.shadowOf
import org.robolectric.util.ReflectionHelpers

/** The app passes on the secrets that it received when it signed in. */
class LinkTest : AppTestBase() {
    private val other by lazy { server.newDevice(ScriptedEnding.SUCCESS) }

    @Before
    fun startSignedIn() {
        signIn()
    }

    private fun assertLinked() {
        phone.sees("The device is linked")
        val outcome = outcomeOf(other) as ScriptedOutcome.ReceivedSecrets
        assertTrue(outcome.hasBackupKey)
        phone.sees(outcome.deviceId)
    }

    private inline fun <reified T : ScreenState> QrLogin.reaches() =
        phone.waitFor("the other phone's ${T::class.simpleName}") { state() as? T }

    @Test
    fun `by showing`() {
        startLinkingByShowing()
        showCodeTo(other)
        approveAsOwner()
        assertLinked()
    }

    @Test
    fun `by scanning, after the warning`() {
        phone.tap("Link a device: scan its code")
        phone.sees("Never scan a code that someone else has sent or shown you")
        assertNull(phone.camera)
        phone.tap("The new device is mine")
        scanCodeOf(other)
        approveAsOwner()
        assertLinked()
    }

    @Test
    fun `someone who is not the owner cannot approve`() {
        startLinkingByShowing()
        showCodeTo(other)
        phone.tap("Approve")
        with(ShadowBiometricPrompt.showing!!) {
            onAuthenticationFailed()
            onAuthenticationError(BiometricPrompt.BIOMETRIC_ERROR_LOCKOUT, "Too many attempts")
        }
        phone.tap("Refuse")
        phone.sees("Link only your own device")
        assertFalse(outcomeOf(other) is ScriptedOutcome.ReceivedSecrets)
        assertNull(shadowOf(phone.app).nextStartedActivity)
    }

    @Test
    fun `before Android 11 the lock screen confirms the owner`() {
        startLinkingByShowing()
        showCodeTo(other)
        phone.sees("Let this device in?")
        for (result in listOf(Activity.RESULT_CANCELED, Activity.RESULT_OK)) {
            onAndroid10 { phone.tap("Approve") }
            val lockScreen = shadowOf(phone.activity).nextStartedActivityForResult.intent
            assertEquals(KeyguardManager.ACTION_CONFIRM_DEVICE_CREDENTIAL, lockScreen.action)
            shadowOf(phone.activity).receiveResult(lockScreen, result, null)
        }
        assertLinked()
    }

    private fun onAndroid10(action: () -> Unit) {
        val actual = Build.VERSION.SDK_INT
        ReflectionHelpers.setStaticField(Build.VERSION::class.java, "SDK_INT", Build.VERSION_CODES.Q)
        try {
            action()
        } finally {
            ReflectionHelpers.setStaticField(Build.VERSION::class.java, "SDK_INT", actual)
        }
    }

    @Test
    fun `with no screen lock it does not begin`() {
        setScreenLock(false)
        phone.tap("Link a device: show a code")
        phone.sees("Set a screen lock first")
        assertFalse("The new device is mine" in phone.texts())
    }

    @Test
    fun `a lost reply is not reported as a success`() {
        startLinkingByShowing()
        showCodeTo(server.newDeviceLosingSecrets())
        approveAsOwner()
        phone.sees("may not have arrived")
    }

    // A scripted device would consent by itself, so here the library plays the other phone.
    @Test
    fun `the browser opens once, and the service runs until the keys have left from behind it`() {
        val otherPhone = QrLogin.signIn(SignInSetup(phone.app.client), phone.app.options) {}
        startLinkingByShowing()
        otherPhone.scanned(phone.shownCode())
        phone.sees("Type the two digits")
        phone.type(otherPhone.reaches<ScreenState.ShowCheckCode>().codes.checkCode)
        phone.tap("Continue")
        approveAsOwner()

        val page = phone.waitFor("the browser") { shadowOf(phone.app).nextStartedActivity }
        assertEquals(Intent.ACTION_VIEW, page.action)
        assertTrue(page.hasExtra(CustomTabsIntent.EXTRA_SESSION))
        val start = shadowOf(phone.app).nextStartedService
        assertEquals(LinkingService::class.java.name, start.component?.className)
        val started = Robolectric.buildService(LinkingService::class.java, start).create().startCommand(0, 1)
        val service = shadowOf(started.get())
        phone.rotate()
        phone.whileCovered {}
        phone.sees("Allow it in the browser")
        assertNull(shadowOf(phone.app).nextStartedActivity)
        assertNotNull(service.lastForegroundNotification)
        assertFalse(service.isStoppedBySelf)

        phone.whileCovered {
            server.approve(page.dataString!!)
            otherPhone.reaches<ScreenState.ConfirmAccount>()
            otherPhone.confirmAccount(true)
            val result = otherPhone.reaches<ScreenState.SignedIn>().result as LoginResult.KeyUploadPending
            assertEquals(Secrets.fromJson(server.secretsJson()).masterKey(), result.secrets.masterKey())
            phone.waitUntil("the service to stop") { service.isStoppedBySelf }
        }
        phone.sees("The device is linked")
    }
}
