package matrix.qrlogin.compose

import kotlinx.coroutines.runBlocking
import matrix.qrlogin.LoginException
import matrix.qrlogin.testkit.ScriptedEnding
import org.junit.Assert.assertArrayEquals
import org.junit.Assert.assertEquals
import org.junit.Assert.assertFalse
import org.junit.Assert.assertNull
import org.junit.Assert.assertThrows
import org.junit.Assert.assertTrue
import org.junit.Test
import java.io.File
import javax.crypto.spec.SecretKeySpec

class AccountStoreTest : TenLinesTestBase() {
    private val folder get() = File(phone.app.noBackupFilesDir, "matrix-qr-login")
    private val file get() = File(folder, "account")

    private fun failureOfRead() = assertThrows(LoginException::class.java) { stored() }.info.reason

    private fun assertNothingIsLeft() {
        assertEquals(listOf(".lock"), folder.list()!!.toList())
        assertEquals(0, keystore.keys.size)
    }

    private fun rewrite(change: (AccountRecord) -> AccountRecord) = runBlocking {
        AccountFile(phone.app, "account").locked { write(change(read()!!)) }
    }

    /** The file holds a test kit's account, as release 0.3.0 wrote it. It must always open: never write it anew. */
    @Test
    fun `the kept sample of version 1 opens`() {
        keystore.keys["matrix-qr-login.account"] = SecretKeySpec(ByteArray(32) { it.toByte() }, "AES")
        folder.mkdirs()
        file.writeBytes(javaClass.getResource("/account-v1.bin")!!.readBytes())
        val account = stored()!!
        assertEquals("4F2TR4BVNTNM", account.session.deviceId())
        assertEquals("jD1ADyyDqlnC520lHvjfbkdREHoF0jfrBT58sjxYVXc", account.secrets?.masterKey())
    }

    @Test
    fun `the file shows neither the token nor the keys`() {
        signIn()
        val content = file.readText(Charsets.ISO_8859_1)
        assertTrue(listOf(stored()!!.session.accessToken(), masterKey, "session").none { it in content })
    }

    @Test
    fun `an account that is too new is kept, and no sign-in starts over it`() {
        signIn()
        val original = file.readBytes()
        val laterSession = { file.writeBytes(original).also { rewrite { AccountRecord(laterSessionThan(it), null) } } }
        val laterFile = { file.writeBytes(byteArrayOf(2) + original.drop(1)) }
        for (write in listOf(laterSession, laterFile)) {
            write()
            val written = file.readBytes()
            phone.restart()
            phone.sees("A newer version saved a sign-in here")
            phone.tap("Close")
            assertArrayEquals(written, file.readBytes())
        }
        val laterRecord = """{"version":2}""".toByteArray()
        val error = assertThrows(LoginException::class.java) { AccountRecord.decode(laterRecord) }
        assertEquals(TOO_NEW, error.info.reason)
    }

    private fun laterSessionThan(record: AccountRecord) =
        record.session.copyOf().apply { this["matrix-qr-login-session".length] = 2 }

    @Test
    fun `a damaged account goes only when the person says so`() {
        signIn()
        file.appendText("!")
        assertEquals(DAMAGED, failureOfRead())
        keystore.keys.clear()
        assertEquals(DAMAGED, failureOfRead())
        phone.restart()
        phone.sees("The saved sign-in cannot be read")
        assertTrue(file.exists())
        phone.tap("Delete it and sign in")
        assertEquals(signIn(), stored()!!.session.deviceId())
    }

    @Test
    fun `a busy Keystore is not taken for damage`() {
        signIn()
        keystore.isBusy = true
        phone.restart()
        phone.sees("storage cannot be used")
        assertFalse("Delete it and sign in" in phone.texts())
        keystore.isBusy = false
        phone.tap("Start again")
        assertSignedInWithSecrets()
    }

    @Test
    fun `a failed write leaves no secret and no device`() {
        startByScanning(server.existingDevice(ScriptedEnding.SUCCESS))
        // A folder in its place keeps the file from being written.
        assertTrue(File(folder, "account.new").mkdir())
        phone.tap("Yes, it is mine")
        phone.sees("storage cannot be used")
        assertNothingIsLeft()
        assertEquals(listOf(server.deviceId()), server.deviceIds())
    }

    @Test
    fun `saving never overwrites an account, and another name is another account`() {
        signIn()
        val account = stored()!!
        val before = file.readBytes()
        assertThrows(LoginException::class.java) { runBlocking { store.save(SignedInAccount(account.session, null)) } }
        assertArrayEquals(before, file.readBytes())
        assertNull(runBlocking { AccountStore(phone.app, name = "second").read() })
        assertThrows(IllegalArgumentException::class.java) { AccountStore(phone.app, name = "../account") }
    }

    @Test
    fun `two copies of the session share one refresh, and the secrets stay`() {
        val deviceId = signIn()
        val (one, another) = List(2) { stored()!!.session }
        val expired = one.accessToken()
        server.expireAccessTokensOf(deviceId)
        val fresh = await("a refresh") { store.validAccessToken(one, refusedToken = expired) }
        assertEquals(fresh, await("the same") { store.validAccessToken(another, refusedToken = expired) })
        assertTrue(server.isTokenActive(fresh))
        assertEquals(masterKey, stored()!!.secrets?.masterKey())
    }

    @Test
    fun `signing out leaves nothing, and the old session cannot delete the next`() {
        val deviceId = signIn()
        val old = stored()!!.session
        await("the sign-out") { store.signOut(old) }
        assertNothingIsLeft()
        assertFalse(deviceId in server.deviceIds())
        phone.restart()
        val next = signIn()
        assertThrows(LoginException.Unauthorized::class.java) { await("a token") { store.validAccessToken(old) } }
        assertEquals(next, stored()!!.session.deviceId())
    }

    @Test
    fun `a sign-out that the server does not hear loses nothing`() {
        signIn()
        val session = stored()!!.session
        server.stop()
        assertThrows(LoginException.Network::class.java) { await("the sign-out") { store.signOut(session) } }
        assertEquals(masterKey, stored()!!.secrets?.masterKey())
    }
}
