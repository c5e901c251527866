package matrix.qrlogin.compose

import androidx.compose.material.icons.Icons
import androidx.compose.material.icons.automirrored.filled.ExitToApp
import androidx.compose.material3.CircularProgressIndicator
import androidx.compose.material3.MaterialTheme.typography
import androidx.compose.runtime.Composable
import androidx.compose.ui.res.stringResource
import matrix.qrlogin.Stage

@Composable
internal fun WorkingPage(screen: LoginScreen.Working) = Page(
    title = stringResource(titleOf(screen.stage)),
    text = stringResource(R.string.qr_login_working_text),
    picture = { CircularProgressIndicator() },
    buttons = { PlainButton(R.string.qr_login_button_cancel, screen.onCancel) },
    deadlineMs = screen.deadlineMs,
)

private fun titleOf(stage: Stage) = when (stage) {
    Stage.PREPARING -> R.string.qr_login_working_preparing
    Stage.WAITING_FOR_SCAN, Stage.CONNECTING, Stage.WAITING_FOR_CHECK_CODE -> R.string.qr_login_working_connecting
    Stage.REQUESTING_LOGIN, Stage.WAITING_FOR_CONSENT -> R.string.qr_login_working_waiting
    Stage.CONFIRMING_LOGIN -> R.string.qr_login_working_confirming
    Stage.TRANSFERRING_SECRETS, Stage.UPLOADING_KEYS, Stage.DONE -> R.string.qr_login_working_keys
}

@Composable
internal fun OtherDeviceSilentPage(screen: LoginScreen.OtherDeviceSilent) = Page(
    title = stringResource(R.string.qr_login_silent_title),
    text = stringResource(R.string.qr_login_silent_text),
    picture = { CircularProgressIndicator() },
    buttons = {
        MainButton(R.string.qr_login_silent_continue, screen.onContinue)
        PlainButton(R.string.qr_login_button_cancel, screen.onCancel)
    },
    deadlineMs = screen.deadlineMs,
)

@Composable
internal fun UserCodePage(screen: LoginScreen.UserCode) = Page(
    title = stringResource(R.string.qr_login_user_code_title),
    text = stringResource(R.string.qr_login_user_code_text),
    picture = { LargeCode(screen.code, typography.headlineSmall) },
    buttons = {
        if (screen.secretsCannotCome) {
            SecondButton(R.string.qr_login_button_start_again, screen.onCancel)
        } else {
            PlainButton(R.string.qr_login_button_cancel, screen.onCancel)
        }
    },
    deadlineMs = screen.deadlineMs,
) {
    if (screen.secretsCannotCome) Note(R.string.qr_login_late_text)
}

@Composable
internal fun BrowserPage(screen: LoginScreen.Browser) = Page(
    title = stringResource(R.string.qr_login_browser_title),
    text = stringResource(R.string.qr_login_browser_text),
    picture = { Symbol(Icons.AutoMirrored.Default.ExitToApp) },
    buttons = {
        SecondButton(R.string.qr_login_browser_open, screen.onOpen)
        PlainButton(R.string.qr_login_button_cancel, screen.onCancel)
    },
    deadlineMs = screen.deadlineMs,
) {
    if (screen.openingFailed) Warning(R.string.qr_login_browser_failed)
}
