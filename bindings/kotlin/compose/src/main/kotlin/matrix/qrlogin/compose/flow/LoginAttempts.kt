package matrix.qrlogin.compose

import androidx.compose.runtime.getValue
import androidx.compose.runtime.mutableStateOf
import androidx.compose.runtime.setValue
import kotlinx.coroutines.Dispatchers
import kotlinx.coroutines.Job
import kotlinx.coroutines.delay
import kotlinx.coroutines.launch
import matrix.qrlogin.LoginException
import matrix.qrlogin.QrCode
import matrix.qrlogin.QrLogin
import matrix.qrlogin.Role
import matrix.qrlogin.ScreenState
import matrix.qrlogin.Stage

/** A rotation stops the activity too, but for less than this. */
private const val HIDDEN_AFTER_MS = 1_000L

/** What the person sees while the login is `Ready`. */
internal enum class ReadyStep { START, SERVER, SCAN, NO_DIGITS }

/**
 * One [QrLogin], and the person's choices before and between its tries. It is cancelled with its model.
 *
 * @param homeserverUrl is known only to an existing device.
 */
internal class LoginAttempts(
    private val model: LoginModel,
    val role: Role,
    val login: QrLogin,
    private val homeserverUrl: String? = null,
    private val onUseRecoveryKey: () -> Unit = {},
) {
    var update by mutableStateOf(login.update())
        private set
    var step by mutableStateOf(ReadyStep.START)
        private set
    var typedServer by mutableStateOf("")
    var serverError by mutableStateOf<LoginException?>(null)
        private set

    val state get() = update.state
    val isLocalNetworkRefused get() = model.localNetwork.isRefused

    private var starting: Job? = null

    /** What the latest try began with, or null if it showed a code. */
    private var lastScan: ByteArray? = null
    private var hiding: Job? = null
    private var isHidden = false
    private var isCodeWithdrawn = false

    init {
        val following = model.scope.launch {
            while (true) {
                login.updateAfter(update.version)
                takeUpdate()
            }
        }
        following.invokeOnCompletion { login.cancel() }
    }

    private fun takeUpdate() {
        val latest = login.update()
        if (latest.version == update.version) return
        update = latest
        if (state !is ScreenState.Ready && step != ReadyStep.NO_DIGITS) step = ReadyStep.START
        (state as? ScreenState.Failed)?.let { onFailure(it.error) }
        withdrawCodeIfHidden()
    }

    private fun onFailure(error: LoginException) {
        val host = error.info.host
        if (role == Role.NEW_DEVICE && error.isAboutTheTypedServer() && lastScan == null) {
            goTo(ReadyStep.SERVER)
            serverError = error
        } else if (error is LoginException.Network && host != null) {
            // A well-known file or the OAuth server may have led to the local network.
            val failed = update
            model.scope.launch { if (model.localNetwork.askIfLocal(host) && update === failed) repeatStart() }
        }
    }

    private fun repeatStart() {
        goTo(if (lastScan == null) ReadyStep.START else ReadyStep.SCAN)
        lastScan?.let(::scanned) ?: showCode()
    }

    /** Leaves an error, a hint or a running login for a step before the next try. */
    fun goTo(next: ReadyStep) {
        starting?.cancel()
        isCodeWithdrawn = false
        serverError = null
        login.startAgain()
        login.cancel()
        takeUpdate()
        step = next
    }

    fun chooseToShow() = if (role == Role.NEW_DEVICE) goTo(ReadyStep.SERVER) else showCode()

    fun showCode() {
        lastScan = null
        start(typedServer) { login.showCode(typedServer.takeIf { role == Role.NEW_DEVICE }) }
    }

    fun scanned(scan: ByteArray) {
        // A frame may still be on its way when the person has left the camera.
        if (step != ReadyStep.SCAN) return
        lastScan = scan
        start(rendezvousHostOf(scan)) { login.scanned(scan) }
    }

    /** The permission is asked for before the login starts, so that none of its time limits runs meanwhile. */
    private fun start(server: String, start: () -> Unit) {
        if (starting?.isActive == true) return
        starting = model.scope.launch(Dispatchers.Main.immediate) {
            model.localNetwork.askIfLocal(homeserverUrl ?: server)
            start()
            takeUpdate()
        }
    }

    fun retry(retry: Retry) {
        goTo(if (retry == Retry.SCAN) ReadyStep.SCAN else ReadyStep.START)
        if (retry == Retry.SHOW_NEW_CODE) showCode()
        if (retry == Retry.USE_RECOVERY_KEY) onUseRecoveryKey()
    }

    fun onShown() {
        hiding?.cancel()
        isHidden = false
        if (isCodeWithdrawn) showCode()
        isCodeWithdrawn = false
    }

    fun onHidden() {
        // A rotation calls this twice: when the activity stops, and when its view goes.
        hiding?.cancel()
        hiding = model.scope.launch {
            delay(HIDDEN_AFTER_MS)
            isHidden = true
            withdrawCodeIfHidden()
        }
    }

    /** A code that nobody can see is not renewed, and no longer works. */
    private fun withdrawCodeIfHidden() {
        if (isHidden && login.state() is ScreenState.ShowQrCode) {
            login.cancel()
            isCodeWithdrawn = true
        }
    }
}

private fun LoginException.isAboutTheTypedServer() = info.reason.orEmpty().let {
    it.startsWith("server_name_") || (it == "not_the_homeserver" && info.stage == Stage.PREPARING)
}

private fun rendezvousHostOf(scan: ByteArray): String = try {
    QrCode.fromScan(scan).use { it.rendezvousHost() }
} catch (_: LoginException) {
    ""
}
