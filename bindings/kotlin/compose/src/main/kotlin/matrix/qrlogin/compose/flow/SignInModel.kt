package matrix.qrlogin.compose

import android.content.Context
import androidx.compose.runtime.Composable
import androidx.compose.runtime.getValue
import androidx.compose.runtime.mutableStateOf
import androidx.compose.runtime.setValue
import kotlinx.coroutines.launch
import matrix.qrlogin.LoginException
import matrix.qrlogin.LoginOptions
import matrix.qrlogin.QrLogin
import matrix.qrlogin.Role
import matrix.qrlogin.ScreenState
import matrix.qrlogin.SignInSetup

/** A sign-in: the store is read, the login runs, and the recovery key makes up for secrets that did not come. */
internal class SignInModel(
    context: Context,
    private val setup: SignInSetup,
    private val options: LoginOptions,
    private val store: SignInStore,
) : LoginModel(context) {
    private var storeError by mutableStateOf<LoginException?>(null)
    private var attempts by mutableStateOf<LoginAttempts?>(null)

    /** One that was stored already, or that the recovery key has completed. */
    private var account by mutableStateOf<SignedInAccount?>(null)
    private val recovery = RecoveryKeyEntry(this, Role.NEW_DEVICE, options)

    init {
        readStore()
    }

    /** An account is there if Android ended the app before the last screen, as while the person looks for their key. */
    private fun readStore(deletesFirst: Boolean = false) {
        storeError = null
        scope.launch {
            storeError = failureOf {
                if (deletesFirst) store.delete()
                account = store.read()
                if (account == null) attempts = LoginAttempts(this@SignInModel, Role.NEW_DEVICE, newLogin())
            }
        }
    }

    private fun newLogin() = QrLogin.signIn(setup, options) { store.save(SignedInAccount(it)) }

    @Composable
    fun screen(onFinished: (SignedInAccount?) -> Unit): LoginScreen {
        val close = { onFinished(null) }
        val signedIn = account ?: (attempts?.state as? ScreenState.SignedIn)?.let { SignedInAccount(it.result) }
        return when {
            signedIn == null -> attempts?.screen(close) ?: storeScreen(close)
            signedIn.secrets == null -> recoveryScreen(signedIn) {
                onFinished(signedIn.takeUnless { recovery.isSignedOut })
            }
            else -> LoginScreen.SignedIn(signedIn.session.userId()) { onFinished(signedIn) }
        }
    }

    private fun storeScreen(onClose: () -> Unit): LoginScreen {
        val error = storeError ?: return LoginScreen.Loading(onClose)
        return when (error.info.reason) {
            DAMAGED, TOO_NEW -> LoginScreen.UnreadableAccount(error, { readStore(deletesFirst = true) }, onClose)
            else -> LoginScreen.Failed(error, onRetry = { readStore() }, onClose = onClose)
        }
    }

    private fun recoveryScreen(signedIn: SignedInAccount, onClose: () -> Unit): LoginScreen {
        val session = signedIn.session
        return recovery.screen(session.account(), { store.accessToken(session, it) }, onClose) { secrets ->
            store.addSecrets(session, secrets)
            account = SignedInAccount(session, secrets, signedIn.loginResult)
        }
    }
}
