package matrix.qrlogin.compose

import android.content.Context
import androidx.compose.runtime.Composable
import androidx.compose.runtime.getValue
import androidx.compose.runtime.mutableStateOf
import androidx.compose.runtime.setValue
import kotlinx.coroutines.launch
import matrix.qrlogin.AccessTokenSource
import matrix.qrlogin.Account
import matrix.qrlogin.LinkResult
import matrix.qrlogin.LoginException
import matrix.qrlogin.LoginOptions
import matrix.qrlogin.QrLogin
import matrix.qrlogin.Role
import matrix.qrlogin.ScreenState
import matrix.qrlogin.Secrets

/** What linking needs of an account, wherever it is kept. */
internal class LinkingAccount(
    val account: Account,
    val secrets: Secrets?,
    val tokens: AccessTokenSource,
    val keepSecrets: suspend (Secrets) -> Unit,
)

/** A link: the account is read, the recovery key gives secrets if there are none, and the login runs. */
internal class LinkModel(
    context: Context,
    private val options: LoginOptions,
    private val readAccount: suspend () -> LinkingAccount,
) : LoginModel(context) {
    private var linking by mutableStateOf<LinkingAccount?>(null)
    private var readError by mutableStateOf<LoginException?>(null)
    private var attempts by mutableStateOf<LoginAttempts?>(null)
    private val recovery = RecoveryKeyEntry(this, Role.EXISTING_DEVICE, options)

    init {
        read()
    }

    private fun read() {
        readError = null
        scope.launch {
            readError = failureOf {
                val read = readAccount()
                if (read.secrets != null) linkWith(read, read.secrets)
                linking = read
            }
        }
    }

    private fun linkWith(linking: LinkingAccount, secrets: Secrets) {
        val login = QrLogin.linkDevice(linking.account, secrets, options, linking.tokens)
        attempts = LoginAttempts(this, Role.EXISTING_DEVICE, login, linking.account.homeserverUrl) { attempts = null }
    }

    @Composable
    fun screen(onFinished: (LinkResult?) -> Unit): LoginScreen {
        val close = { onFinished(null) }
        val (linking, attempts, error) = Triple(linking, attempts, readError)
        val state = attempts?.state
        val lacksScreenLock = !rememberOnResume(Context::hasScreenLock)
        return when {
            error != null -> LoginScreen.Failed(error, onRetry = ::read, onClose = close)
            linking == null -> LoginScreen.Loading(close)
            state is ScreenState.Linked -> LoginScreen.Linked(state.result) { onFinished(state.result) }
            lacksScreenLock && (state == null || state == ScreenState.Ready(null)) -> LoginScreen.NoScreenLock(close)
            attempts != null -> attempts.screen(close)
            else -> recoveryScreen(linking, close)
        }
    }

    private fun recoveryScreen(linking: LinkingAccount, onClose: () -> Unit) =
        recovery.screen(linking.account, linking.tokens, onClose) { secrets ->
            linking.keepSecrets(secrets)
            linkWith(linking, secrets)
        }
}
