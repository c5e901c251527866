package matrix.qrlogin.compose

import androidx.compose.foundation.layout.fillMaxWidth
import androidx.compose.foundation.layout.widthIn
import androidx.compose.foundation.text.KeyboardActions
import androidx.compose.foundation.text.KeyboardOptions
import androidx.compose.material.icons.Icons
import androidx.compose.material.icons.filled.Lock
import androidx.compose.material.icons.filled.Warning
import androidx.compose.material3.MaterialTheme.typography
import androidx.compose.material3.OutlinedTextField
import androidx.compose.material3.Text
import androidx.compose.runtime.Composable
import androidx.compose.runtime.LaunchedEffect
import androidx.compose.runtime.getValue
import androidx.compose.runtime.mutableStateOf
import androidx.compose.runtime.remember
import androidx.compose.runtime.saveable.rememberSaveable
import androidx.compose.runtime.setValue
import androidx.compose.ui.Modifier
import androidx.compose.ui.focus.FocusRequester
import androidx.compose.ui.focus.focusRequester
import androidx.compose.ui.res.stringResource
import androidx.compose.ui.text.font.FontFamily
import androidx.compose.ui.text.input.ImeAction
import androidx.compose.ui.text.input.KeyboardType
import androidx.compose.ui.text.style.TextAlign
import androidx.compose.ui.unit.dp

@Composable
internal fun CheckCodePage(screen: LoginScreen.CheckCode) = Page(
    title = stringResource(R.string.qr_login_check_code_title),
    text = stringResource(R.string.qr_login_check_code_text),
    picture = { LargeCode(screen.codes.checkCode, typography.displayLarge) },
    buttons = { PlainButton(R.string.qr_login_button_cancel, screen.onCancel) },
    deadlineMs = screen.deadlineMs,
) {
    screen.codes.userCode?.let { Fact(R.string.qr_login_check_code_user_code, it, isCode = true) }
}

@Composable
internal fun EnterCheckCodePage(screen: LoginScreen.EnterCheckCode) {
    var typed by rememberSaveable { mutableStateOf("") }
    Page(
        title = stringResource(R.string.qr_login_enter_title),
        text = stringResource(R.string.qr_login_enter_text),
        picture = { Symbol(Icons.Default.Lock) },
        buttons = {
            // There is one guess, so the second digit does not send it by itself.
            MainButton(R.string.qr_login_button_continue, { screen.onEnter(typed) }, isEnabled = typed.length == 2)
            SecondButton(R.string.qr_login_enter_no_digits, screen.onNoDigits)
            PlainButton(R.string.qr_login_button_cancel, screen.onCancel)
        },
        deadlineMs = screen.deadlineMs,
    ) {
        val focus = remember { FocusRequester() }
        LaunchedEffect(focus) { focus.requestFocus() }
        val digits = typography.displaySmall.copy(fontFamily = FontFamily.Monospace, textAlign = TextAlign.Center)
        OutlinedTextField(
            value = typed,
            // An Arabic or Persian keyboard has digits of its own.
            onValueChange = { typed = it.mapNotNull(Char::digitToIntOrNull).take(2).joinToString("") },
            modifier = Modifier.widthIn(max = 180.dp).fillMaxWidth().focusRequester(focus),
            textStyle = digits.leftToRight(),
            label = { Text(stringResource(R.string.qr_login_enter_label)) },
            isError = screen.lastWasNotTwoDigits,
            singleLine = true,
            keyboardOptions = KeyboardOptions(keyboardType = KeyboardType.Number, imeAction = ImeAction.Done),
            keyboardActions = KeyboardActions { screen.onEnter(typed) },
        )
        if (screen.lastWasNotTwoDigits) Warning(R.string.qr_login_enter_not_two_digits)
    }
}

@Composable
internal fun NoDigitsPage(screen: LoginScreen.NoDigits) = Page(
    title = stringResource(R.string.qr_login_no_digits_title),
    text = stringResource(R.string.qr_login_no_digits_text),
    picture = { Symbol(Icons.Default.Warning, isWarning = true) },
    buttons = {
        MainButton(R.string.qr_login_button_close, screen.onClose)
        SecondButton(R.string.qr_login_button_start_again, screen.onStartAgain)
    },
)
