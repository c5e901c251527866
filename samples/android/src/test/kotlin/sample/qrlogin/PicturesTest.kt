package sample.qrlogin

import android.graphics.Bitmap
import android.graphics.Canvas
import android.graphics.Color
import android.graphics.Paint
import android.graphics.Path
import android.graphics.RectF
import androidx.activity.compose.setContent
import androidx.compose.runtime.Composable
import androidx.compose.runtime.key
import androidx.compose.ui.semantics.SemanticsActions
import androidx.compose.ui.semantics.getOrNull
import androidx.compose.ui.text.TextLayoutResult
import matrix.qrlogin.AccountConfirmation
import matrix.qrlogin.CheckCodeRequest
import matrix.qrlogin.CodesToShow
import matrix.qrlogin.ErrorInfo
import matrix.qrlogin.LinkResult
import matrix.qrlogin.LoginApproval
import matrix.qrlogin.LoginException
import matrix.qrlogin.NetworkProblem
import matrix.qrlogin.QrCode
import matrix.qrlogin.QrLogin
import matrix.qrlogin.Role
import matrix.qrlogin.SignInSetup
import matrix.qrlogin.Stage
import matrix.qrlogin.testkit.ScriptedEnding
import org.junit.Assert.assertArrayEquals
import org.junit.Assert.assertEquals
import org.junit.Assert.assertFalse
import org.junit.Test
import sample.qrlogin.ui.ApproveScreen
import sample.qrlogin.ui.BrowserScreen
import sample.qrlogin.ui.CheckCodeScreen
import sample.qrlogin.ui.ConfirmAccountScreen
import sample.qrlogin.ui.EnterCheckCodeScreen
import sample.qrlogin.ui.FailedScreen
import sample.qrlogin.ui.LinkedScreen
import sample.qrlogin.ui.QrCodeScreen
import sample.qrlogin.ui.SampleTheme
import sample.qrlogin.ui.UserCodeScreen
import sample.qrlogin.ui.WelcomeScreen
import sample.qrlogin.ui.WorkingScreen
import java.io.File

private enum class Look(val qualifiers: String, val fontScale: Float = 1f) {
    DARK("+port-night"),
    LARGE("+port-notnight", fontScale = 2f),
    WIDE("+land-notnight"),
    LIGHT("+port-notnight"),
}

/** Draws every screen in every look, for a person to judge, and checks that no text is cut off. */
class PicturesTest : AppTestBase() {
    private val code = QrCode.fromScan(exampleCode())
    private val login by lazy { QrLogin.signIn(SignInSetup(phone.app.client)) {} }
    private val approval = LoginApproval("KQZRWXHTPM", "https://account.example.org/link", urlIsOnIssuerHost = true)
    private val strangePage = approval.copy(url = "https://account.example.org.other.test/", urlIsOnIssuerHost = false)
    private val account =
        AccountConfirmation("@ada:example.org", "https://matrix.example.org", "matrix.example.org", true)
    private val falseAccount = account.copy(homeserverHost = "other.test", userIdIsOnHomeserver = false)
    private val outage = LoginException.Network(
        ErrorInfo("The server could not be reached.", Stage.PREPARING, "matrix.example.org"),
        NetworkProblem.UNREACHABLE,
    )

    /** The screens that can be drawn from made-up values. */
    private val staged = mapOf<String, @Composable () -> Unit>(
        "welcome" to { WelcomeScreen(notice = null) {} },
        "welcome-again" to { WelcomeScreen("The homeserver has ended this session. Sign in again.") {} },
        "working" to { WorkingScreen(Stage.CONNECTING) {} },
        "qr-code" to { QrCodeScreen(code, Role.EXISTING_DEVICE) {} },
        "check-code" to { CheckCodeScreen(CodesToShow("47", userCode = "BCDFG-HJKLM")) {} },
        "enter-check-code" to { EnterCheckCodeScreen(CheckCodeRequest(false), {}, {}) },
        "user-code" to { UserCodeScreen("BCDFG-HJKLM") {} },
        "approve" to { ApproveScreen(approval) {} },
        "approve-strange-page" to { ApproveScreen(strangePage) {} },
        "browser" to { BrowserScreen(approval.url, login) },
        "confirm" to { ConfirmAccountScreen(account) {} },
        "confirm-false-account" to { ConfirmAccountScreen(falseAccount) {} },
        "linked" to { LinkedScreen(LinkResult.SecretsSent(approval.deviceId)) {} },
        "maybe-linked" to { LinkedScreen(LinkResult.SecretsMayHaveBeenSent(approval.deviceId, outage)) {} },
        "failed" to { FailedScreen(outage, login, isLocalNetworkRefused = true) {} },
    )

    private fun stage(name: String) {
        phone.activity.setContent { SampleTheme { key(name) { staged.getValue(name)() } } }
        phone.passFrames(30)
    }

    private fun wear(look: Look) = phone.reconfigure(look.qualifiers, look.fontScale)

    private val folder = File(System.getProperty("pictures")!!).apply { mkdirs() }

    private fun Bitmap.save(name: String) = folder.resolve("$name.png").outputStream().use {
        compress(Bitmap.CompressFormat.PNG, 100, it)
    }

    private fun checkAndSave(name: String, look: Look) {
        phone.screenshot().save("$name.${look.name.lowercase()}")
        val layouts = mutableListOf<TextLayoutResult>()
        for (node in phone.nodes(isMerged = false)) {
            node.config.getOrNull(SemanticsActions.GetTextLayoutResult)?.action?.invoke(layouts)
        }
        assertFalse(layouts.isEmpty())
        assertEquals(
            "$name, $look",
            listOf<String>(),
            layouts.filter {
                it.didOverflowHeight
            }.map { "${it.layoutInput.text}" },
        )
    }

    private fun drawInEachLook(name: String, text: String) {
        phone.sees(text)
        for (look in Look.entries) {
            wear(look)
            phone.sees(text)
            checkAndSave(name, look)
        }
    }

    @Test
    fun `staged screens`() {
        for (look in Look.entries) {
            wear(look)
            for (name in staged.keys) {
                stage(name)
                checkAndSave(name, look)
                if (name == "qr-code") assertArrayEquals("$look", code.bytes(), phone.shownCode())
            }
        }
    }

    @Test
    fun `screens of a running app`() {
        phone.tap("Show a code")
        drawInEachLook("server", "Where is your account?")
        phone.tap("Back")
        phone.tap("Scan a code")
        drawInEachLook("camera-permission", "Allow the camera")
        phone.whileCovered(::allowCamera)
        drawInEachLook("scan", "Scan the code")
        scanCodeOf(server.existingDevice(ScriptedEnding.SUCCESS))
        phone.tap("Yes, it is mine")
        drawInEachLook("signed-in", "You are signed in")
        phone.tap("Done")
        drawInEachLook("account", "Accepted by the homeserver")
        phone.tap("Link a device: scan its code")
        drawInEachLook("before-scanning", "Never scan")
        setScreenLock(false)
        phone.rotate()
        drawInEachLook("no-screen-lock", "Set a screen lock first")
    }

    @Test
    fun `only a false account and a strange page are warned of`() {
        fun warns(name: String, warning: String) = stage(name).let { phone.texts().any { warning in it } }
        assertEquals(listOf(false, true), listOf("confirm", "confirm-false-account").map { warns(it, "posing") })
        assertEquals(listOf(false, true), listOf("approve", "approve-strange-page").map { warns(it, "Refuse, unless") })
    }

    @Test
    fun `the README's picture`() {
        val names = listOf("welcome", "qr-code", "check-code", "approve", "confirm")
        val (width, height, gap) = listOf(270f, 555f, 14f)
        val sheet = Bitmap.createBitmap(
            (names.size * (width + gap) - gap).toInt(),
            height.toInt(),
            Bitmap.Config.ARGB_8888,
        )
        val outline = Paint(Paint.ANTI_ALIAS_FLAG).apply {
            style = Paint.Style.STROKE
            color = Color.GRAY
            strokeWidth = 2f
        }
        for ((index, name) in names.withIndex()) {
            wear(if (index % 2 == 0) Look.LIGHT else Look.DARK)
            stage(name)
            val place = RectF(0f, 0f, width, height).apply { offset(index * (width + gap), 0f) }.apply { inset(1f, 1f) }
            val corners = Path().apply { addRoundRect(place, 22f, 22f, Path.Direction.CW) }
            Canvas(sheet).apply {
                clipPath(corners)
                drawBitmap(phone.screenshot(), null, place, Paint(Paint.FILTER_BITMAP_FLAG))
                drawPath(corners, outline)
            }
        }
        sheet.save("readme")
    }
}
