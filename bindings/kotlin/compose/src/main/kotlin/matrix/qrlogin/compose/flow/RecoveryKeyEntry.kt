package matrix.qrlogin.compose

import androidx.compose.runtime.getValue
import androidx.compose.runtime.mutableStateOf
import androidx.compose.runtime.setValue
import kotlinx.coroutines.launch
import matrix.qrlogin.AccessTokenSource
import matrix.qrlogin.Account
import matrix.qrlogin.LoginException
import matrix.qrlogin.LoginOptions
import matrix.qrlogin.Role
import matrix.qrlogin.Secrets
import matrix.qrlogin.TokenRequest
import matrix.qrlogin.recoverSecrets

/** The recovery key while it is typed and checked. It is held here, as saved state would hand it to the system. */
internal class RecoveryKeyEntry(
    private val model: LoginModel,
    private val role: Role,
    private val options: LoginOptions,
) {
    private var typed by mutableStateOf("")
    private var isChecking by mutableStateOf(false)
    private var error by mutableStateOf<LoginException?>(null)

    /** The refresh was refused, so the account is no longer one to go on with. */
    var isSignedOut = false
        private set

    fun screen(
        account: Account,
        tokens: AccessTokenSource,
        onClose: () -> Unit,
        onRecovered: suspend (Secrets) -> Unit,
    ) = LoginScreen.RecoveryKey(
        role,
        typed,
        isChecking,
        error,
        onTyped = { typed = it },
        onContinue = { check { onRecovered(recover(account, tokens, typed)) } },
        onClose = onClose,
    )

    private fun check(work: suspend () -> Unit) {
        if (isChecking) return
        isChecking = true
        error = null
        model.scope.launch {
            error = failureOf { work() }
            if (error == null) typed = ""
            val refusal = error as? LoginException.Unauthorized
            if (refusal != null && refusal.info.reason != "access_token_refused") isSignedOut = true
            isChecking = false
        }
    }

    private suspend fun recover(account: Account, tokens: AccessTokenSource, key: String): Secrets {
        model.localNetwork.askIfLocal(account.homeserverUrl)
        val token = tokens.accessToken(TokenRequest(lastWasRefused = false))
        return try {
            recoverSecrets(account, token, key, options)
        } catch (_: LoginException.Unauthorized) {
            recoverSecrets(account, tokens.accessToken(TokenRequest(lastWasRefused = true)), key, options)
        }
    }
}
