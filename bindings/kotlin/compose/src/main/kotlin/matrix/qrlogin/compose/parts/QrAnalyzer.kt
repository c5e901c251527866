package matrix.qrlogin.compose

import androidx.camera.core.ImageAnalysis
import androidx.camera.core.ImageProxy
import com.google.zxing.BinaryBitmap
import com.google.zxing.DecodeHintType
import com.google.zxing.LuminanceSource
import com.google.zxing.PlanarYUVLuminanceSource
import com.google.zxing.ReaderException
import com.google.zxing.Result
import com.google.zxing.common.HybridBinarizer
import com.google.zxing.multi.qrcode.QRCodeMultiReader

/** Finds QR codes in the camera's frames, with ZXing, which needs no Google Play services. */
internal class QrAnalyzer(private val onCode: (ByteArray) -> Unit) : ImageAnalysis.Analyzer {
    override fun analyze(image: ImageProxy) {
        val picture = image.use(::brightness)
        // A terminal with a dark background draws a code light on dark.
        val codes = decode(picture).ifEmpty { decode(picture.invert()) }
        // A login code is binary, so its `text` would damage it.
        codes.forEach { onCode(it.rawBytes) }
    }

    /** ZXing's reader for one code tries only three corners, and a few codes in a hundred have a false one. */
    private fun decode(picture: LuminanceSource): List<Result> = try {
        val hints = mapOf(DecodeHintType.TRY_HARDER to true)
        QRCodeMultiReader().decodeMultiple(BinaryBitmap(HybridBinarizer(picture)), hints).toList()
    } catch (_: ReaderException) {
        emptyList()
    }

    /** The first plane of a YUV frame. Its rows may be padded, all but the last. */
    private fun brightness(image: ImageProxy): LuminanceSource {
        val plane = image.planes[0]
        val rows = ByteArray(plane.rowStride * image.height)
        plane.buffer.run { get(rows, 0, minOf(remaining(), rows.size)) }
        return PlanarYUVLuminanceSource(rows, plane.rowStride, image.height, 0, 0, image.width, image.height, false)
    }
}
