package matrix.qrlogin.compose

import android.Manifest
import android.os.Build
import android.view.View
import android.view.Window
import android.view.WindowManager
import androidx.annotation.RequiresApi
import androidx.compose.runtime.Composable
import androidx.compose.runtime.DisposableEffect
import androidx.compose.ui.platform.LocalView
import androidx.compose.ui.window.DialogWindowProvider

/**
 * Keeps the activity's or Compose dialog's window out of screenshots, recordings and the list of recent apps. It
 * ignores touches that pass through another app's window, and from Android 12 hides such windows.
 */
@Composable
fun ProtectWindow() {
    val window = LocalView.current.window() ?: return
    SharedEffect(window) {
        val wasSecure = window.attributes.flags and WindowManager.LayoutParams.FLAG_SECURE != 0
        val wasFiltering = window.decorView.filterTouchesWhenObscured
        window.addFlags(WindowManager.LayoutParams.FLAG_SECURE)
        // Compose's own view does not heed this, so it is set on the root.
        window.decorView.filterTouchesWhenObscured = true
        if (Build.VERSION.SDK_INT >= Build.VERSION_CODES.S) Overlays.setHidden(window, true)
        Runnable {
            if (!wasSecure) window.clearFlags(WindowManager.LayoutParams.FLAG_SECURE)
            window.decorView.filterTouchesWhenObscured = wasFiltering
            if (Build.VERSION.SDK_INT >= Build.VERSION_CODES.S) Overlays.setHidden(window, false)
        }
    }
}

@RequiresApi(Build.VERSION_CODES.S)
private object Overlays {
    /** An app may have taken the permission out of its manifest. */
    fun setHidden(window: Window, isHidden: Boolean) {
        if (window.context.isGranted(Manifest.permission.HIDE_OVERLAY_WINDOWS)) window.setHideOverlayWindows(isHidden)
    }
}

private fun View.window(): Window? =
    generateSequence(parent) { it.parent }.filterIsInstance<DialogWindowProvider>().firstOrNull()?.window
        ?: context.activity()?.window

@Composable
internal fun KeepScreenOn() {
    val view = LocalView.current
    SharedEffect(view) {
        val wasOn = view.keepScreenOn
        view.keepScreenOn = true
        Runnable { view.keepScreenOn = wasOn }
    }
}

private class AppliedEffect(val undo: Runnable, var users: Int = 0)

private val appliedEffects = mutableMapOf<Any, AppliedEffect>()

/** Applies a change for the first composable that wants it on [target], and undoes it after the last. */
@Composable
private fun SharedEffect(target: Any, apply: () -> Runnable) = DisposableEffect(target) {
    val effect = appliedEffects.getOrPut(target) { AppliedEffect(undo = apply()) }
    effect.users++
    onDispose {
        if (--effect.users == 0) appliedEffects.remove(target)?.undo?.run()
    }
}
