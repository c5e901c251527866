package matrix.qrlogin.compose

import matrix.qrlogin.AccountConfirmation
import matrix.qrlogin.CodesToShow
import matrix.qrlogin.LinkResult
import matrix.qrlogin.LoginApproval
import matrix.qrlogin.LoginException
import matrix.qrlogin.Role
import matrix.qrlogin.Stage

/**
 * One screen: what it shows, and what its buttons do. It holds no native object, so a preview can make any of them.
 *
 * More may be added, so a `when` needs an `else`. The owner check, the browser, the back button and the window's
 * protection are outside the screens, and work the same with a replaced one. A `deadlineMs` is when the time for the
 * step runs out, as [System.currentTimeMillis] counts.
 */
sealed class LoginScreen(internal val onSystemBack: () -> Unit) {
    /** The moment in which the store is read. */
    internal class Loading(onClose: () -> Unit) : LoginScreen(onClose)

    /** The store holds an account that cannot be opened. [onDelete] loses it for good. */
    class UnreadableAccount(val error: LoginException, val onDelete: () -> Unit = {}, val onClose: () -> Unit = {}) :
        LoginScreen(onClose)

    /** Linking needs a screen lock, by which to tell the owner. */
    class NoScreenLock(val onClose: () -> Unit = {}) : LoginScreen(onClose)

    /** The choice of side. An existing device must warn never to scan a stranger's code, or to send its own. */
    class Start(
        val role: Role,
        val onScan: () -> Unit = {},
        val onShow: () -> Unit = {},
        val onClose: () -> Unit = {},
    ) : LoginScreen(onClose)

    /** Asks a new device that will show a code for its server. */
    class Server(
        val typed: String = "",
        val error: LoginException? = null,
        val onTyped: (String) -> Unit = {},
        val onContinue: () -> Unit = {},
        val onBack: () -> Unit = {},
    ) : LoginScreen(onBack)

    /** The camera, which is allowed. [hint] says why the last code was of no use. */
    class Scan(
        val role: Role,
        val hint: LoginException? = null,
        val onScanned: (ByteArray) -> Unit = {},
        val onBack: () -> Unit = {},
    ) : LoginScreen(onBack)

    /** The camera is not allowed, or not yet. */
    class CameraRefused(val onBack: () -> Unit = {}) : LoginScreen(onBack)

    /** The QR code, for [QrCodeImage]. It must warn never to send the code to anyone. */
    class Code(
        val role: Role,
        val modules: List<List<Boolean>>,
        val deadlineMs: Long? = null,
        val onCancel: () -> Unit = {},
    ) : LoginScreen(onCancel)

    /** There is nothing for the person to do. */
    class Working(val stage: Stage, val deadlineMs: Long? = null, val onCancel: () -> Unit = {}) :
        LoginScreen(onCancel)

    /** The secrets are overdue. [onContinue] signs in without them. */
    class OtherDeviceSilent(
        val deadlineMs: Long? = null,
        val onContinue: () -> Unit = {},
        val onCancel: () -> Unit = {},
    ) : LoginScreen(onCancel)

    /** The two digits to type on the other device. */
    class CheckCode(val codes: CodesToShow, val deadlineMs: Long? = null, val onCancel: () -> Unit = {}) :
        LoginScreen(onCancel)

    /** Asks for the other device's two digits. There is one guess. [onNoDigits] cancels, and leads to [NoDigits]. */
    class EnterCheckCode(
        val lastWasNotTwoDigits: Boolean = false,
        val deadlineMs: Long? = null,
        val onEnter: (String) -> Unit = {},
        val onNoDigits: () -> Unit = {},
        val onCancel: () -> Unit = {},
    ) : LoginScreen(onCancel)

    /** Says that someone else may have scanned the code. */
    class NoDigits(val onStartAgain: () -> Unit = {}, val onClose: () -> Unit = {}) : LoginScreen(onClose)

    /** The code that the consent page may ask for. */
    class UserCode(
        val code: String,
        val secretsCannotCome: Boolean = false,
        val deadlineMs: Long? = null,
        val onCancel: () -> Unit = {},
    ) : LoginScreen(onCancel)

    /** [onApprove] runs the owner check, and approves only if that passes. Warn if the page is not the issuer's. */
    class Approve(
        val approval: LoginApproval,
        val ownerCheckFailed: Boolean = false,
        val deadlineMs: Long? = null,
        val onApprove: () -> Unit = {},
        val onRefuse: () -> Unit = {},
    ) : LoginScreen(onRefuse)

    /** Lies behind the consent page, which [onOpen] opens again. */
    class Browser(
        val openingFailed: Boolean = false,
        val deadlineMs: Long? = null,
        val onOpen: () -> Unit = {},
        val onCancel: () -> Unit = {},
    ) : LoginScreen(onCancel)

    /** Show the user ID and the host, and warn if they do not belong together. */
    class ConfirmAccount(
        val account: AccountConfirmation,
        val secretsCannotCome: Boolean = false,
        val deadlineMs: Long? = null,
        val onYes: () -> Unit = {},
        val onNo: () -> Unit = {},
        val onCancel: () -> Unit = {},
    ) : LoginScreen(onCancel)

    /** Asks for the recovery key or passphrase. Keep [typed] out of saved state and logs. */
    class RecoveryKey(
        val role: Role,
        val typed: String = "",
        val isChecking: Boolean = false,
        val error: LoginException? = null,
        val onTyped: (String) -> Unit = {},
        val onContinue: () -> Unit = {},
        val onClose: () -> Unit = {},
    ) : LoginScreen(onClose)

    /** This device is signed in, and has the secrets. */
    class SignedIn(val userId: String, val onDone: () -> Unit = {}) : LoginScreen(onDone)

    /** The secrets were sent, or may have been. */
    class Linked(val result: LinkResult, val onDone: () -> Unit = {}) : LoginScreen(onDone)

    /** A cancelled login may have left this device in the account. */
    class StrayDevice(val deviceId: String, val onUnderstood: () -> Unit = {}) : LoginScreen(onUnderstood)

    /** An error. [onRetry] does what [retry] says. [log] is for a bug report, and holds nothing secret. */
    class Failed(
        val error: LoginException,
        val retry: Retry = Retry.after(error),
        val isLocalNetworkRefused: Boolean = false,
        val log: String = "",
        val onRetry: () -> Unit = {},
        val onClose: () -> Unit = {},
    ) : LoginScreen(onClose)
}
