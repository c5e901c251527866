package sample.qrlogin

import android.hardware.biometrics.BiometricPrompt
import android.os.CancellationSignal
import org.robolectric.annotation.Implementation
import org.robolectric.annotation.Implements
import java.util.concurrent.Executor
import javax.crypto.KeyGenerator
import javax.crypto.SecretKey

/** The app with what Robolectric lacks: a Keystore, and Android 17's rule for local networks. */
class TestApp : SampleApp() {
    private val key = KeyGenerator.getInstance("AES").generateKey()

    @Volatile
    var isLoopbackLocal = false

    override val options get() = super.options.copy(allowPlainHttp = true)

    override fun vaultKey(): SecretKey = key

    override fun needsLocalNetworkPermission(host: String) = isLoopbackLocal && host == "127.0.0.1"
}

/** Keeps the prompt that is showing, for a test to answer. */
@Implements(BiometricPrompt::class)
class ShadowBiometricPrompt {
    @Implementation
    @Suppress("unused", "UNUSED_PARAMETER")
    fun authenticate(cancel: CancellationSignal, executor: Executor, callback: BiometricPrompt.AuthenticationCallback) {
        showing = callback
        cancel.setOnCancelListener { showing = null }
    }

    companion object {
        var showing: BiometricPrompt.AuthenticationCallback? = null
    }
}
