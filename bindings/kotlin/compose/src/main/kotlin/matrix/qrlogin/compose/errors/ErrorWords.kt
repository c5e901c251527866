package matrix.qrlogin.compose

import android.annotation.SuppressLint
import android.content.res.Resources
import androidx.compose.runtime.Composable
import androidx.compose.runtime.remember
import androidx.compose.ui.platform.LocalConfiguration
import androidx.compose.ui.platform.LocalContext
import matrix.qrlogin.Feature
import matrix.qrlogin.LoginException

/** What to tell the person of an error, in their language. */
data class ErrorWords(val title: String, val nextStep: String)

/** The words for [error]: those of its reason if there are any, and otherwise those of its case and problem. */
@SuppressLint("DiscouragedApi") // A table of every resource would only repeat its name.
fun errorWords(resources: Resources, error: LoginException): ErrorWords {
    val owner = resources.getResourcePackageName(R.string.qr_login_error_callback_failed_title)
    val names = with(error.forThePerson) { listOfNotNull(info.reason, caseAndProblem()) }

    fun find(part: String, fallback: Int): String {
        val found = names.map { resources.getIdentifier("qr_login_error_${it}_$part", "string", owner) }
        return resources.getString(found.firstOrNull { it != 0 } ?: fallback)
    }
    return ErrorWords(
        find("title", R.string.qr_login_error_callback_failed_title),
        find("next", R.string.qr_login_error_callback_failed_next),
    )
}

/** The same, in a composition. */
@Composable
fun errorWords(error: LoginException): ErrorWords {
    val resources = LocalContext.current.resources
    return remember(error, resources, LocalConfiguration.current) { errorWords(resources, error) }
}

/** A callback that failed with one of our errors, such as a refresh that found the device signed out, is that error. */
internal val LoginException.forThePerson: LoginException
    get() = (cause as? LoginException)?.takeIf { this is LoginException.CallbackFailed } ?: this

/** Spelt out, since R8 renames the classes. */
private fun LoginException.caseAndProblem(): String = when (this) {
    is LoginException.NotALoginCode -> "not_a_login_code_${problem.name.lowercase()}"
    is LoginException.Unsupported -> "unsupported_${(missing.firstOrNull() ?: Feature.RENDEZVOUS).name.lowercase()}"
    is LoginException.Network -> "network_${problem.name.lowercase()}"
    is LoginException.Misconfigured -> "misconfigured_${problem.name.lowercase()}"
    is LoginException.InvalidInput -> "invalid_input"
    is LoginException.SameRole -> "same_role"
    is LoginException.CodeNoLongerValid -> "code_no_longer_valid"
    is LoginException.CodeAlreadyUsed -> "code_already_used"
    is LoginException.WrongCheckCode -> "wrong_check_code"
    is LoginException.Insecure -> "insecure"
    is LoginException.UnsafeUrl -> "unsafe_url"
    is LoginException.Declined -> "declined"
    is LoginException.Refused -> "refused"
    is LoginException.Cancelled -> "cancelled"
    is LoginException.CancelledByOtherDevice -> "cancelled_by_other_device"
    is LoginException.ClosedByOtherDevice -> "closed_by_other_device"
    is LoginException.ExpiredBeforeScan -> "expired_before_scan"
    is LoginException.ExpiredAfterScan -> "expired_after_scan"
    is LoginException.AuthorizationExpired -> "authorization_expired"
    is LoginException.DeviceIdInUse -> "device_id_in_use"
    is LoginException.DeviceNotFound -> "device_not_found"
    is LoginException.OtherDeviceFailed -> "other_device_failed"
    is LoginException.UnexpectedMessage -> "unexpected_message"
    is LoginException.SecretsMismatch -> "secrets_mismatch"
    is LoginException.Unauthorized -> "unauthorized"
    is LoginException.TokenLost -> "token_lost"
    is LoginException.Tls -> "tls"
    is LoginException.Server -> "server"
    is LoginException.CallbackFailed -> "callback_failed"
}
