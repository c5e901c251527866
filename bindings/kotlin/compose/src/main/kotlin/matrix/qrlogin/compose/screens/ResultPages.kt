package matrix.qrlogin.compose

import androidx.compose.material.icons.Icons
import androidx.compose.material.icons.filled.Check
import androidx.compose.material.icons.filled.Close
import androidx.compose.material.icons.filled.Info
import androidx.compose.material.icons.filled.Warning
import androidx.compose.runtime.Composable
import androidx.compose.runtime.getValue
import androidx.compose.runtime.mutableStateOf
import androidx.compose.runtime.saveable.rememberSaveable
import androidx.compose.runtime.setValue
import androidx.compose.ui.platform.LocalClipboardManager
import androidx.compose.ui.platform.LocalContext
import androidx.compose.ui.res.stringResource
import androidx.compose.ui.text.AnnotatedString
import matrix.qrlogin.LinkResult
import matrix.qrlogin.LoginException

@Composable
internal fun SignedInPage(screen: LoginScreen.SignedIn) = Page(
    title = stringResource(R.string.qr_login_signed_in_title),
    text = stringResource(R.string.qr_login_signed_in_text),
    picture = { Symbol(Icons.Default.Check) },
    buttons = { MainButton(R.string.qr_login_button_done, screen.onDone) },
) {
    Fact(R.string.qr_login_label_account, screen.userId)
}

@Composable
internal fun LinkedPage(screen: LoginScreen.Linked) {
    val isSure = screen.result is LinkResult.SecretsSent
    Page(
        title = stringResource(if (isSure) R.string.qr_login_linked_title else R.string.qr_login_maybe_linked_title),
        text = stringResource(if (isSure) R.string.qr_login_linked_text else R.string.qr_login_maybe_linked_text),
        picture = { Symbol(if (isSure) Icons.Default.Check else Icons.Default.Info) },
        buttons = { MainButton(R.string.qr_login_button_done, screen.onDone) },
    ) {
        Fact(R.string.qr_login_label_new_device, screen.result.deviceId, isCode = true)
    }
}

@Composable
internal fun StrayDevicePage(screen: LoginScreen.StrayDevice) = Page(
    title = stringResource(R.string.qr_login_stray_title),
    text = stringResource(R.string.qr_login_stray_text),
    picture = { Symbol(Icons.Default.Warning, isWarning = true) },
    buttons = { MainButton(R.string.qr_login_button_understood, screen.onUnderstood) },
) {
    Fact(R.string.qr_login_label_device, screen.deviceId, isCode = true)
}

@Composable
internal fun UnreadableAccountPage(screen: LoginScreen.UnreadableAccount) = ErrorPage(
    screen.error,
    buttons = {
        MainButton(R.string.qr_login_button_close, screen.onClose)
        PlainButton(R.string.qr_login_stored_delete, screen.onDelete)
    },
) {
    Warning(R.string.qr_login_stored_warning)
}

@Composable
internal fun FailedPage(screen: LoginScreen.Failed) = ErrorPage(
    screen.error,
    screen.log,
    buttons = {
        if (screen.retry == Retry.NOT_ADVISED) {
            MainButton(R.string.qr_login_button_close, screen.onClose)
            SecondButton(labelOf(screen.retry), screen.onRetry)
        } else {
            MainButton(labelOf(screen.retry), screen.onRetry)
            SecondButton(R.string.qr_login_button_close, screen.onClose)
        }
    },
) {
    screen.error.forThePerson.info.host?.let { Fact(R.string.qr_login_label_server, it) }
    (screen.error.info.strayDeviceId ?: screen.error.forThePerson.info.strayDeviceId)?.let {
        Fact(R.string.qr_login_label_device, it, isCode = true)
        Warning(R.string.qr_login_stray_text)
    }
    if (screen.isLocalNetworkRefused) {
        Note(R.string.qr_login_android_local_network)
        SecondButton(R.string.qr_login_button_open_settings, LocalContext.current::openAppSettings)
    }
}

private fun labelOf(retry: Retry) = when (retry) {
    Retry.START_AGAIN, Retry.NOT_ADVISED -> R.string.qr_login_button_start_again
    Retry.SCAN -> R.string.qr_login_button_scan
    Retry.SHOW_NEW_CODE -> R.string.qr_login_button_new_code
    Retry.USE_RECOVERY_KEY -> R.string.qr_login_button_use_recovery_key
}

@Composable
private fun ErrorPage(
    error: LoginException,
    log: String = "",
    buttons: @Composable () -> Unit,
    content: @Composable () -> Unit,
) {
    val words = errorWords(error)
    val clipboard = LocalClipboardManager.current
    var showsDetails by rememberSaveable { mutableStateOf(false) }
    Page(words.title, words.nextStep, picture = { Symbol(Icons.Default.Close, isWarning = true) }, buttons) {
        content()
        if (showsDetails) {
            val sentence = error.forThePerson.info.sentence
            Fact(R.string.qr_login_button_details, sentence)
            PlainButton(R.string.qr_login_button_copy_log) { clipboard.setText(AnnotatedString("$sentence\n$log")) }
        } else {
            PlainButton(R.string.qr_login_button_details) { showsDetails = true }
        }
    }
}
