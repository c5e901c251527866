package matrix.qrlogin.compose

import android.app.Service
import android.hardware.biometrics.BiometricPrompt
import android.os.CancellationSignal
import android.security.keystore.KeyGenParameterSpec
import org.junit.rules.ExternalResource
import org.robolectric.annotation.Implementation
import org.robolectric.annotation.Implements
import java.io.InputStream
import java.io.OutputStream
import java.security.Key
import java.security.KeyStoreSpi
import java.security.Provider
import java.security.SecureRandom
import java.security.Security
import java.security.cert.Certificate
import java.security.spec.AlgorithmParameterSpec
import java.util.Collections
import java.util.concurrent.Executor
import javax.crypto.KeyGeneratorSpi
import javax.crypto.SecretKey
import javax.crypto.spec.SecretKeySpec

/** Keeps the prompt that is showing, for a test to answer. */
@Implements(BiometricPrompt::class)
class ShadowBiometricPrompt {
    @Implementation
    @Suppress("unused", "UNUSED_PARAMETER")
    fun authenticate(cancel: CancellationSignal, executor: Executor, callback: BiometricPrompt.AuthenticationCallback) {
        showing = callback
        cancel.setOnCancelListener { if (showing === callback) showing = null }
    }

    companion object {
        var showing: BiometricPrompt.AuthenticationCallback? = null
    }
}

/** Robolectric has no Android Keystore. This one keeps ordinary keys in memory, and proves nothing about a real one. */
class TestKeystore : ExternalResource() {
    val keys: MutableMap<String, SecretKey> = Collections.synchronizedMap(mutableMapOf())

    @Volatile
    var isBusy = false

    @Suppress("DEPRECATION")
    private val provider = object : Provider("AndroidKeyStore", 1.0, "For tests") {
        init {
            offer("KeyStore", "AndroidKeyStore", ::Store)
            offer("KeyGenerator", "AES", ::Generator)
        }

        fun offer(type: String, algorithm: String, create: () -> Any) = putService(
            object : Service(this, type, algorithm, type, null, null) {
                override fun newInstance(parameter: Any?) = create()
            },
        )
    }

    override fun before() {
        Security.addProvider(provider)
    }

    override fun after() = Security.removeProvider(provider.name)

    private inner class Generator : KeyGeneratorSpi() {
        private lateinit var spec: KeyGenParameterSpec

        override fun engineInit(spec: AlgorithmParameterSpec, random: SecureRandom?) {
            this.spec = spec as KeyGenParameterSpec
        }

        override fun engineGenerateKey() =
            SecretKeySpec(SecureRandom().generateSeed(spec.keySize / 8), "AES").also { keys[spec.keystoreAlias] = it }

        override fun engineInit(random: SecureRandom?) = unused()
        override fun engineInit(size: Int, random: SecureRandom?) = unused()
    }

    private inner class Store : KeyStoreSpi() {
        override fun engineGetKey(alias: String, password: CharArray?) =
            if (isBusy) throw java.security.UnrecoverableKeyException("The Keystore is busy") else keys[alias]

        override fun engineDeleteEntry(alias: String) {
            keys -= alias
        }

        override fun engineLoad(stream: InputStream?, password: CharArray?) {}
        override fun engineGetCertificateChain(alias: String) = unused()
        override fun engineGetCertificate(alias: String) = unused()
        override fun engineGetCreationDate(alias: String) = unused()
        override fun engineSetKeyEntry(alias: String, key: Key, secret: CharArray?, chain: Array<Certificate>?) =
            unused()
        override fun engineSetKeyEntry(alias: String, key: ByteArray, chain: Array<Certificate>?) = unused()
        override fun engineSetCertificateEntry(alias: String, certificate: Certificate) = unused()
        override fun engineAliases() = unused()
        override fun engineContainsAlias(alias: String) = unused()
        override fun engineSize() = unused()
        override fun engineIsKeyEntry(alias: String) = unused()
        override fun engineIsCertificateEntry(alias: String) = unused()
        override fun engineGetCertificateAlias(certificate: Certificate) = unused()
        override fun engineStore(stream: OutputStream?, password: CharArray?) = unused()
    }
}

private fun unused(): Nothing = throw UnsupportedOperationException()
