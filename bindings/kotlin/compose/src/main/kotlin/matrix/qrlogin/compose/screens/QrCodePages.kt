package matrix.qrlogin.compose

import androidx.compose.foundation.layout.aspectRatio
import androidx.compose.foundation.layout.widthIn
import androidx.compose.material.icons.Icons
import androidx.compose.material.icons.filled.Settings
import androidx.compose.material3.MaterialTheme.shapes
import androidx.compose.runtime.Composable
import androidx.compose.runtime.getValue
import androidx.compose.runtime.mutableStateOf
import androidx.compose.runtime.remember
import androidx.compose.runtime.setValue
import androidx.compose.ui.Modifier
import androidx.compose.ui.draw.clip
import androidx.compose.ui.platform.LocalContext
import androidx.compose.ui.res.stringResource
import androidx.compose.ui.unit.dp
import matrix.qrlogin.Role

private val codeSize = Modifier.widthIn(max = 320.dp)

@Composable
internal fun ScanPage(screen: LoginScreen.Scan) {
    var hasCameraFailed by remember { mutableStateOf(false) }
    Page(
        title = stringResource(R.string.qr_login_scan_title),
        text = when (screen.role) {
            Role.NEW_DEVICE -> stringResource(R.string.qr_login_scan_text_sign_in)
            Role.EXISTING_DEVICE -> stringResource(R.string.qr_login_scan_text_link)
        },
        picture = {
            QrScanner(screen.onScanned, codeSize.aspectRatio(1f).clip(shapes.extraLarge)) { hasCameraFailed = true }
        },
        buttons = { PlainButton(R.string.qr_login_button_back, screen.onBack) },
    ) {
        screen.hint?.let { ErrorWarning(it) }
        if (hasCameraFailed) Warning(R.string.qr_login_scan_camera_failed)
        Note(R.string.qr_login_warning_never_scan)
    }
}

@Composable
internal fun CameraRefusedPage(screen: LoginScreen.CameraRefused) = Page(
    title = stringResource(R.string.qr_login_camera_title),
    text = stringResource(R.string.qr_login_camera_text),
    picture = { Symbol(Icons.Default.Settings) },
    buttons = {
        MainButton(R.string.qr_login_button_open_settings, LocalContext.current::openAppSettings)
        PlainButton(R.string.qr_login_button_back, screen.onBack)
    },
)

@Composable
internal fun CodePage(screen: LoginScreen.Code) = Page(
    title = stringResource(R.string.qr_login_code_title),
    text = when (screen.role) {
        Role.NEW_DEVICE -> stringResource(R.string.qr_login_code_text_sign_in)
        Role.EXISTING_DEVICE -> stringResource(R.string.qr_login_code_text_link)
    },
    picture = { QrCodeImage(screen.modules, codeSize.clip(shapes.large)) },
    buttons = { PlainButton(R.string.qr_login_button_cancel, screen.onCancel) },
    deadlineMs = screen.deadlineMs,
) {
    Warning(R.string.qr_login_warning_never_send)
}
