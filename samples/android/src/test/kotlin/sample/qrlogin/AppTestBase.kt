package sample.qrlogin

import android.Manifest
import android.app.KeyguardManager
import kotlinx.coroutines.Dispatchers
import kotlinx.coroutines.MainScope
import kotlinx.coroutines.async
import kotlinx.coroutines.runBlocking
import matrix.qrlogin.testkit.ScriptedDevice
import matrix.qrlogin.testkit.ScriptedEnding
import matrix.qrlogin.testkit.ScriptedOutcome
import matrix.qrlogin.testkit.TestHomeserver
import org.junit.After
import org.junit.Before
import org.junit.Rule
import org.junit.runner.RunWith
import org.robolectric.RobolectricTestRunner
import org.robolectric.Shadows.shadowOf

/** A phone with a screen lock, a homeserver, and the steps that most tests take. */
@RunWith(RobolectricTestRunner::class)
abstract class AppTestBase {
    @get:Rule
    val phone = Phone()
    val server = TestHomeserver.start()

    @Before
    fun setScreenLock() = setScreenLock(true)

    @After
    fun stopServer() = server.close()

    fun setScreenLock(isSet: Boolean) =
        shadowOf(phone.app.getSystemService(KeyguardManager::class.java)!!).setIsDeviceSecure(isSet)

    fun allowCamera() = shadowOf(phone.app).grantPermissions(Manifest.permission.CAMERA)

    /** Waits for the other device while the app goes on running. */
    fun <T> await(what: String, call: suspend () -> T): T {
        val answer = MainScope().async(Dispatchers.Default) { call() }
        phone.waitUntil(what) { answer.isCompleted }
        return runBlocking { answer.await() }
    }

    fun outcomeOf(other: ScriptedDevice) = await("the other device to end", other::outcome)

    fun scanCodeOf(other: ScriptedDevice) {
        phone.scan(other.showCode())
        other.enterCheckCode(phone.reads("[0-9]{2}"))
    }

    fun showCodeTo(other: ScriptedDevice) {
        other.scan(phone.shownCode())
        phone.sees("Type the two digits")
        phone.type(await("the check code", other::checkCode))
        phone.tap("Continue")
    }

    fun startSigningIn(other: ScriptedDevice) {
        allowCamera()
        phone.tap("Scan a code")
        scanCodeOf(other)
    }

    /** Ends on the account's screen, and returns the new device's ID. */
    fun signIn(): String {
        val other = server.existingDevice(ScriptedEnding.SUCCESS)
        startSigningIn(other)
        phone.tap("Yes, it is mine")
        phone.tap("Done")
        phone.sees("Accepted by the homeserver")
        return (outcomeOf(other) as ScriptedOutcome.SentSecrets).deviceId
    }

    fun startLinkingByShowing() {
        phone.tap("Link a device: show a code")
        phone.tap("The new device is mine")
    }

    fun approveAsOwner() {
        phone.tap("Approve")
        phone.waitFor("the biometric prompt") { ShadowBiometricPrompt.showing }.onAuthenticationSucceeded(null)
    }
}
