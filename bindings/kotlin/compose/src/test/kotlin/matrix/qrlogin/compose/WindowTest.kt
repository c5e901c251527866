package matrix.qrlogin.compose

import android.Manifest
import android.view.MotionEvent
import android.view.WindowManager
import matrix.qrlogin.QrCode
import matrix.qrlogin.testkit.ServerConfig
import matrix.qrlogin.testkit.TestHomeserver
import org.junit.Assert.assertFalse
import org.junit.Assert.assertTrue
import org.junit.Test
import org.robolectric.Shadows.shadowOf
import java.io.File

class WindowTest : TenLinesTestBase() {
    private fun touch(label: String, flags: Int) {
        val place = phone.button(label).boundsInWindow.center
        val pointer = arrayOf(MotionEvent.PointerProperties().apply { id = 0 })
        val at = arrayOf(MotionEvent.PointerCoords())
        at[0].x = place.x
        at[0].y = place.y
        for (action in listOf(MotionEvent.ACTION_DOWN, MotionEvent.ACTION_UP)) {
            val event = MotionEvent.obtain(0, 0, action, 1, pointer, at, 0, 0, 1f, 1f, 0, 0, 0, flags)
            phone.activity.window.decorView.dispatchTouchEvent(event)
            phone.passFrames()
        }
    }

    @Test
    fun `a shown code has a warning, cannot be captured, and keeps the screen on`() {
        phone.button("Show a code")
        assertFalse(phone.staysAwake)
        showCodeFor(server.baseUrl())
        phone.shownCode()
        phone.sees("Never send your code to anyone")
        assertTrue(isWindowSecure)
        assertTrue(phone.staysAwake)
        phone.tap("Cancel")
        phone.button("Show a code")
        assertFalse(phone.staysAwake)
    }

    @Test
    fun `a touch through another app's window does nothing`() {
        touch("Show a code", MotionEvent.FLAG_WINDOW_IS_OBSCURED)
        assertFalse("Where is your account?" in phone.texts())
        touch("Show a code", flags = 0)
        assertTrue("Where is your account?" in phone.texts())
    }

    @Test
    fun `other apps' windows are hidden only while it is needed`() {
        fun hidesOverlays() = "HIDE_NON_SYSTEM_OVERLAY_WINDOWS" in phone.activity.window.attributes.toString()
        shadowOf(phone.app).grantPermissions(Manifest.permission.HIDE_OVERLAY_WINDOWS)
        phone.restart()
        phone.button("Show a code")
        assertTrue(hidesOverlays())
        phone.show {}
        assertFalse(hidesOverlays())
    }

    @Test
    fun `a window that the app had made secure stays so`() {
        phone.show {}
        phone.activity.window.addFlags(WindowManager.LayoutParams.FLAG_SECURE)
        phone.show { QrCodeImage(QrCode.fromScan(exampleCode()).modules()) }
        phone.show {}
        assertTrue(isWindowSecure)
    }

    @Test
    fun `the package makes no choice of certificates or plain HTTP`() {
        val manifest = File("src/main/AndroidManifest.xml").readText()
        assertFalse(Regex("networkSecurityConfig|usesCleartextTraffic") in manifest)
        TestHomeserver.start().use { plain ->
            showCodeFor(plain.baseUrl())
            phone.sees("An address was not safe")
        }
        phone.tap("Start again")
        TestHomeserver.start(ServerConfig(tls = true)).use { untrusted ->
            showCodeFor(untrusted.baseUrl())
            phone.sees("certificate is not trusted")
        }
    }
}
