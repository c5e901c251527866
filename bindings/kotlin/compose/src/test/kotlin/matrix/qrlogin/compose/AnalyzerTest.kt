package matrix.qrlogin.compose

import matrix.qrlogin.QrCode
import org.junit.Assert.assertArrayEquals
import org.junit.Assert.assertEquals
import org.junit.Assert.assertTrue
import org.junit.Test
import org.junit.runner.RunWith
import org.robolectric.RobolectricTestRunner
import kotlin.random.Random

private typealias Modules = List<List<Boolean>>

@RunWith(RobolectricTestRunner::class)
class AnalyzerTest {
    private val random = Random(4108)

    private fun analyze(frame: Frame): List<ByteArray> = buildList { QrAnalyzer(::add).analyze(frame) }
        .also { assertTrue("An open frame stalls the camera", frame.isClosed) }

    /** Each of several codes must be read within ten frames, between which the hand moves. */
    private fun assertReads(padding: Int = 0, scene: (Modules) -> Scene) = repeat(4) {
        val code = exampleCode(random)
        val modules = QrCode.fromScan(code).modules()
        val scan = (1..10).firstNotNullOfOrNull { analyze(Frame(scene(modules), padding)).singleOrNull() }
        assertArrayEquals(code, scan?.let { QrCode.fromScan(it).bytes() })
    }

    @Test
    fun `every code that is held straight is read from one frame`() = repeat(60) {
        val code = exampleCode(random)
        val scan = analyze(Frame(photograph(QrCode.fromScan(code).modules(), random = random))).single()
        assertArrayEquals(code, QrCode.fromScan(scan).bytes())
    }

    @Test
    fun rotated() {
        for (degrees in listOf(0, 17, 45, 90, 180, 250)) {
            assertReads { photograph(it, degrees = degrees + random.nextInt(-3, 4), random = random) }
        }
    }

    @Test
    fun small() = assertReads { photograph(it, pixelsPerModule = 3.2, degrees = 5, random = random) }

    @Test
    fun blurred() = assertReads { photograph(it, degrees = 5, random = random).blurred(radius = 3) }

    @Test
    fun tilted() = assertReads { photograph(it, degrees = random.nextInt(5, 15), tilt = 0.12, random = random) }

    @Test
    fun `with row padding`() = assertReads(padding = 64) { photograph(it, random = random) }

    @Test
    fun `light on dark`() = assertReads { photograph(it, degrees = 5, random = random).inverted() }

    @Test
    fun `a frame with no code reports nothing`() {
        val speckles = List(60) { List(60) { random.nextBoolean() } }
        assertEquals(0, analyze(Frame(photograph(speckles))).size)
    }
}
