package sample.qrlogin

import android.net.ConnectivityManager
import android.net.IpPrefix
import android.net.LinkProperties
import android.net.RouteInfo
import org.junit.Assert.assertEquals
import org.junit.Test
import org.junit.runner.RunWith
import org.robolectric.RobolectricTestRunner
import org.robolectric.RuntimeEnvironment
import org.robolectric.Shadows.shadowOf
import java.net.InetAddress

/** These hosts are only classified. None is looked up or contacted. */
@RunWith(RobolectricTestRunner::class)
class LocalNetworkTest {
    @Test
    fun `local hosts are those that Android 17 guards`() {
        val app = RuntimeEnvironment.getApplication()
        val connectivity = app.getSystemService(ConnectivityManager::class.java)!!
        val link = LinkProperties()
        // The SDK hides this constructor.
        val route = RouteInfo::class.java.getConstructor(IpPrefix::class.java)
        for ((address, bits) in listOf("::" to 0, "2001:db8:1::" to 64)) {
            link.addRoute(route.newInstance(IpPrefix(InetAddress.getByName(address), bits)))
        }
        shadowOf(connectivity).setLinkProperties(connectivity.activeNetwork, link)
        val local = listOf("10.1.2.3", "172.31.0.1", "192.168.1.2", "169.254.7.7", "100.127.0.1", "matrix.local") +
            listOf("[fe80::1]", "[fd12::1]", "[2001:db8:1::5]")
        val elsewhere = listOf("127.0.0.1", "172.32.0.1", "100.128.0.1", "203.0.113.1", "[2001:db8:2::5]")

        assertEquals(local, (local + elsewhere).filter(app::isLocal))
    }
}
