package sample.qrlogin

import android.content.Intent
import androidx.test.platform.app.InstrumentationRegistry
import kotlinx.coroutines.flow.first
import kotlinx.coroutines.runBlocking
import kotlinx.coroutines.withTimeout
import matrix.qrlogin.LoginOptions
import matrix.qrlogin.QrLogin
import matrix.qrlogin.ScreenState
import matrix.qrlogin.SignInSetup
import matrix.qrlogin.compose.AccountStore
import matrix.qrlogin.compose.SignedInAccount
import matrix.qrlogin.testkit.ScriptedEnding
import matrix.qrlogin.testkit.TestHomeserver
import matrix.qrlogin.updates
import org.junit.Assert.assertEquals
import org.junit.Assert.assertFalse
import org.junit.Test

/** What only a phone or an emulator can show: the library on ART, Android's HTTP, and the Keystore. */
open class DeviceTest {
    private val instrumentation = InstrumentationRegistry.getInstrumentation()
    private val app = instrumentation.targetContext.applicationContext

    @Test
    fun opens() {
        val intent = Intent(app, MainActivity::class.java).addFlags(Intent.FLAG_ACTIVITY_NEW_TASK)
        val activity = instrumentation.startActivitySync(intent)
        instrumentation.waitForIdleSync()
        assertFalse(activity.isFinishing)
        activity.finish()
    }

    @Test
    fun signsInAndRestoresTheSession() = TestHomeserver.start().use { server ->
        val options = LoginOptions(allowPlainHttp = true)
        val store = AccountStore(app, options, name = "test")
        val other = server.existingDevice(ScriptedEnding.SUCCESS)
        val login = QrLogin.signIn(SignInSetup(client), options) { store.save(SignedInAccount(it)) }
        runBlocking {
            withTimeout(60_000) {
                store.delete()
                login.scanned(other.showCode())
                val shown = login.updates().first { it.state is ScreenState.ShowCheckCode }.state
                other.enterCheckCode((shown as ScreenState.ShowCheckCode).codes.checkCode)
                login.answerAccount(login.updates().first { it.state is ScreenState.ConfirmAccount }.questionId, true)
                login.updates().first { it.state is ScreenState.SignedIn }
            }
            assertEquals(200, whoAmI(store.read()!!.session, store))
        }
    }
}
