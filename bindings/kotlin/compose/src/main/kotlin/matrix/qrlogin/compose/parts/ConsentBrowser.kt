package matrix.qrlogin.compose

import android.app.Service
import android.content.Context
import android.content.Intent
import android.net.Uri
import android.os.IBinder
import androidx.browser.customtabs.CustomTabsIntent
import androidx.core.app.NotificationChannelCompat
import androidx.core.app.NotificationCompat
import androidx.core.app.NotificationManagerCompat
import androidx.core.content.ContextCompat
import kotlinx.coroutines.CoroutineScope
import kotlinx.coroutines.Dispatchers
import kotlinx.coroutines.MainScope
import kotlinx.coroutines.cancel
import kotlinx.coroutines.flow.MutableStateFlow
import kotlinx.coroutines.flow.first
import kotlinx.coroutines.flow.update
import kotlinx.coroutines.launch
import matrix.qrlogin.QrLogin

/**
 * Opens the consent page in the system's browser, and keeps the app running behind it until [login] has ended, since
 * the secrets are sent from here. Call it while the app is in front. Returns false if the device has no browser.
 */
fun openConsentPage(context: Context, login: QrLogin, url: String): Boolean {
    LinkingService.runUntilEndOf(login, context)
    return context.tryToStart(CustomTabsIntent.Builder().build().intent.setData(Uri.parse(url)))
}

/** Android may freeze an app that is out of sight and has no foreground service. */
internal class LinkingService : Service() {
    private val scope = MainScope()

    override fun onStartCommand(intent: Intent?, flags: Int, startId: Int): Int {
        val title = getString(R.string.qr_login_android_linking)
        val channel = NotificationChannelCompat.Builder("qr_login_linking", NotificationManagerCompat.IMPORTANCE_LOW)
            .setName(title)
            .build()
        NotificationManagerCompat.from(this).createNotificationChannel(channel)
        val notification = NotificationCompat.Builder(this, channel.id)
            .setSmallIcon(R.drawable.qr_login_code)
            .setContentTitle(title)
            .build()
        // A resource's ID is one that the app's own notifications will hardly have.
        startForeground(R.string.qr_login_android_linking, notification)
        // It stops itself: Android ends an app that stops such a service before it has reached the foreground.
        scope.launch {
            runningLogins.first { it.isEmpty() }
            stopSelf(startId)
        }
        return START_NOT_STICKY
    }

    /** A short service may run for three minutes, which is longer than Synapse gives a login. */
    override fun onTimeout(startId: Int) = stopSelf()

    override fun onDestroy() = scope.cancel()

    override fun onBind(intent: Intent?): IBinder? = null

    companion object {
        private val runningLogins = MutableStateFlow(emptySet<QrLogin>())

        fun runUntilEndOf(login: QrLogin, context: Context) {
            runningLogins.update { it + login }
            CoroutineScope(Dispatchers.Default).launch {
                // It throws if the app has closed the login.
                runCatching { login.waitForCleanup() }
                runningLogins.update { it - login }
            }
            ContextCompat.startForegroundService(context, Intent(context, LinkingService::class.java))
        }
    }
}
