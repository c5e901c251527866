package matrix.qrlogin.compose

import android.net.ConnectivityManager
import android.net.IpPrefix
import android.net.LinkProperties
import android.net.RouteInfo
import android.provider.Settings
import matrix.qrlogin.HttpTransport
import matrix.qrlogin.HttpUrlConnectionTransport
import matrix.qrlogin.LoginOptions
import matrix.qrlogin.TransportException
import matrix.qrlogin.testkit.ScriptedEnding
import org.junit.Assert.assertEquals
import org.junit.Assert.assertTrue
import org.junit.Test
import org.robolectric.Shadows.shadowOf
import org.robolectric.util.ReflectionHelpers
import org.robolectric.util.ReflectionHelpers.ClassParameter.from
import kotlin.time.Duration.Companion.seconds
import kotlin.time.TimeSource

class LocalNetworkTest : TenLinesTestBase() {
    private val other by lazy { server.existingDevice(ScriptedEnding.SUCCESS) }

    private fun setRoutes(vararg prefixes: String) {
        val connectivity = phone.app.getSystemService(ConnectivityManager::class.java)!!
        val link = LinkProperties()
        for (prefix in prefixes) {
            val destination = ReflectionHelpers.callConstructor(IpPrefix::class.java, from(String::class.java, prefix))
            val route =
                ReflectionHelpers.callConstructor(RouteInfo::class.java, from(IpPrefix::class.java, destination))
            link.addRoute(route)
        }
        shadowOf(connectivity).setLinkProperties(connectivity.activeNetwork, link)
    }

    /** The test's homeserver counts as local, and without the permission it cannot be reached. */
    private fun onAndroid17(action: () -> Unit) {
        setRoutes("127.0.0.0/8")
        phone.app.applicationInfo.targetSdkVersion = 37
        val network = HttpUrlConnectionTransport()
        val guarded = HttpTransport {
            if (phone.app.isGranted(ACCESS_LOCAL_NETWORK)) network.send(it) else throw TransportException.Unreachable()
        }
        phone.show { QrSignIn(client, options = LoginOptions(transport = guarded)) {} }
        onAndroid(37, action)
    }

    @Test
    fun `the person can take their time over the dialog`() = onAndroid17 {
        allowCamera()
        phone.tap("Scan a code")
        phone.scan(other.showCode())
        phone.waitFor("the dialog") { shadowOf(phone.activity).lastRequestedPermission }
        val longerThanAnyRetry = TimeSource.Monotonic.markNow() + 15.seconds
        phone.waitUntil("the person") { longerThanAnyRetry.hasPassedNow() }
        assertTrue("Scan the code" in phone.texts())
        assertEquals(ACCESS_LOCAL_NETWORK, phone.answerPermission(isGranted = true))
        other.enterCheckCode(phone.reads("[0-9]{2}"))
        confirmAndAssertSignedIn()
    }

    @Test
    fun `a server that only turns out to be local is tried again after the dialog`() = onAndroid17 {
        setRoutes()
        showCodeFor(server.baseUrl())
        phone.sees("Finding the server")
        setRoutes("127.0.0.0/8")
        phone.answerPermission(isGranted = true)
        showCodeTo(other)
        confirmAndAssertSignedIn()
    }

    @Test
    fun `after a refusal the error says where to allow it`() = onAndroid17 {
        showCodeFor(server.userId())
        phone.answerPermission(isGranted = false)
        phone.sees("Nearby devices")
        phone.tap("Open settings")
        assertEquals(Settings.ACTION_APPLICATION_DETAILS_SETTINGS, shadowOf(phone.app).nextStartedActivity.action)
    }

    /** These hosts are only classified. None is looked up or contacted. */
    @Test
    fun `local hosts are those that Android 17 guards`() {
        setRoutes("::/0", "2001:db8:1::/64")
        val local = listOf("10.1.2.3", "172.31.0.1", "192.168.1.2", "169.254.7.7", "100.127.0.1", "matrix.local") +
            listOf("[fe80::1]", "[fd12::1]", "[2001:db8:1::5]")
        val elsewhere = listOf("127.0.0.1", "172.32.0.1", "100.128.0.1", "203.0.113.1", "[2001:db8:2::5]")

        assertEquals(local, (local + elsewhere).filter(phone.app::isLocal))
    }
}
