package sample.qrlogin

import matrix.qrlogin.compose.TestKeystore
import org.junit.Rule
import org.junit.runner.RunWith
import org.robolectric.RobolectricTestRunner

/** Keeps the emulator's test working on machines that have no emulator. It proves nothing about ART or the Keystore. */
@RunWith(RobolectricTestRunner::class)
class DeviceRehearsalTest : DeviceTest() {
    @get:Rule
    val keystore = TestKeystore()
}
