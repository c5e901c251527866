package matrix.qrlogin.compose

import androidx.compose.runtime.Composable
import androidx.compose.runtime.getValue
import androidx.compose.runtime.mutableStateOf
import androidx.compose.runtime.remember
import androidx.compose.runtime.saveable.rememberSaveable
import androidx.compose.runtime.setValue
import androidx.compose.ui.platform.LocalContext
import androidx.lifecycle.compose.LifecycleResumeEffect
import androidx.lifecycle.compose.LifecycleStartEffect
import matrix.qrlogin.LoginApproval
import matrix.qrlogin.LoginException
import matrix.qrlogin.QrLogin
import matrix.qrlogin.ScreenState

/** The screen for the login's state. Each answer names the question that was drawn, so a late one answers no other. */
@Composable
internal fun LoginAttempts.screen(onClose: () -> Unit): LoginScreen {
    LifecycleStartEffect(this) {
        onShown()
        onStopOrDispose { onHidden() }
    }
    val question = update.questionId
    val (deadline, isLate) = update.waiting.run { deadlineMs to secretsCannotCome }
    // Cancelling, unlike closing, still ends on a screen that says whether the keys had left.
    val cancel = login::cancel
    val state = state
    if (state !is ScreenState.Ready && state !is ScreenState.Failed) KeepScreenOn()

    return when (state) {
        is ScreenState.Ready -> readyScreen(state.hint, onClose)

        is ScreenState.Working -> when {
            update.waiting.otherDeviceIsSilent ->
                LoginScreen.OtherDeviceSilent(deadline, login::continueWithoutSecrets, cancel)

            else -> LoginScreen.Working(state.progress.stage, deadline, cancel)
        }

        is ScreenState.ShowQrCode ->
            LoginScreen.Code(role, remember(state) { state.prompt.code.modules() }, deadline, cancel)

        is ScreenState.ShowCheckCode -> LoginScreen.CheckCode(state.codes, deadline, cancel)

        is ScreenState.EnterCheckCode -> LoginScreen.EnterCheckCode(
            state.request.lastWasNotTwoDigits,
            deadline,
            onEnter = { login.answerCheckCode(question, it) },
            onNoDigits = { goTo(ReadyStep.NO_DIGITS) },
            onCancel = cancel,
        )

        is ScreenState.ShowUserCode -> LoginScreen.UserCode(state.prompt.code, isLate, deadline, cancel)

        is ScreenState.ApproveLogin -> approveScreen(login, question, state.login, deadline)

        is ScreenState.ConsentInBrowser -> browserScreen(login, state.page.url, deadline)

        is ScreenState.ConfirmAccount -> LoginScreen.ConfirmAccount(
            state.account,
            isLate,
            deadline,
            onYes = { login.answerAccount(question, true) },
            onNo = { login.answerAccount(question, false) },
            onCancel = cancel,
        )

        is ScreenState.Failed -> failedScreen(state.error, onClose)

        is ScreenState.SignedIn, is ScreenState.Linked -> error("A result's screen is its model's to give")
    }
}

@Composable
private fun LoginAttempts.readyScreen(hint: LoginException?, onClose: () -> Unit): LoginScreen {
    val toStart = { goTo(ReadyStep.START) }
    val strayDeviceId = hint?.info?.strayDeviceId
    if (strayDeviceId != null) return LoginScreen.StrayDevice(strayDeviceId) { goTo(step) }
    return when (step) {
        ReadyStep.START -> LoginScreen.Start(role, { goTo(ReadyStep.SCAN) }, ::chooseToShow, onClose)

        ReadyStep.SERVER -> LoginScreen.Server(typedServer, serverError, { typedServer = it }, ::showCode, toStart)

        ReadyStep.NO_DIGITS -> LoginScreen.NoDigits(toStart, onClose)

        ReadyStep.SCAN -> when {
            rememberCameraPermission() -> LoginScreen.Scan(role, hint, ::scanned, toStart)
            else -> LoginScreen.CameraRefused(toStart)
        }
    }
}

@Composable
private fun approveScreen(login: QrLogin, question: Long, approval: LoginApproval, deadline: Long?): LoginScreen {
    var hasFailed by remember(question) { mutableStateOf(false) }
    val askOwner = rememberOwnerCheck(question, onFailed = { hasFailed = true }) { login.answerApproval(it, true) }
    return LoginScreen.Approve(approval, hasFailed, deadline, askOwner) { login.answerApproval(question, false) }
}

@Composable
private fun browserScreen(login: QrLogin, url: String, deadline: Long?): LoginScreen {
    val context = LocalContext.current
    var hasFailed by rememberSaveable { mutableStateOf(false) }
    val open = { hasFailed = !openConsentPage(context, login, url) }
    LifecycleResumeEffect(login) {
        if (login.takeUrlToOpen() != null) open()
        onPauseOrDispose {}
    }
    return LoginScreen.Browser(hasFailed, deadline, open, login::cancel)
}

private fun LoginAttempts.failedScreen(error: LoginException, onClose: () -> Unit): LoginScreen {
    val retry = Retry.after(error)
    val isRefused = isLocalNetworkRefused && error.forThePerson is LoginException.Network
    return LoginScreen.Failed(error, retry, isRefused, login.log(), { retry(retry) }, onClose)
}
