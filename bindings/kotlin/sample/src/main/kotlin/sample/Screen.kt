package sample

import kotlinx.coroutines.CompletableDeferred
import matrix.qrlogin.LinkResult
import matrix.qrlogin.LoginApproval
import matrix.qrlogin.LoginException
import matrix.qrlogin.LoginResult
import matrix.qrlogin.QrCode
import kotlin.time.Duration

/** What to show. A UI is one `when` over this. */
sealed interface Screen {
    data object Start : Screen
    data object Working : Screen
    class ShowQrCode(val code: QrCode, val timeLeft: Duration) : Screen
    class ShowCheckCode(val code: String) : Screen
    class ShowUserCode(val code: String) : Screen
    class OpenBrowser(val url: String) : Screen

    /** The login waits for [answer]. */
    sealed class Question<T> : Screen {
        internal val reply = CompletableDeferred<T>()

        fun answer(value: T) {
            reply.complete(value)
        }
    }

    class EnterCheckCode(val lastWasNotTwoDigits: Boolean) : Question<String>()
    class ConfirmAccount(val userId: String) : Question<Boolean>()

    /** Ask for the owner's biometrics or passcode before answering yes. */
    class ApproveLogin(val login: LoginApproval) : Question<Boolean>()

    sealed interface Ended : Screen
    class SignedIn(val result: LoginResult) : Ended
    class Linked(val result: LinkResult) : Ended
    class Failed(val error: LoginException, val log: String) : Ended
}
