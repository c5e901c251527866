package sample.qrlogin

import android.Manifest
import android.os.Build
import com.google.zxing.BarcodeFormat
import com.google.zxing.qrcode.QRCodeWriter
import matrix.qrlogin.testkit.ScriptedEnding
import matrix.qrlogin.testkit.ScriptedOutcome
import org.junit.Assert.assertEquals
import org.junit.Assert.assertNull
import org.junit.Assert.assertTrue
import org.junit.Test

class SignInTest : AppTestBase() {
    private val other by lazy { server.existingDevice(ScriptedEnding.SUCCESS) }

    private fun confirmAndFinish() {
        phone.sees("Is this your account?")
        assertTrue(server.userId() in phone.texts())
        phone.reads("127\\.0\\.0\\.1.*")
        phone.tap("Yes, it is mine")
        phone.sees("it reads no messages")
        phone.tap("Done")
        phone.sees("Cross-signing keys and the backup key")
        phone.sees((outcomeOf(other) as ScriptedOutcome.SentSecrets).deviceId)
    }

    private fun showCode() {
        phone.tap("Show a code")
        phone.type(server.baseUrl())
        phone.tap("Continue")
    }

    @Test
    fun `by scanning, after allowing the camera`() {
        phone.tap("Scan a code")
        assertNull(phone.camera)
        assertEquals(Manifest.permission.CAMERA, phone.answerPermission(isGranted = true))
        scanCodeOf(other)
        confirmAndFinish()
    }

    @Test
    fun `by showing, after refusing the camera`() {
        phone.tap("Scan a code")
        phone.answerPermission(isGranted = false)
        phone.sees("Allow the camera")
        phone.tap("Back")
        showCode()
        showCodeTo(other)
        confirmAndFinish()
    }

    @Test
    fun `the account lists the device by the phone's model, which the app never gave`() {
        assertEquals("QR login sample on ${Build.MODEL}", server.deviceName(signIn()))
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
        confirmAndFinish()
    }

    @Test
    fun `a link gives a hint, and the camera goes on`() {
        allowCamera()
        phone.tap("Scan a code")
        val link = QRCodeWriter().encode("https://example.org/", BarcodeFormat.QR_CODE, 0, 0)
        phone.pointCameraAt(photograph(List(link.height) { y -> List(link.width) { x -> link[x, y] } }))
        phone.sees("a link to a web page")
        scanCodeOf(other)
        confirmAndFinish()
    }

    @Test
    fun `after an error it starts again`() {
        startSigningIn(server.existingDevice(ScriptedEnding.DENIED))
        phone.sees("The sign-in was declined")
        phone.tap("Start again")
        scanCodeOf(other)
        confirmAndFinish()
    }

    @Test
    fun `a stranger's account is refused, and nothing is kept`() {
        startSigningIn(other)
        phone.tap("No")
        phone.tap("Back")
        phone.restart()
        phone.sees("Sign in to Matrix")
        phone.waitUntil("the token to be revoked") { server.deviceIds() == listOf(server.deviceId()) }
    }

    @Test
    fun `going back withdraws the code, and then leaves`() {
        showCode()
        phone.shownCode()
        phone.pressBack()
        phone.sees("Where is your account?")
        phone.waitUntil("the code to be withdrawn") { server.openRendezvousCount() == 0u }
        phone.pressBack()
        phone.sees("Sign in to Matrix")
    }

    @Test
    fun `without the keys it says so, and offers no linking`() {
        startSigningIn(server.existingDeviceWithholdingSecrets())
        phone.tap("Yes, it is mine")
        phone.sees("keys did not arrive")
        phone.tap("Done")
        phone.sees("None, so this device cannot link another")
        assertTrue(phone.texts().none { it.startsWith("Link a device") })
    }

    @Test
    fun `a server on the local network is not contacted before the permission is given`() {
        phone.app.isLoopbackLocal = true
        showCode()
        phone.waitUntil("the question") { phone.app.localNetwork.access.value == LocalAccess.ASKING }
        assertEquals(0u, server.openRendezvousCount())
        assertEquals(ACCESS_LOCAL_NETWORK, phone.answerPermission(isGranted = true))
        showCodeTo(other)
        confirmAndFinish()
    }
}
