package matrix.qrlogin.compose

import android.content.Intent
import android.provider.Settings
import androidx.compose.foundation.layout.Arrangement
import androidx.compose.foundation.layout.Row
import androidx.compose.foundation.layout.fillMaxWidth
import androidx.compose.foundation.layout.heightIn
import androidx.compose.foundation.selection.toggleable
import androidx.compose.foundation.text.KeyboardActions
import androidx.compose.foundation.text.KeyboardOptions
import androidx.compose.material.icons.Icons
import androidx.compose.material.icons.filled.Home
import androidx.compose.material.icons.filled.Lock
import androidx.compose.material.icons.filled.Warning
import androidx.compose.material3.Checkbox
import androidx.compose.material3.CircularProgressIndicator
import androidx.compose.material3.MaterialTheme.typography
import androidx.compose.material3.OutlinedTextField
import androidx.compose.material3.Text
import androidx.compose.runtime.Composable
import androidx.compose.runtime.getValue
import androidx.compose.runtime.mutableStateOf
import androidx.compose.runtime.remember
import androidx.compose.runtime.setValue
import androidx.compose.ui.Alignment
import androidx.compose.ui.Modifier
import androidx.compose.ui.graphics.vector.ImageVector
import androidx.compose.ui.platform.LocalContext
import androidx.compose.ui.res.stringResource
import androidx.compose.ui.res.vectorResource
import androidx.compose.ui.text.font.FontFamily
import androidx.compose.ui.text.input.ImeAction
import androidx.compose.ui.text.input.KeyboardType
import androidx.compose.ui.text.input.PasswordVisualTransformation
import androidx.compose.ui.text.input.VisualTransformation
import androidx.compose.ui.unit.dp
import matrix.qrlogin.Role
import androidx.compose.ui.semantics.Role as SemanticsRole

@Composable
internal fun StartPage(screen: LoginScreen.Start) =
    if (screen.role == Role.NEW_DEVICE) SignInStartPage(screen) else LinkStartPage(screen)

@Composable
private fun SignInStartPage(screen: LoginScreen.Start) = Page(
    title = stringResource(R.string.qr_login_sign_in_title),
    text = stringResource(R.string.qr_login_sign_in_text),
    picture = { Symbol(ImageVector.vectorResource(R.drawable.qr_login_code)) },
    buttons = {
        MainButton(R.string.qr_login_button_scan, screen.onScan)
        SecondButton(R.string.qr_login_button_show, screen.onShow)
        PlainButton(R.string.qr_login_button_close, screen.onClose)
    },
)

/** A stranger's code passes every check that the library can make, so only this warning stands in its way. */
@Composable
private fun LinkStartPage(screen: LoginScreen.Start) = Page(
    title = stringResource(R.string.qr_login_link_title),
    text = stringResource(R.string.qr_login_link_text),
    picture = { Symbol(Icons.Default.Warning, isWarning = true) },
    buttons = {
        SecondButton(R.string.qr_login_button_scan, screen.onScan)
        SecondButton(R.string.qr_login_button_show, screen.onShow)
        PlainButton(R.string.qr_login_button_close, screen.onClose)
    },
) {
    Warning(R.string.qr_login_warning_never_scan)
    Warning(R.string.qr_login_warning_never_send)
}

@Composable
internal fun NoScreenLockPage(screen: LoginScreen.NoScreenLock) {
    val context = LocalContext.current
    val securitySettings = Intent(Settings.ACTION_SECURITY_SETTINGS)
    Page(
        title = stringResource(R.string.qr_login_no_lock_title),
        text = stringResource(R.string.qr_login_no_lock_text),
        picture = { Symbol(Icons.Default.Lock) },
        buttons = {
            MainButton(R.string.qr_login_button_open_settings, { context.tryToStart(securitySettings) })
            PlainButton(R.string.qr_login_button_close, screen.onClose)
        },
    )
}

@Composable
internal fun ServerPage(screen: LoginScreen.Server) = Page(
    title = stringResource(R.string.qr_login_server_title),
    text = stringResource(R.string.qr_login_server_text),
    picture = { Symbol(Icons.Default.Home) },
    buttons = {
        MainButton(R.string.qr_login_button_continue, screen.onContinue)
        PlainButton(R.string.qr_login_button_back, screen.onBack)
    },
) {
    OutlinedTextField(
        value = screen.typed,
        onValueChange = screen.onTyped,
        modifier = Modifier.fillMaxWidth(),
        textStyle = typography.bodyLarge.leftToRight(),
        label = { Text(stringResource(R.string.qr_login_server_label)) },
        isError = screen.error != null,
        singleLine = true,
        keyboardOptions = KeyboardOptions(keyboardType = KeyboardType.Uri, imeAction = ImeAction.Go),
        keyboardActions = KeyboardActions { screen.onContinue() },
    )
    screen.error?.let { ErrorWarning(it) }
}

@Composable
internal fun RecoveryKeyPage(screen: LoginScreen.RecoveryKey) {
    val isSigningIn = screen.role == Role.NEW_DEVICE
    Page(
        title = stringResource(R.string.qr_login_recovery_title),
        text = stringResource(
            if (isSigningIn) R.string.qr_login_recovery_text_sign_in else R.string.qr_login_recovery_text_link,
        ),
        picture = { if (screen.isChecking) CircularProgressIndicator() else Symbol(Icons.Default.Lock) },
        buttons = {
            MainButton(R.string.qr_login_button_continue, screen.onContinue, isEnabled = !screen.isChecking)
            PlainButton(
                if (isSigningIn) R.string.qr_login_recovery_skip else R.string.qr_login_button_close,
                screen.onClose,
            )
        },
    ) {
        RecoveryKeyField(screen)
        if (screen.isChecking) Note(R.string.qr_login_recovery_checking)
        screen.error?.let { ErrorWarning(it) }
    }
}

@Composable
private fun RecoveryKeyField(screen: LoginScreen.RecoveryKey) {
    var isRevealed by remember { mutableStateOf(false) }
    OutlinedTextField(
        value = screen.typed,
        onValueChange = screen.onTyped,
        modifier = Modifier.fillMaxWidth(),
        textStyle = typography.bodyLarge.leftToRight().copy(fontFamily = FontFamily.Monospace),
        label = { Text(stringResource(R.string.qr_login_recovery_label)) },
        isError = screen.error != null,
        visualTransformation = if (isRevealed) VisualTransformation.None else PasswordVisualTransformation(),
        // A keyboard does not learn what is typed as a password.
        keyboardOptions = KeyboardOptions(keyboardType = KeyboardType.Password, imeAction = ImeAction.Done),
        keyboardActions = KeyboardActions { screen.onContinue() },
    )
    val toggle = Modifier.toggleable(isRevealed, role = SemanticsRole.Checkbox) { isRevealed = it }
    Row(toggle.fillMaxWidth().heightIn(min = 48.dp), Arrangement.spacedBy(12.dp), Alignment.CenterVertically) {
        Checkbox(isRevealed, onCheckedChange = null)
        Text(stringResource(R.string.qr_login_recovery_reveal))
    }
}
