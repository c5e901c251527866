package matrix.qrlogin.compose

import android.app.Activity
import android.content.ActivityNotFoundException
import android.content.Context
import android.content.ContextWrapper
import android.content.Intent
import android.content.pm.PackageManager
import android.net.Uri
import android.provider.Settings
import androidx.compose.runtime.Composable
import androidx.compose.runtime.getValue
import androidx.compose.runtime.mutableStateOf
import androidx.compose.runtime.remember
import androidx.compose.runtime.setValue
import androidx.compose.ui.platform.LocalContext
import androidx.lifecycle.compose.LifecycleResumeEffect

internal fun Context.activity(): Activity? = this as? Activity ?: (this as? ContextWrapper)?.baseContext?.activity()

internal fun Context.isGranted(permission: String) =
    checkSelfPermission(permission) == PackageManager.PERMISSION_GRANTED

/** Returns false if the device has no app for it. */
internal fun Context.tryToStart(intent: Intent): Boolean = try {
    startActivity(if (activity() == null) intent.addFlags(Intent.FLAG_ACTIVITY_NEW_TASK) else intent)
    true
} catch (_: ActivityNotFoundException) {
    false
}

internal fun Context.openAppSettings() {
    tryToStart(Intent(Settings.ACTION_APPLICATION_DETAILS_SETTINGS, Uri.fromParts("package", packageName, null)))
}

/** A setting of the device, read anew whenever the person comes back to the app. */
@Composable
internal fun rememberOnResume(read: (Context) -> Boolean): Boolean {
    val context = LocalContext.current
    var value by remember { mutableStateOf(read(context)) }
    LifecycleResumeEffect(context) {
        value = read(context)
        onPauseOrDispose {}
    }
    return value
}
