package matrix.qrlogin.compose

import android.net.Uri
import androidx.compose.material.icons.Icons
import androidx.compose.material.icons.filled.Lock
import androidx.compose.material.icons.filled.Person
import androidx.compose.runtime.Composable
import androidx.compose.ui.res.stringResource

// Under a warning, the safe answer comes first and is the filled button.

@Composable
internal fun ApprovePage(screen: LoginScreen.Approve) {
    val isSuspect = !screen.approval.urlIsOnIssuerHost
    Page(
        title = stringResource(R.string.qr_login_approve_title),
        text = stringResource(R.string.qr_login_approve_text),
        picture = { Symbol(Icons.Default.Lock, isWarning = isSuspect) },
        buttons = {
            if (isSuspect) {
                MainButton(R.string.qr_login_approve_no, screen.onRefuse)
                PlainButton(R.string.qr_login_approve_yes_anyway, screen.onApprove)
            } else {
                MainButton(R.string.qr_login_approve_yes, screen.onApprove)
                SecondButton(R.string.qr_login_approve_no, screen.onRefuse)
            }
        },
        deadlineMs = screen.deadlineMs,
    ) {
        Fact(R.string.qr_login_label_new_device, screen.approval.deviceId, isCode = true)
        Fact(R.string.qr_login_approve_page, Uri.parse(screen.approval.url).encodedAuthority.orEmpty())
        if (isSuspect) Warning(R.string.qr_login_approve_warning)
        if (screen.ownerCheckFailed) Note(R.string.qr_login_approve_not_confirmed)
    }
}

@Composable
internal fun ConfirmAccountPage(screen: LoginScreen.ConfirmAccount) {
    val isSuspect = !screen.account.userIdIsOnHomeserver
    Page(
        title = stringResource(R.string.qr_login_account_title),
        text = stringResource(R.string.qr_login_account_text),
        picture = { Symbol(Icons.Default.Person, isWarning = isSuspect) },
        buttons = {
            if (isSuspect) {
                MainButton(R.string.qr_login_account_no, screen.onNo)
                PlainButton(R.string.qr_login_account_yes_anyway, screen.onYes)
            } else {
                MainButton(R.string.qr_login_account_yes, screen.onYes)
                SecondButton(R.string.qr_login_account_no, screen.onNo)
            }
            if (screen.secretsCannotCome) PlainButton(R.string.qr_login_button_start_again, screen.onCancel)
        },
        deadlineMs = screen.deadlineMs,
    ) {
        Fact(R.string.qr_login_label_account, screen.account.userId)
        Fact(R.string.qr_login_label_server, screen.account.homeserverHost)
        if (isSuspect) Warning(R.string.qr_login_account_warning)
        if (screen.secretsCannotCome) Note(R.string.qr_login_late_text)
    }
}
