package sample.qrlogin

import matrix.qrlogin.Secrets
import matrix.qrlogin.Session
import matrix.qrlogin.testkit.ScriptedEnding
import org.junit.Assert.assertEquals
import org.junit.Assert.assertFalse
import org.junit.Assert.assertNotEquals
import org.junit.Assert.assertTrue
import org.junit.Before
import org.junit.Test
import java.io.File

class SessionTest : AppTestBase() {
    private val folder get() = File(phone.app.noBackupFilesDir, "vault")
    private lateinit var deviceId: String

    @Before
    fun startSignedIn() {
        deviceId = signIn()
    }

    private fun storedToken() = Session.restore(Vault(folder, phone.app::vaultKey).read("session")!!).accessToken()

    private fun assertSignedOut() {
        phone.sees("Sign in to Matrix")
        assertFalse(folder.exists())
    }

    @Test
    fun `the files show neither the token nor the keys`() {
        val files = folder.listFiles()!!.associate { it.name to it.readText(Charsets.ISO_8859_1) }
        assertEquals(setOf("session", "secrets"), files.keys)
        for (secret in listOf(storedToken(), Secrets.fromJson(server.secretsJson()).masterKey())) {
            assertTrue(files.values.none { secret in it })
        }
    }

    @Test
    fun `after a restart an expired token is refreshed, and the new one stored`() {
        val first = storedToken()
        server.expireAccessTokensOf(deviceId)
        phone.restart()
        phone.sees("Accepted by the homeserver")
        assertNotEquals(first, storedToken())
        assertTrue(server.isTokenActive(storedToken()))
    }

    @Test
    fun `after a restart it links a device, though its token expires first`() {
        phone.restart()
        phone.sees("Accepted by the homeserver")
        server.expireAccessTokensOf(deviceId)
        startLinkingByShowing()
        showCodeTo(server.newDevice(ScriptedEnding.SUCCESS))
        approveAsOwner()
        phone.sees("The device is linked")
        assertTrue(server.isTokenActive(storedToken()))
    }

    @Test
    fun `signing out ends the session on the server too`() {
        val token = storedToken()
        phone.tap("Sign out")
        assertSignedOut()
        assertFalse(server.isTokenActive(token))
        assertFalse(deviceId in server.deviceIds())
    }

    @Test
    fun `being signed out from elsewhere is noticed`() {
        phone.whileCovered { server.signOut(deviceId) }
        phone.sees("The homeserver has ended this session")
        assertSignedOut()
    }

    @Test
    fun `an outage signs nobody out, and a sign-out during it says what is left to do`() {
        server.stop()
        phone.restart()
        phone.sees("Could not be checked just now")
        phone.tap("Sign out")
        phone.sees("Remove the device $deviceId")
        assertSignedOut()
    }

    @Test
    fun `a damaged file is reported, and signing in again replaces it`() {
        File(folder, "session").appendText("!")
        phone.restart()
        phone.sees("The stored session could not be read")
        signIn()
        assertTrue(server.isTokenActive(storedToken()))
    }
}
