package matrix.qrlogin.compose

import android.app.Activity
import android.app.KeyguardManager
import android.content.Context
import android.hardware.biometrics.BiometricManager.Authenticators
import android.hardware.biometrics.BiometricPrompt
import android.os.Build
import android.os.CancellationSignal
import androidx.activity.compose.rememberLauncherForActivityResult
import androidx.activity.result.contract.ActivityResultContracts.StartActivityForResult
import androidx.annotation.RequiresApi
import androidx.compose.runtime.Composable
import androidx.compose.runtime.DisposableEffect
import androidx.compose.runtime.key
import androidx.compose.runtime.remember
import androidx.compose.ui.platform.LocalContext
import androidx.compose.ui.res.stringResource

private val Context.keyguard get() = checkNotNull(getSystemService(KeyguardManager::class.java))

/** Without a screen lock, [rememberOwnerCheck] confirms nobody. */
fun Context.hasScreenLock(): Boolean = keyguard.isDeviceSecure

/**
 * Returns a function that asks for the owner's biometrics or screen lock. The prompt goes with its question.
 *
 * @param questionId is that of the `ScreenUpdate` on screen.
 * @param onFailed is not called if the person only dismisses the prompt.
 * @param onConfirmed gets the ID for which the owner was asked. Pass it to `QrLogin.answerApproval`.
 */
@Composable
fun rememberOwnerCheck(questionId: Long, onFailed: () -> Unit = {}, onConfirmed: (Long) -> Unit): () -> Unit =
    key(questionId) {
        val context = LocalContext.current
        val title = stringResource(R.string.qr_login_approve_reason)
        val prompts = remember { mutableListOf<CancellationSignal>() }
        DisposableEffect(Unit) { onDispose { prompts.forEach(CancellationSignal::cancel) } }
        val lockScreen = rememberLauncherForActivityResult(StartActivityForResult()) { result ->
            if (result.resultCode == Activity.RESULT_OK) onConfirmed(questionId)
        }
        val ask: () -> Unit = {
            if (Build.VERSION.SDK_INT >= Build.VERSION_CODES.R) {
                prompts += Biometrics(onFailed) { onConfirmed(questionId) }.ask(context, title)
            } else {
                @Suppress("DEPRECATION") // BiometricPrompt cannot yet ask for a strong biometric or the lock.
                context.keyguard.createConfirmDeviceCredentialIntent(title, null)?.let(lockScreen::launch) ?: onFailed()
            }
        }
        ask
    }

@RequiresApi(Build.VERSION_CODES.R)
private class Biometrics(private val onFailed: () -> Unit, private val onConfirmed: () -> Unit) :
    BiometricPrompt.AuthenticationCallback() {
    fun ask(context: Context, title: String) = CancellationSignal().also { dismissal ->
        BiometricPrompt.Builder(context)
            .setTitle(title)
            .setAllowedAuthenticators(Authenticators.BIOMETRIC_STRONG or Authenticators.DEVICE_CREDENTIAL)
            .build()
            .authenticate(dismissal, context.mainExecutor, this)
    }

    override fun onAuthenticationSucceeded(result: BiometricPrompt.AuthenticationResult?) = onConfirmed()

    override fun onAuthenticationError(code: Int, message: CharSequence?) {
        val dismissals = setOf(BiometricPrompt.BIOMETRIC_ERROR_USER_CANCELED, BiometricPrompt.BIOMETRIC_ERROR_CANCELED)
        if (code !in dismissals) onFailed()
    }
}
