package matrix.qrlogin.compose

import android.Manifest
import android.os.Build
import androidx.compose.material3.Text
import com.google.zxing.BarcodeFormat
import com.google.zxing.qrcode.QRCodeWriter
import matrix.qrlogin.testkit.ScriptedEnding
import org.junit.Assert.assertEquals
import org.junit.Assert.assertFalse
import org.junit.Assert.assertNull
import org.junit.Assert.assertTrue
import org.junit.Test

class SignInTest : TenLinesTestBase() {
    private val other by lazy { server.existingDevice(ScriptedEnding.SUCCESS) }

    @Test
    fun `by scanning, after allowing the camera`() {
        phone.tap("Scan a code")
        assertNull(phone.camera)
        assertEquals(Manifest.permission.CAMERA, phone.answerPermission(isGranted = true))
        phone.sees("Never scan a code that someone else")
        scanCodeOf(other)
        phone.sees("Is this your account?")
        assertTrue(phone.texts().containsAll(listOf(server.userId(), server.serverName())))
        phone.reads("Time left: [0-9]+:[0-5][0-9]")
        confirmAndAssertSignedIn()
        assertEquals("My app on ${Build.MODEL}", server.deviceName(stored()!!.session.deviceId()))
    }

    @Test
    fun `by showing, after refusing the camera`() {
        phone.tap("Scan a code")
        phone.answerPermission(isGranted = false)
        phone.sees("Allow the camera")
        phone.tap("Back")
        showCodeFor(server.userId())
        showCodeTo(other)
        confirmAndAssertSignedIn()
    }

    @Test
    fun `a rotation at each step loses nothing`() {
        phone.tap("Show a code")
        phone.type(server.baseUrl())
        phone.rotate()
        phone.tap("Continue")
        val code = phone.shownCode()
        phone.rotate()
        other.scan(code)
        phone.sees("Type the two digits")
        phone.type(await("the check code", other::checkCode))
        phone.rotate()
        phone.tap("Continue")
        phone.sees("Is this your account?")
        phone.rotate()
        confirmAndAssertSignedIn()
    }

    @Test
    fun `a link gives a hint, and the camera goes on`() {
        allowCamera()
        phone.tap("Scan a code")
        val link = QRCodeWriter().encode("https://example.org/", BarcodeFormat.QR_CODE, 0, 0)
        phone.pointCameraAt(photograph(List(link.height) { y -> List(link.width) { x -> link[x, y] } }))
        phone.sees("That code is a web link")
        scanCodeOf(other)
        confirmAndAssertSignedIn()
    }

    @Test
    fun `each mistake in a server's name has its own words, under the field`() {
        phone.tap("Show a code")
        val mistakes =
            mapOf(" " to "No server was given", "a b" to "not a server’s name", "bü.test" to "special letters")
        for ((typed, words) in mistakes) {
            phone.type(typed)
            phone.tap("Continue")
            phone.sees(words)
            phone.sees("Where is your account?")
        }
    }

    @Test
    fun `an error keeps the developer's sentence behind Details, and it starts again`() {
        startByScanning(server.existingDevice(ScriptedEnding.DENIED))
        phone.sees("The sign-in was declined")
        val before = phone.texts()
        phone.tap("Details")
        assertEquals(2, (phone.texts() - before.toSet()).size)
        phone.button("Copy the log")
        phone.tap("Start again")
        startByScanning(other)
        confirmAndAssertSignedIn()
    }

    @Test
    fun `a no keeps nothing, and the app can end`() {
        startByScanning(other)
        phone.tap("No, stop")
        phone.tap("Close")
        assertTrue(phone.activity.isFinishing)
        assertNull(stored())
        phone.waitUntil("the token to be revoked") { server.deviceIds() == listOf(server.deviceId()) }
    }

    @Test
    fun `a no that the server does not hear names the device that may be left`() {
        startByScanning(other)
        phone.sees("Is this your account?")
        val deviceId = (server.deviceIds() - server.deviceId()).single()
        server.stop()
        phone.tap("No, stop")
        phone.sees("A device may still be signed in")
        phone.sees(deviceId)
        assertNull(phone.camera)
        phone.tap("Got it")
        phone.sees("Sign in with a QR code")
    }

    @Test
    fun `going back withdraws the code, and then leaves`() {
        showCodeFor(server.baseUrl())
        phone.shownCode()
        phone.pressBack()
        phone.sees("Sign in with a QR code")
        phone.waitUntil("the code to be withdrawn") { server.openRendezvousCount() == 0u }
        assertFalse(phone.activity.isFinishing)
        phone.pressBack()
        assertTrue(phone.activity.isFinishing)
    }

    @Test
    fun `a code that nobody can see is withdrawn, and a new one comes back`() {
        showCodeFor(server.baseUrl())
        val first = phone.shownCode()
        phone.whileCovered { phone.waitUntil("the code to be withdrawn") { server.openRendezvousCount() == 0u } }
        assertFalse(first.contentEquals(phone.shownCode()))
        showCodeTo(other)
        confirmAndAssertSignedIn()
    }

    @Test
    fun `a view that the app removes cancels its login, and gives the window back`() {
        showCodeFor(server.baseUrl())
        phone.shownCode()
        phone.show { Text("Something else") }
        phone.waitUntil("the code to be withdrawn") { server.openRendezvousCount() == 0u }
        assertFalse(isWindowSecure)
        assertFalse(phone.staysAwake)
    }

    @Test
    fun `no digits on the other device ends the login, and says what that means`() {
        showCodeFor(server.baseUrl())
        other.scan(phone.shownCode())
        phone.tap("It shows no digits")
        phone.sees("Someone else may have scanned your code")
        phone.waitUntil("the session to end") { server.openRendezvousCount() == 0u }
        assertEquals(listOf(server.deviceId()), server.deviceIds())
        phone.tap("Start again")
        phone.sees("Sign in with a QR code")
    }

    @Test
    fun `digits of another script count`() {
        showCodeFor(server.baseUrl())
        other.scan(phone.shownCode())
        phone.sees("Type the two digits")
        phone.type(await("the check code", other::checkCode).map { '٠' + it.digitToInt() }.joinToString(""))
        phone.tap("Continue")
        confirmAndAssertSignedIn()
    }
}
