package matrix.qrlogin.compose

import androidx.activity.ComponentActivity
import androidx.compose.material3.MaterialTheme
import androidx.compose.material3.darkColorScheme
import androidx.compose.material3.lightColorScheme
import androidx.compose.runtime.CompositionLocalProvider
import androidx.compose.ui.graphics.Color
import androidx.compose.ui.graphics.toArgb
import androidx.compose.ui.platform.LocalInspectionMode
import androidx.compose.ui.platform.LocalLayoutDirection
import androidx.compose.ui.semantics.SemanticsActions
import androidx.compose.ui.semantics.SemanticsProperties
import androidx.compose.ui.semantics.getOrNull
import androidx.compose.ui.text.style.ResolvedTextDirection
import androidx.compose.ui.text.style.TextDirection
import androidx.compose.ui.unit.LayoutDirection
import consumer.ApprovePreview
import matrix.qrlogin.ClientMetadata
import matrix.qrlogin.QrCode
import org.junit.After
import org.junit.Assert.assertEquals
import org.junit.Assert.assertThrows
import org.junit.Assert.assertTrue
import org.junit.Before
import org.junit.Rule
import org.junit.Test
import org.junit.runner.RunWith
import org.robolectric.RobolectricTestRunner
import org.robolectric.annotation.Config

private enum class Look(val qualifiers: String, val fontScale: Float = 1f, val isRightToLeft: Boolean = false) {
    ENGLISH("en-w360dp-h740dp-port-xhdpi"),
    GERMAN_LARGE("de-w360dp-h740dp-port-xhdpi", fontScale = 2f),
    FRENCH_SMALL_SIDEWAYS("fr-w568dp-h320dp-land-xhdpi"),
    SPANISH_RIGHT_TO_LEFT("es-w360dp-h740dp-port-xhdpi", isRightToLeft = true),
}

private const val LIBRARY_NAME = "uniffi.component.matrix_qr_login.libraryOverride"

/** Runs with no native library, as an app's previews do. Its own configuration gets it classes that have loaded none. */
@RunWith(RobolectricTestRunner::class)
@Config(instrumentedPackages = ["without.native.library"])
class ScreensTest {
    @get:Rule
    val phone = Phone(ComponentActivity::class.java)

    private val screens by lazy(::exampleScreens)

    @Before
    fun hideTheLibrary() {
        System.setProperty(LIBRARY_NAME, "absent")
        assertThrows(LinkageError::class.java) { QrCode.fromScan(ByteArray(0)) }
    }

    @After
    fun restoreTheLibrary() {
        System.clearProperty(LIBRARY_NAME)
    }

    private fun show(name: String, look: Look = Look.ENGLISH) {
        val direction = if (look.isRightToLeft) LayoutDirection.Rtl else LayoutDirection.Ltr
        phone.show {
            CompositionLocalProvider(LocalLayoutDirection provides direction) { DefaultScreen(screens.getValue(name)) }
        }
    }

    private fun buttons() = phone.nodes().filter { SemanticsActions.OnClick in it.config }

    private fun layouts() = buildList {
        for (node in phone.nodes(isMerged = false)) {
            node.config.getOrNull(SemanticsActions.GetTextLayoutResult)?.action?.invoke(this)
        }
    }

    private fun descriptions() =
        phone.nodes().flatMap { it.config.getOrNull(SemanticsProperties.ContentDescription).orEmpty() }

    /** Judged by its colour: Material's primary one, near the button's start. */
    private fun filledButtons(): List<String> {
        val picture = phone.screenshot()
        val filled = buttons().filter {
            val place = it.boundsInWindow
            picture.getPixel(place.left.toInt() + 24, place.center.y.toInt()) == lightColorScheme().primary.toArgb()
        }
        return filled.flatMap { it.texts }
    }

    @Test
    fun `every kind of screen has an example`() {
        val kinds = LoginScreen::class.java.declaredClasses.toSet() - LoginScreen.Loading::class.java
        assertEquals(kinds, screens.values.map { it.javaClass }.toSet())
    }

    @Test
    fun `in every look no text is cut off, and the last button can be reached`() {
        for (look in Look.entries) {
            phone.reconfigure(look.qualifiers, look.fontScale)
            for (name in screens.keys) {
                show(name, look)
                val top = phone.screenshot().apply { save("${look.name.lowercase()}.$name") }
                if (name == "code") assertTrue("$look", readQrCode(top).text.startsWith("This is an example"))
                assertEquals("$name, $look", 0, layouts().count { it.didOverflowHeight })
                scrollToTheEnd(name, look)
                val last = buttons().last()
                assertEquals("$name, $look", last.size.height.toFloat(), last.boundsInWindow.height, 1f)
            }
        }
    }

    private fun scrollToTheEnd(name: String, look: Look) {
        val page = phone.nodes().first { SemanticsProperties.VerticalScrollAxisRange in it.config }
        val range = page.config[SemanticsProperties.VerticalScrollAxisRange]
        for (step in 1..10) {
            if (range.value() >= range.maxValue()) break
            page.config[SemanticsActions.ScrollBy].action!!(0f, page.size.height * 0.9f)
            phone.passFrames(40)
            phone.screenshot().save("${look.name.lowercase()}.$name.$step")
        }
    }

    @Test
    fun `under a warning the safe answer is the filled button`() {
        val expected = mapOf(
            "approve" to listOf("Approve"),
            "approve-foreign-page" to listOf("Refuse"),
            "confirm-account" to listOf("Yes, it is mine"),
            "confirm-false-account" to listOf("No, stop"),
            "start-link" to listOf(),
            "no-digits" to listOf("Close"),
            "unreadable-account" to listOf("Close"),
            "failed-unsafe" to listOf("Close"),
        )
        assertEquals(expected, expected.mapValues { (name) -> show(name).let { filledButtons() } })
    }

    @Test
    fun `only a false account and a foreign page are warned of`() {
        fun warning(part: String) = screens.keys.filter { name -> show(name).let { phone.texts().any { part in it } } }
        assertEquals(listOf("confirm-false-account"), warning("posing"))
        assertEquals(listOf("approve-foreign-page"), warning("Refuse, unless"))
    }

    @Test
    fun `a screen reader gets a title, a heading, and a name for all that can be touched`() {
        for (name in screens.keys) {
            show(name)
            val title = phone.nodes().mapNotNull { it.config.getOrNull(SemanticsProperties.PaneTitle) }
            assertEquals(name, title, phone.nodes().single { SemanticsProperties.Heading in it.config }.texts)
            assertTrue(name, buttons().all { it.texts.isNotEmpty() })
        }
    }

    @Test
    fun `a screen reader spells codes out, and names the pictures`() {
        val expected = mapOf(
            "check-code" to listOf("4 7", "B C D F G - H J K L M"),
            "user-code" to listOf("B C D F G - H J K L M"),
            "stray-device" to listOf("K Q Z R W X H T P M"),
            "code" to listOf("QR code for your other device"),
            "scan" to listOf("Camera view"),
        )
        assertEquals(expected, expected.mapValues { (name) -> show(name).let { descriptions() } })
    }

    @Test
    fun `right to left, a user ID still begins with its sign, and a sentence keeps its own direction`() {
        show("confirm-account", Look.SPANISH_RIGHT_TO_LEFT)
        val userId = layouts().single { it.layoutInput.text.startsWith("@") }
        assertTrue(userId.getBoundingBox(0).left < userId.getBoundingBox(1).left)
        assertEquals(TextDirection.Ltr, userId.layoutInput.style.textDirection)
        val title = layouts().single { it.layoutInput.text.endsWith("?") }
        assertEquals(ResolvedTextDirection.Ltr, title.getParagraphDirection(0))
    }

    @Test
    fun `the screens take the app's theme`() {
        val colors = darkColorScheme(surface = Color.Red)
        phone.show { MaterialTheme(colors) { DefaultScreen(screens.getValue("working")) } }
        assertEquals(Color.Red.toArgb(), phone.screenshot().run { getPixel(1, height / 2) })
    }

    @Test
    fun `the guide's preview, and previews of both whole views, are drawn`() {
        phone.show { ApprovePreview() }
        phone.sees("Let this device in?")
        phone.show {
            CompositionLocalProvider(LocalInspectionMode provides true) {
                QrSignIn(ClientMetadata("A preview", "https://example.org/")) {}
                QrLinkDevice {}
            }
        }
        phone.sees("Sign in with a QR code")
        phone.sees("Link only your own device")
    }
}
