package matrix.qrlogin.compose

import android.graphics.Bitmap
import androidx.compose.foundation.Image
import androidx.compose.foundation.layout.aspectRatio
import androidx.compose.runtime.Composable
import androidx.compose.runtime.remember
import androidx.compose.ui.Modifier
import androidx.compose.ui.graphics.Color
import androidx.compose.ui.graphics.FilterQuality
import androidx.compose.ui.graphics.asImageBitmap
import androidx.compose.ui.graphics.toArgb
import androidx.compose.ui.res.stringResource

/**
 * A login code from `QrCode.modules()`, black on white in any theme. While it is shown the screen stays awake, and the
 * window is [protected][ProtectWindow].
 */
@Composable
fun QrCodeImage(modules: List<List<Boolean>>, modifier: Modifier = Modifier) {
    ProtectWindow()
    KeepScreenOn()
    val image = remember(modules) {
        val pixels = modules.flatten().map { isDark -> (if (isDark) Color.Black else Color.White).toArgb() }
        Bitmap.createBitmap(pixels.toIntArray(), modules.size, modules.size, Bitmap.Config.ARGB_8888).asImageBitmap()
    }
    val label = stringResource(R.string.qr_login_code_image)
    Image(image, label, modifier.aspectRatio(1f), filterQuality = FilterQuality.None)
}
