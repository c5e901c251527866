package matrix.qrlogin.compose

import android.content.Context
import android.net.ConnectivityManager
import android.net.Uri
import android.os.Build
import androidx.activity.compose.rememberLauncherForActivityResult
import androidx.activity.result.contract.ActivityResultContracts.RequestPermission
import androidx.compose.runtime.Composable
import androidx.compose.runtime.LaunchedEffect
import androidx.compose.runtime.getValue
import androidx.compose.runtime.mutableStateOf
import androidx.compose.runtime.setValue
import kotlinx.coroutines.CompletableDeferred
import kotlinx.coroutines.Dispatchers
import kotlinx.coroutines.launch
import kotlinx.coroutines.withContext
import java.net.Inet4Address
import java.net.InetAddress
import java.net.UnknownHostException

internal const val ACCESS_LOCAL_NETWORK = "android.permission.ACCESS_LOCAL_NETWORK"
private const val ANDROID_17 = 37

/** Android 17's permission for the local network. It is asked for once, and only for a server that is there. */
internal class LocalNetworkPermission(private val context: Context) {
    private val answer = CompletableDeferred<Boolean>()
    private var isWanted by mutableStateOf(false)
    private var wasAsked = false

    var isRefused by mutableStateOf(false)
        private set

    private val isLacking
        get() = minOf(Build.VERSION.SDK_INT, context.applicationInfo.targetSdkVersion) >= ANDROID_17 &&
            !context.isGranted(ACCESS_LOCAL_NETWORK)

    /**
     * Waits as long as the person takes, and returns whether they have just granted it. Go on after a refusal too, as
     * a private address behind a VPN needs no permission.
     *
     * @param server is a host, a URL or a user ID.
     */
    suspend fun askIfLocal(server: String): Boolean {
        if (answer.isCompleted || !isLacking) return false
        if (!withContext(Dispatchers.IO) { context.isLocal(hostOf(server)) }) return false
        isWanted = true
        return answer.await()
    }

    @Composable
    fun ShowDialogWhenWanted() {
        val dialog = rememberLauncherForActivityResult(RequestPermission()) { isGranted ->
            isRefused = !isGranted
            answer.complete(isGranted)
        }
        LaunchedEffect(this, isWanted) {
            if (isWanted && !wasAsked) dialog.launch(ACCESS_LOCAL_NETWORK)
            wasAsked = isWanted
        }
    }
}

internal fun hostOf(server: String): String {
    val name = server.trim().let { if (it.startsWith("@")) it.substringAfter(":") else it.substringAfter("://") }
    return Uri.parse("https://$name").host.orEmpty()
}

/** Blocks while it looks the host up. Even that needs the permission for a name that ends in `.local`. */
internal fun Context.isLocal(host: String): Boolean = try {
    when {
        host.isEmpty() -> false
        host.endsWith(".local") -> true
        else -> InetAddress.getAllByName(host).any { it.isPrivate() || isOnThisLink(it) }
    }
} catch (_: UnknownHostException) {
    false
}

private fun InetAddress.isPrivate(): Boolean {
    val (first, second) = address.map { it.toUByte().toInt() }
    val isCarrierGradeNat = this is Inet4Address && first == 100 && second in 64..127
    val isUniqueLocal = this !is Inet4Address && first in 0xfc..0xfd
    return isSiteLocalAddress || isLinkLocalAddress || isCarrierGradeNat || isUniqueLocal
}

/** With IPv6, a server in the same home often has a public address. */
private fun Context.isOnThisLink(address: InetAddress): Boolean {
    val connectivity = checkNotNull(getSystemService(ConnectivityManager::class.java))
    val routes = connectivity.getLinkProperties(connectivity.activeNetwork)?.routes.orEmpty()
    return routes.any { !it.isDefaultRoute && it.matches(address) }
}
