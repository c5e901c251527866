package sample.qrlogin

import matrix.qrlogin.compose.AppTestBase
import matrix.qrlogin.compose.save
import org.junit.Assert.assertEquals
import org.junit.Assert.assertNotEquals
import org.junit.Assert.assertNull
import org.junit.Before
import org.junit.Test

class SampleTest : AppTestBase(MainActivity::class.java) {
    private lateinit var deviceId: String

    @Before
    fun startSignedIn() {
        deviceId = signIn()
        phone.sees("Accepted by the homeserver")
    }

    private fun assertSignedOut() {
        phone.sees("Sign in with a QR code")
        assertNull(stored())
    }

    @Test
    fun `after a restart it refreshes its token, and links a device`() {
        val first = stored()!!.session.accessToken()
        server.expireAccessTokensOf(deviceId)
        phone.restart()
        phone.sees("Accepted by the homeserver")
        phone.screenshot().save("account")
        assertNotEquals(first, stored()!!.session.accessToken())
        phone.tap("Link a device")
        linkByShowing()
        phone.tap("Done")
        phone.sees("Your account")
    }

    @Test
    fun `signing out ends the session on the server too`() {
        phone.tap("Sign out")
        assertSignedOut()
        assertEquals(listOf(server.deviceId()), server.deviceIds())
    }

    @Test
    fun `being signed out from elsewhere is noticed`() {
        phone.whileCovered { server.signOut(deviceId) }
        phone.sees("This device is signed out")
        phone.tap("Close")
        assertSignedOut()
    }

    @Test
    fun `an outage signs nobody out, and a sign-out during it says what is left to do`() {
        server.stop()
        phone.restart()
        phone.sees("Could not be checked just now")
        phone.tap("Sign out")
        phone.sees("This device is still signed in")
        assertEquals(deviceId, stored()!!.session.deviceId())
        phone.tap("Delete its keys")
        assertSignedOut()
    }
}
