package sample

import kotlinx.coroutines.CoroutineScope
import kotlinx.coroutines.flow.MutableStateFlow
import kotlinx.coroutines.flow.StateFlow
import kotlinx.coroutines.flow.update
import kotlinx.coroutines.launch
import matrix.qrlogin.Account
import matrix.qrlogin.AccountConfirmation
import matrix.qrlogin.CheckCodePrompt
import matrix.qrlogin.CheckCodeRequest
import matrix.qrlogin.ClientChoice
import matrix.qrlogin.ClientMetadata
import matrix.qrlogin.ClientRequest
import matrix.qrlogin.DeviceKeysRequest
import matrix.qrlogin.ExistingDevice
import matrix.qrlogin.ExistingDeviceLogin
import matrix.qrlogin.LinkResult
import matrix.qrlogin.LoginApproval
import matrix.qrlogin.LoginException
import matrix.qrlogin.LoginOptions
import matrix.qrlogin.LoginResult
import matrix.qrlogin.NewDevice
import matrix.qrlogin.NewDeviceLogin
import matrix.qrlogin.OpenUrlRequest
import matrix.qrlogin.QrCode
import matrix.qrlogin.QrCodePrompt
import matrix.qrlogin.ScanningScreen
import matrix.qrlogin.Secrets
import matrix.qrlogin.ShowingScreen
import matrix.qrlogin.TokenRequest
import matrix.qrlogin.UserCodePrompt

/** What the app knows before it is signed in. */
class SignedOut(val client: ClientMetadata, val deviceKeys: suspend (DeviceKeysRequest) -> String?)

/** What the app knows once it is signed in. */
class SignedIn(val account: Account, val secrets: Secrets, val accessToken: suspend (TokenRequest) -> String)

/**
 * The screen state of all four flows. Call it from the thread of [scope], which on Android is `viewModelScope`.
 * A start is ignored while a login runs, as a camera reports one code many times.
 */
class QrLoginViewModel(private val scope: CoroutineScope, private val options: LoginOptions = LoginOptions()) {
    private val state = MutableStateFlow<Screen>(Screen.Start)
    private var cancelLogin: (() -> Unit)? = null

    val screen: StateFlow<Screen> = state

    fun signInByShowing(app: SignedOut, server: String) = signIn(app) { show(server, codes) }
    fun signInByScanning(app: SignedOut, code: QrCode) = signIn(app) { scan(code, codes) }
    fun linkByShowing(app: SignedIn) = link(app) { show(codes) }
    fun linkByScanning(app: SignedIn, code: QrCode) = link(app) { scan(code, codes) }

    /** Unlike cancelling the coroutine, this still ends on a screen that says whether the secrets had left. */
    fun cancel() {
        cancelLogin?.invoke()
    }

    private fun signIn(app: SignedOut, run: suspend NewDeviceLogin.() -> LoginResult) {
        val device = object : NewDevice {
            override suspend fun chooseClient(request: ClientRequest) = ClientChoice.Register(app.client)
            override suspend fun showUserCode(prompt: UserCodePrompt) = display(Screen.ShowUserCode(prompt.code))
            override suspend fun confirmAccount(account: AccountConfirmation) =
                ask(Screen.ConfirmAccount(account.userId))
            override suspend fun deviceKeys(request: DeviceKeysRequest) = app.deviceKeys(request)
        }
        val login = NewDeviceLogin(device, options)
        start(login, login::cancel, login::log) { Screen.SignedIn(login.run()) }
    }

    private fun link(app: SignedIn, run: suspend ExistingDeviceLogin.() -> LinkResult) {
        val device = object : ExistingDevice {
            override suspend fun accessToken(request: TokenRequest) = app.accessToken(request)
            override suspend fun approveLogin(login: LoginApproval) = ask(Screen.ApproveLogin(login))
            override suspend fun openUrl(request: OpenUrlRequest) = display(Screen.OpenBrowser(request.url))
        }
        val login = ExistingDeviceLogin(app.account, app.secrets, device, options)
        start(login, login::cancel, login::log) { Screen.Linked(login.run()) }
    }

    private fun start(login: AutoCloseable, cancel: () -> Unit, log: () -> String, run: suspend () -> Screen.Ended) {
        if (cancelLogin != null) return login.close()
        cancelLogin = cancel
        state.value = Screen.Working
        scope.launch {
            state.value = try {
                run()
            } catch (error: LoginException) {
                Screen.Failed(error, log())
            } finally {
                cancelLogin = null
                login.close()
            }
        }
    }

    private val codes = object : ShowingScreen, ScanningScreen {
        override suspend fun showQrCode(prompt: QrCodePrompt) =
            display(Screen.ShowQrCode(prompt.code, prompt.timeLeft))
        override suspend fun askCheckCode(request: CheckCodeRequest) =
            ask(Screen.EnterCheckCode(request.lastWasNotTwoDigits))
        override suspend fun showCheckCode(prompt: CheckCodePrompt) = display(Screen.ShowCheckCode(prompt.code))
    }

    // The login does not wait for a display, so a late one must not hide what came after it.
    private fun display(next: Screen) = state.update {
        if (it is Screen.Question<*> || it is Screen.Ended) it else next
    }

    private suspend fun <T> ask(question: Screen.Question<T>): T {
        state.update { if (it is Screen.Ended) it else question }
        return question.reply.await().also { state.compareAndSet(question, Screen.Working) }
    }
}
