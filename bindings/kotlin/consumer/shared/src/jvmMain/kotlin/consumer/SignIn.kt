package consumer

import kotlinx.coroutines.flow.first
import kotlinx.coroutines.flow.onCompletion
import matrix.qrlogin.ClientMetadata
import matrix.qrlogin.LoginException
import matrix.qrlogin.LoginOptions
import matrix.qrlogin.LoginResult
import matrix.qrlogin.QrLogin
import matrix.qrlogin.ScreenState
import matrix.qrlogin.SignInSetup
import matrix.qrlogin.updates

/** What the shortest login needs from the rest of an app. */
interface App {
    suspend fun store(result: LoginResult)
    fun showCamera(hint: String?, onScan: (ByteArray) -> Unit)
    fun showCodes(checkCode: String?, userCode: String?)
    fun askIfMine(userId: String, host: String, warn: Boolean, onAnswer: (Boolean) -> Unit)
    fun showSpinner()
    fun showError(error: LoginException, onRetry: () -> Unit)
}

/** Signs in by scanning, and returns once the person is signed in. Cancel the call when they leave the screen. */
suspend fun signIn(app: App, options: LoginOptions = LoginOptions()) {
    val client = ClientMetadata(clientName = "My app", clientUri = "https://example.org/")
    val login = QrLogin.signIn(SignInSetup(client), options) { result -> app.store(result) }
    login.updates().onCompletion { login.cancel() }.first { update ->
        when (val state = update.state) {
            is ScreenState.Ready -> app.showCamera(state.hint?.message, onScan = login::scanned)
            is ScreenState.ShowCheckCode -> app.showCodes(state.codes.checkCode, state.codes.userCode)
            is ScreenState.ShowUserCode -> app.showCodes(checkCode = null, state.prompt.code)
            is ScreenState.ConfirmAccount -> with(state.account) {
                app.askIfMine(userId, homeserverHost, warn = !userIdIsOnHomeserver) { isMine ->
                    login.answerAccount(update.questionId, isMine)
                }
            }
            is ScreenState.Failed -> app.showError(state.error, onRetry = login::startAgain)
            else -> app.showSpinner()
        }
        update.state is ScreenState.SignedIn
    }
}
