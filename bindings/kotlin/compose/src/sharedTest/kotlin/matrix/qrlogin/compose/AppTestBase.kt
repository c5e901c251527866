package matrix.qrlogin.compose

import android.Manifest
import android.app.KeyguardManager
import android.os.Build
import androidx.activity.ComponentActivity
import kotlinx.coroutines.Dispatchers
import kotlinx.coroutines.MainScope
import kotlinx.coroutines.async
import kotlinx.coroutines.runBlocking
import matrix.qrlogin.QrLogin
import matrix.qrlogin.ScreenState
import matrix.qrlogin.testkit.ScriptedDevice
import matrix.qrlogin.testkit.ScriptedEnding
import matrix.qrlogin.testkit.ScriptedOutcome
import matrix.qrlogin.testkit.ServerConfig
import matrix.qrlogin.testkit.TestHomeserver
import org.junit.After
import org.junit.Assert.assertTrue
import org.junit.Before
import org.junit.Rule
import org.junit.rules.RuleChain
import org.junit.runner.RunWith
import org.robolectric.RobolectricTestRunner
import org.robolectric.Shadows.shadowOf
import org.robolectric.util.ReflectionHelpers
import java.security.KeyStore
import java.security.cert.CertificateFactory
import javax.net.ssl.HttpsURLConnection
import javax.net.ssl.SSLContext
import javax.net.ssl.TrustManagerFactory

/** A phone with a screen lock, a homeserver whose certificate it trusts, and the steps that most tests take. */
@RunWith(RobolectricTestRunner::class)
abstract class AppTestBase(activity: Class<out ComponentActivity>) {
    val keystore = TestKeystore()
    val phone = Phone(activity)

    @get:Rule
    val rules: RuleChain = RuleChain.outerRule(keystore).around(phone)

    open val config get() = ServerConfig()
    val server by lazy { TestHomeserver.start(config.copy(tls = true)) }
    val store get() = AccountStore(phone.app)

    @Before
    fun setUpPhone() {
        setScreenLock(true)
        val pem = server.caCertificatePem()!!.byteInputStream()
        val roots = KeyStore.getInstance(KeyStore.getDefaultType()).apply { load(null) }
        roots.setCertificateEntry("homeserver", CertificateFactory.getInstance("X.509").generateCertificate(pem))
        val trust = TrustManagerFactory.getInstance(TrustManagerFactory.getDefaultAlgorithm()).apply { init(roots) }
        val tls = SSLContext.getInstance("TLS").apply { init(null, trust.trustManagers, null) }
        HttpsURLConnection.setDefaultSSLSocketFactory(tls.socketFactory)
    }

    @After
    fun stopServer() = server.close()

    fun setScreenLock(isSet: Boolean) =
        shadowOf(phone.app.getSystemService(KeyguardManager::class.java)!!).setIsDeviceSecure(isSet)

    fun allowCamera() = shadowOf(phone.app).grantPermissions(Manifest.permission.CAMERA)

    /** Waits for a call while the app goes on running. */
    fun <T> await(what: String, call: suspend () -> T): T {
        val answer = MainScope().async(Dispatchers.Default) { call() }
        phone.waitUntil(what) { answer.isCompleted }
        return runBlocking { answer.await() }
    }

    fun stored() = await("the store", store::read)

    fun outcomeOf(other: ScriptedDevice) = await("the other device to end", other::outcome)

    inline fun <reified T : ScreenState> QrLogin.reaches() =
        phone.waitFor("the other phone's ${T::class.simpleName}") { state() as? T }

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

    fun startByScanning(other: ScriptedDevice) {
        allowCamera()
        phone.tap("Scan a code")
        scanCodeOf(other)
    }

    fun showCodeFor(typed: String) {
        phone.tap("Show a code")
        phone.type(typed)
        phone.tap("Continue")
    }

    /** Goes through every screen of a sign-in, and returns the new device's ID. */
    fun signIn(): String {
        val other = server.existingDevice(ScriptedEnding.SUCCESS)
        startByScanning(other)
        phone.tap("Yes, it is mine")
        phone.tap("Done")
        return (outcomeOf(other) as ScriptedOutcome.SentSecrets).deviceId
    }

    /** Ends where the recovery key is asked for. */
    fun signInWithoutSecrets() {
        startByScanning(server.existingDeviceWithholdingSecrets())
        phone.tap("Yes, it is mine")
        phone.sees("Enter your recovery key")
    }

    fun ownerPrompt() = phone.waitFor("the biometric prompt") { ShadowBiometricPrompt.showing }

    fun approveAsOwner() {
        phone.tap("Approve")
        ownerPrompt().onAuthenticationSucceeded(null)
    }

    fun linkByShowing() {
        val other = server.newDevice(ScriptedEnding.SUCCESS)
        phone.tap("Show a code")
        showCodeTo(other)
        approveAsOwner()
        assertLinked(other)
    }

    fun assertLinked(other: ScriptedDevice) {
        phone.sees("The device is linked")
        val outcome = outcomeOf(other) as ScriptedOutcome.ReceivedSecrets
        assertTrue(outcome.hasBackupKey)
        phone.sees(outcome.deviceId)
    }
}

/** Makes the app take this Android for another while [action] runs. */
fun onAndroid(version: Int, action: () -> Unit) {
    val actual = Build.VERSION.SDK_INT
    ReflectionHelpers.setStaticField(Build.VERSION::class.java, "SDK_INT", version)
    try {
        action()
    } finally {
        ReflectionHelpers.setStaticField(Build.VERSION::class.java, "SDK_INT", actual)
    }
}
