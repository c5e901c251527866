package matrix.qrlogin.compose

import android.graphics.ImageFormat
import android.graphics.Rect
import androidx.camera.core.ImageInfo
import androidx.camera.core.ImageProxy
import java.nio.ByteBuffer
import kotlin.math.cos
import kotlin.math.floor
import kotlin.math.sin
import kotlin.random.Random

/** What is in front of the camera: a brightness from 0 to 255 for each pixel. */
class Scene(val width: Int, val height: Int, brightness: (x: Int, y: Int) -> Int) {
    private val pixels = IntArray(width * height) { brightness(it % width, it / width) }

    operator fun get(x: Int, y: Int) = pixels[y.coerceIn(0, height - 1) * width + x.coerceIn(0, width - 1)]

    fun blurred(radius: Int): Scene {
        val reach = -radius..radius
        val across = Scene(width, height) { x, y -> reach.sumOf { this[x + it, y] } / (2 * radius + 1) }
        return Scene(width, height) { x, y -> reach.sumOf { across[x, y + it] } / (2 * radius + 1) }
    }

    fun inverted() = Scene(width, height) { x, y -> 255 - this[x, y] }
}

/** A code as a camera sees it: greys, soft edges and noise. With a [tilt] of 0.1, one edge is a tenth farther away. */
fun photograph(
    modules: List<List<Boolean>>,
    pixelsPerModule: Double = 7.3,
    degrees: Int = 0,
    tilt: Double = 0.0,
    random: Random = Random(0),
): Scene {
    val (width, height) = 1280 to 960
    val angle = Math.toRadians(degrees.toDouble())
    val (cos, sin) = cos(angle) to sin(angle)
    val size = modules.size
    val (centreX, centreY) = width / 2 + random.nextDouble(-20.0, 20.0) to height / 2 + random.nextDouble(-20.0, 20.0)

    fun brightness(x: Double, y: Double): Int {
        val across = ((x - centreX) * cos + (y - centreY) * sin) / pixelsPerModule
        val down = ((y - centreY) * cos - (x - centreX) * sin) / pixelsPerModule
        val distance = 1 + tilt * down / size
        val row = floor(down / distance + size / 2.0).toInt()
        val column = floor(across / distance + size / 2.0).toInt()
        return when {
            row !in 0 until size || column !in 0 until size -> 110
            modules[row][column] -> 45
            else -> 205
        }
    }
    return Scene(width, height) { x, y ->
        (brightness(x + 0.25, y + 0.25) + brightness(x + 0.75, y + 0.75)) / 2 + random.nextInt(-6, 7)
    }
}

/** A YUV_420_888 frame as CameraX delivers it. Each row but the last is followed by [padding] bytes of rubbish. */
class Frame(private val scene: Scene, private val padding: Int = 0) : ImageProxy {
    var isClosed = false
        private set

    private fun plane(width: Int, height: Int, sample: (x: Int, y: Int) -> Int) = object : ImageProxy.PlaneProxy {
        private val bytes = ByteArray(rowStride * height - padding) {
            if (it % rowStride < width) sample(it % rowStride, it / rowStride).toByte() else (it * 37).toByte()
        }

        override fun getRowStride() = width + padding
        override fun getPixelStride() = 1
        override fun getBuffer(): ByteBuffer = ByteBuffer.allocateDirect(bytes.size).put(bytes).apply { flip() }
    }

    override fun getPlanes(): Array<ImageProxy.PlaneProxy> {
        check(!isClosed)
        val grey = plane(width / 2, height / 2) { _, _ -> 128 }
        return arrayOf(plane(width, height, scene::get), grey, grey)
    }

    override fun close() {
        isClosed = true
    }

    override fun getFormat() = ImageFormat.YUV_420_888
    override fun getWidth() = scene.width
    override fun getHeight() = scene.height
    override fun getCropRect() = Rect(0, 0, width, height)
    override fun setCropRect(rect: Rect?) = throw UnsupportedOperationException()
    override fun getImageInfo(): ImageInfo = throw UnsupportedOperationException()
    override fun getImage() = null
}

/** A signed-in device's code, as long as Synapse's. */
fun exampleCode(random: Random = Random(0)): ByteArray {
    fun field(text: String) = byteArrayOf(0, text.length.toByte()) + text.toByteArray()
    val id = List(26) { (('0'..'9') + ('A'..'Z')).random(random) }.joinToString("")
    return "MATRIX\u0002\u0004".toByteArray() + random.nextBytes(32) +
        field("https://matrix.example.org/_synapse/client/rendezvous/$id") + field("example.org")
}
