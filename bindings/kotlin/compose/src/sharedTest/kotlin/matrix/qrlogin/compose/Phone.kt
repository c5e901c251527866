package matrix.qrlogin.compose

import android.app.Application
import android.graphics.Bitmap
import android.graphics.Canvas
import android.os.Bundle
import android.os.Looper
import android.view.View
import android.view.ViewGroup
import androidx.activity.ComponentActivity
import androidx.activity.compose.setContent
import androidx.camera.core.ImageAnalysis
import androidx.camera.view.PreviewView
import androidx.compose.runtime.Composable
import androidx.compose.runtime.key
import androidx.compose.ui.ExperimentalComposeUiApi
import androidx.compose.ui.platform.ViewRootForTest
import androidx.compose.ui.semantics.SemanticsActions
import androidx.compose.ui.semantics.SemanticsNode
import androidx.compose.ui.semantics.SemanticsProperties
import androidx.compose.ui.semantics.getAllSemanticsNodes
import androidx.compose.ui.semantics.getOrNull
import androidx.compose.ui.text.AnnotatedString
import androidx.core.view.children
import com.google.zxing.BinaryBitmap
import com.google.zxing.DecodeHintType
import com.google.zxing.RGBLuminanceSource
import com.google.zxing.Result
import com.google.zxing.common.HybridBinarizer
import com.google.zxing.multi.qrcode.QRCodeMultiReader
import matrix.qrlogin.QrCode
import org.junit.rules.ExternalResource
import org.robolectric.Robolectric
import org.robolectric.RuntimeEnvironment
import org.robolectric.Shadows.shadowOf
import org.robolectric.android.controller.ActivityController
import org.robolectric.shadows.ShadowChoreographer
import org.robolectric.util.ReflectionHelpers
import java.io.File
import java.time.Duration
import kotlin.time.Duration.Companion.minutes
import kotlin.time.TimeSource

private val FRAME = Duration.ofMillis(16)

/** The running app, and what a person can see of it and do with it. */
class Phone(private val activityClass: Class<out ComponentActivity>) : ExternalResource() {
    private lateinit var controller: ActivityController<out ComponentActivity>

    val app: Application get() = RuntimeEnvironment.getApplication()
    val activity: ComponentActivity get() = controller.get()

    override fun before() {
        // Otherwise a spinner keeps the main thread from ever being idle.
        ShadowChoreographer.setPaused(true)
        ShadowChoreographer.setFrameDelay(FRAME)
        open()
    }

    override fun after() = close()

    private fun open() {
        controller = Robolectric.buildActivity(activityClass).setup()
    }

    private fun close() {
        controller.close()
        passFrames()
    }

    /** Keeps only what is on disk, as when Android ends the process. */
    fun restart() {
        close()
        open()
    }

    /** Puts something else in place of the app's content, until the activity is made anew. */
    fun show(content: @Composable () -> Unit) {
        val fresh = Any()
        activity.setContent { key(fresh) { content() } }
        passFrames()
    }

    /** Applies resource qualifiers, such as `+land`, which makes the activity anew. */
    fun reconfigure(qualifiers: String, fontScale: Float = 1f) {
        RuntimeEnvironment.setQualifiers(qualifiers)
        RuntimeEnvironment.setFontScale(fontScale)
        recreate()
        passFrames()
    }

    /** Robolectric's own `recreate` needs the new window to be drawn at once, which a paused choreographer prevents. */
    private fun recreate() {
        val saved = Bundle()
        ReflectionHelpers.setField(activity, "mChangingConfigurations", true)
        controller.pause().stop().saveInstanceState(saved)
        val retained: Any = ReflectionHelpers.callInstanceMethod(activity, "retainNonConfigurationInstances")
        controller.destroy()
        controller = Robolectric.buildActivity(activityClass)
        ReflectionHelpers.setField(activity, "mLastNonConfigurationInstances", retained)
        controller.setup(saved)
    }

    fun rotate() = reconfigure(if (screenshot().run { width > height }) "+port" else "+land")

    fun whileCovered(action: () -> Unit) {
        controller.pause().stop()
        action()
        controller.restart().resume()
    }

    @OptIn(ExperimentalComposeUiApi::class)
    fun passFrames(count: Int = 4) = repeat(count) {
        shadowOf(Looper.getMainLooper()).idleFor(FRAME)
        // Compose lays out some changes only when it is drawn, which Robolectric does not do by itself.
        views().filterIsInstance<ViewRootForTest>().forEach { it.measureAndLayoutForTest() }
    }

    /** Runs the main thread until there is an answer. The library works in real time, on threads of its own. */
    fun <T : Any> waitFor(what: String, answer: () -> T?): T {
        val deadline = TimeSource.Monotonic.markNow() + 2.minutes
        while (deadline.hasNotPassedNow()) {
            passFrames(1)
            answer()?.let { return it }
            Thread.sleep(10)
        }
        throw AssertionError("Waited in vain for $what. The screen says: ${texts()}")
    }

    fun waitUntil(what: String, isSo: () -> Boolean) {
        waitFor(what) { isSo().takeIf { it } }
    }

    fun sees(text: String) = waitUntil("'$text'") { texts().any { text in it } }

    fun reads(pattern: String): String = waitFor(pattern) { texts().find(Regex(pattern)::matches) }

    fun button(label: String) = waitFor("the button '$label'") {
        nodes().find { label in it.texts && SemanticsActions.OnClick in it.config && it.isEnabled }
    }

    fun tap(label: String) {
        button(label).config[SemanticsActions.OnClick].action!!()
        passFrames()
    }

    fun type(text: String) {
        val field = waitFor("a text field") { nodes().find { SemanticsActions.SetText in it.config } }
        field.config[SemanticsActions.SetText].action!!(AnnotatedString(text))
        passFrames()
    }

    fun pressBack() {
        activity.onBackPressedDispatcher.onBackPressed()
        passFrames()
    }

    /** Answers the system's dialog, and returns the permission that it asked for. */
    fun answerPermission(isGranted: Boolean): String {
        val request = waitFor("a permission dialog") { shadowOf(activity).lastRequestedPermission }
        if (isGranted) shadowOf(app).grantPermissions(*request.requestedPermissions)
        val results = intArrayOf(if (isGranted) 0 else -1)
        @Suppress("DEPRECATION")
        activity.onRequestPermissionsResult(request.requestCode, request.requestedPermissions, results)
        passFrames()
        return request.requestedPermissions.single()
    }

    val camera get() = views().filterIsInstance<PreviewView>().firstOrNull()?.controller

    val staysAwake get() = views().any { it.keepScreenOn }

    /** Gives frames to whichever analyser the screen has put on its camera. */
    fun pointCameraAt(scene: Scene) {
        val analyzer: ImageAnalysis.Analyzer =
            ReflectionHelpers.getField(waitFor("the camera") { camera }, "mAnalysisAnalyzer")
        repeat(3) { analyzer.analyze(Frame(scene)) }
    }

    fun scan(code: ByteArray) = pointCameraAt(photograph(QrCode.fromScan(code).modules()))

    /** What another device's camera reads from the screen. */
    fun shownCode(): ByteArray {
        sees("Scan this with your other device")
        return QrCode.fromScan(readQrCode(screenshot()).rawBytes).bytes()
    }

    fun screenshot(): Bitmap {
        passFrames()
        val window = activity.window.decorView
        val picture = Bitmap.createBitmap(window.width, window.height, Bitmap.Config.ARGB_8888)
        window.draw(Canvas(picture))
        return picture
    }

    fun texts() = nodes().flatMap { it.texts }

    fun nodes(isMerged: Boolean = true) =
        views().filterIsInstance<ViewRootForTest>().flatMap { it.semanticsOwner.getAllSemanticsNodes(isMerged) }

    private fun views(root: View = activity.window.decorView): List<View> =
        listOf(root) + (root as? ViewGroup)?.children?.flatMap(::views).orEmpty()
}

val SemanticsNode.texts get() = config.getOrNull(SemanticsProperties.Text).orEmpty().map { it.text }

private val SemanticsNode.isEnabled get() = SemanticsProperties.Disabled !in config

fun readQrCode(picture: Bitmap): Result {
    val colors = IntArray(picture.width * picture.height)
    picture.getPixels(colors, 0, picture.width, 0, 0, picture.width, picture.height)
    val bitmap = BinaryBitmap(HybridBinarizer(RGBLuminanceSource(picture.width, picture.height, colors)))
    return QRCodeMultiReader().decodeMultiple(bitmap, mapOf(DecodeHintType.TRY_HARDER to true)).single()
}

/** Keeps a picture in the build's folder, for a person to judge. */
fun Bitmap.save(name: String) {
    val folder = File(System.getProperty("pictures")!!).apply { mkdirs() }
    File(folder, "$name.png").outputStream().use { compress(Bitmap.CompressFormat.PNG, 100, it) }
}
