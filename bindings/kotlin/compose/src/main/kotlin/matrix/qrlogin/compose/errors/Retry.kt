package matrix.qrlogin.compose

import matrix.qrlogin.Feature
import matrix.qrlogin.LoginException

/** What an error's screen offers beside closing. */
enum class Retry {
    /** Back to the choice of side. */
    START_AGAIN,

    /** The same, but it will hardly help, or the error is a warning. Closing is then the prominent button. */
    NOT_ADVISED,

    /** Straight to the camera. */
    SCAN,

    /** Straight to a new code. */
    SHOW_NEW_CODE,

    /** To the recovery key, for secrets that are current. */
    USE_RECOVERY_KEY,
    ;

    companion object {
        /** The one that suits [error]. */
        fun after(error: LoginException): Retry = with(error.forThePerson) {
            when {
                info.reason == "own_secrets_stale" -> USE_RECOVERY_KEY
                this is LoginException.CodeNoLongerValid -> SCAN
                this is LoginException.Unsupported && missing == listOf(Feature.RENDEZVOUS_PERMISSION) -> SCAN
                this is LoginException.ExpiredBeforeScan -> SHOW_NEW_CODE
                mayBeAnAttack() || willRecur() -> NOT_ADVISED
                else -> START_AGAIN
            }
        }
    }
}

private fun LoginException.mayBeAnAttack() = when (this) {
    is LoginException.WrongCheckCode, is LoginException.Insecure, is LoginException.CodeAlreadyUsed -> true
    is LoginException.UnsafeUrl, is LoginException.Tls -> true
    else -> false
}

private fun LoginException.willRecur() = when (this) {
    is LoginException.Unsupported, is LoginException.Misconfigured, is LoginException.UnexpectedMessage -> true
    is LoginException.Unauthorized, is LoginException.SecretsMismatch -> true
    is LoginException.InvalidInput, is LoginException.Refused -> true
    else -> info.reason.orEmpty().let { it.startsWith("account_") || it in lastingReasons }
}

private val lastingReasons = setOf("terms_not_accepted", "rendezvous_too_brief")
