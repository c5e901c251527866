package sample.qrlogin

import matrix.qrlogin.compose.TestKeystore
import org.junit.Rule
import org.junit.runner.RunWith
import org.robolectric.RobolectricTestRunner
import org.robolectric.annotation.Config

/**
 * Keeps the emulator's test working on machines that have no emulator. It proves nothing about ART or the Keystore.
 * Its configuration gets it classes of its own, since its activity outlives it and could stall Compose in other tests.
 */
@Config(instrumentedPackages = ["rehearsal"])
@RunWith(RobolectricTestRunner::class)
class DeviceRehearsalTest : DeviceTest() {
    @get:Rule
    val keystore = TestKeystore()
}
