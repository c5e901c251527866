package matrix.qrlogin

import kotlinx.coroutines.Dispatchers
import kotlinx.coroutines.async
import kotlinx.coroutines.runBlocking
import okhttp3.OkHttpClient
import okhttp3.Request
import okhttp3.RequestBody.Companion.toRequestBody
import okio.ByteString.Companion.decodeHex
import org.junit.jupiter.api.Tag
import org.junit.jupiter.api.Test
import java.io.File
import java.util.concurrent.TimeUnit
import kotlin.test.assertEquals
import kotlin.test.assertIs
import kotlin.test.assertTrue

/** The control API is in tests/interop/README.md. */
@Tag("interop")
class InteropTest {
    private val client = OkHttpClient.Builder().readTimeout(2, TimeUnit.MINUTES).build()

    private fun setting(name: String) = checkNotNull(System.getenv(name)) { "Run this in tests/interop/with-stack." }

    private fun control(path: String, body: String = ""): Map<String, String> {
        val request = Request.Builder().url(setting("INTEROP_CONTROL_URL") + path).post(body.toRequestBody()).build()
        return client.newCall(request).execute().use { response ->
            val text = checkNotNull(response.body).string().trim()
            assertTrue(response.isSuccessful, text)
            text.lines().associate { it.substringBefore('=') to it.substringAfter('=') }
        }
    }

    @Test
    fun `a new device signs in on Synapse over HTTPS, and matrix-js-sdk sees it as cross-signed`() = runBlocking {
        val options = LoginOptions(extraCaCertificates = listOf(File(setting("INTEROP_CA_FILE")).readText()))
        val app = App()
        val shown = control("/logins")
        val path = "/logins/${shown.getValue("id")}"
        val person = async(Dispatchers.IO) { control("$path/check-code", app.checkCode.await()) }

        val code = QrCode.fromScan(shown.getValue("qr_hex").decodeHex().toByteArray())
        val result = NewDeviceLogin(app, options).scan(code, app)
        person.await()

        val (session, secrets) = assertIs<LoginResult.Verified>(result)
        val verdict = control("$path/verdict", session.deviceId())
        assertEquals(setting("INTEROP_HOMESERVER_URL"), session.homeserverUrl())
        assertEquals(shown.getValue("user_id"), session.userId())
        assertEquals("true", verdict.getValue("cross_signed"))
        assertEquals(verdict.getValue("backup_key"), secrets.backup()?.key())
        assertEquals(verdict.getValue("backup_version"), secrets.backup()?.version())
    }
}
