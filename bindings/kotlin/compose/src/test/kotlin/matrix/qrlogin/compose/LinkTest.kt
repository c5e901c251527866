package matrix.qrlogin.compose

import android.app.Activity
import android.content.Intent
import android.hardware.biometrics.BiometricPrompt
import android.os.Build
import androidx.browser.customtabs.CustomTabsIntent
import matrix.qrlogin.LoginResult
import matrix.qrlogin.QrLogin
import matrix.qrlogin.ScreenState
import matrix.qrlogin.SignInSetup
import matrix.qrlogin.testkit.ScriptedDevice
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

/** The app passes on the secrets that it received when it signed in. */
class LinkTest : TenLinesTestBase() {
    private val other by lazy { server.newDevice(ScriptedEnding.SUCCESS) }
    private lateinit var deviceId: String

    @Before
    fun startSignedIn() {
        deviceId = signIn()
        phone.sees("Link only your own device")
    }

    private fun reachApproval(other: ScriptedDevice) {
        phone.tap("Show a code")
        showCodeTo(other)
        phone.sees("Let this device in?")
    }

    private fun reachBrowser(): QrLogin {
        val otherPhone = QrLogin.signIn(SignInSetup(client)) {}
        phone.tap("Show a code")
        otherPhone.scanned(phone.shownCode())
        phone.sees("Type the two digits")
        phone.type(otherPhone.reaches<ScreenState.ShowCheckCode>().codes.checkCode)
        phone.tap("Continue")
        approveAsOwner()
        return otherPhone
    }

    @Test
    fun `by showing, though the token has expired, and then the app ends`() {
        server.expireAccessTokensOf(deviceId)
        linkByShowing()
        assertTrue(server.isTokenActive(stored()!!.session.accessToken()))
        phone.tap("Done")
        assertTrue(phone.activity.isFinishing)
    }

    @Test
    fun `by scanning, after the warning`() {
        phone.sees("Never scan a code that someone else has sent or shown you")
        assertNull(phone.camera)
        startByScanning(other)
        approveAsOwner()
        assertLinked(other)
    }

    @Test
    fun `someone who is not the owner cannot approve`() {
        reachApproval(other)
        phone.tap("Approve")
        ownerPrompt().onAuthenticationFailed()
        ownerPrompt().onAuthenticationError(BiometricPrompt.BIOMETRIC_ERROR_LOCKOUT, "Too many attempts")
        phone.sees("could not confirm that it is you")
        phone.tap("Refuse")
        phone.tap("Close")
        assertTrue(phone.activity.isFinishing)
        assertFalse(outcomeOf(other) is ScriptedOutcome.ReceivedSecrets)
        assertNull(shadowOf(phone.app).nextStartedActivity)
    }

    @Test
    fun `a late yes for one device does not approve the next`() {
        reachApproval(server.newDevice(ScriptedEnding.SUCCESS))
        phone.tap("Approve")
        val firstPrompt = ownerPrompt()
        phone.pressBack()
        reachApproval(other)
        assertNull(ShadowBiometricPrompt.showing)
        firstPrompt.onAuthenticationSucceeded(null)
        phone.passFrames(30)
        phone.tap("Refuse")
        assertFalse(outcomeOf(other) is ScriptedOutcome.ReceivedSecrets)
    }

    @Test
    fun `before Android 11 the lock screen confirms the owner`() {
        reachApproval(other)
        for (result in listOf(Activity.RESULT_CANCELED, Activity.RESULT_OK)) {
            onAndroid(Build.VERSION_CODES.Q) { phone.tap("Approve") }
            val lockScreen = shadowOf(phone.activity).nextStartedActivityForResult.intent
            assertEquals("android.app.action.CONFIRM_DEVICE_CREDENTIAL", lockScreen.action)
            shadowOf(phone.activity).receiveResult(lockScreen, result, null)
        }
        assertLinked(other)
    }

    @Test
    fun `with no screen lock it does not begin`() {
        phone.whileCovered { setScreenLock(false) }
        phone.sees("Set a screen lock first")
        assertFalse("Show a code" in phone.texts())
        phone.whileCovered { setScreenLock(true) }
        phone.button("Show a code")
    }

    @Test
    fun `a lost reply is not reported as a success`() {
        reachApproval(server.newDeviceLosingSecrets())
        approveAsOwner()
        phone.sees("Your keys left this device, and may have arrived")
    }

    @Test
    fun `a device that was signed out elsewhere is told so, and keeps no keys`() {
        server.signOut(deviceId)
        phone.tap("Show a code")
        phone.waitUntil("the error") {
            if ("Scan this with your other device" in phone.texts()) runCatching { showCodeTo(other) }
            "This device is signed out" in phone.texts()
        }
        assertNull(stored())
    }

    @Test
    fun `the page can always be opened again, also after it failed to`() {
        shadowOf(phone.app).checkActivities(true)
        reachBrowser().use {
            phone.sees("The page could not be opened")
            shadowOf(phone.app).checkActivities(false)
            repeat(2) {
                phone.tap("Open the page")
                assertEquals(Intent.ACTION_VIEW, shadowOf(phone.app).nextStartedActivity.action)
                phone.whileCovered {}
            }
        }
    }

    @Test
    fun `the browser opens once, and the service runs until the keys have left from behind it`() {
        val otherPhone = reachBrowser()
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
            otherPhone.answerAccount(otherPhone.update().questionId, true)
            val result = otherPhone.reaches<ScreenState.SignedIn>().result as LoginResult.KeyUploadPending
            assertEquals(masterKey, result.secrets.masterKey())
            phone.waitUntil("the service to stop") { service.isStoppedBySelf }
        }
        phone.sees("The device is linked")
    }
}
