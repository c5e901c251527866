package matrix.qrlogin

import com.sun.jna.Native
import kotlinx.coroutines.CancellationException
import kotlinx.coroutines.Job
import matrix.qrlogin.testkit.ScriptedEnding
import matrix.qrlogin.testkit.ServerConfig
import org.junit.jupiter.api.Test
import org.junit.jupiter.params.ParameterizedTest
import org.junit.jupiter.params.provider.EnumSource
import org.junit.jupiter.params.provider.MethodSource
import java.io.IOException
import java.net.URLClassLoader
import java.util.concurrent.atomic.AtomicInteger
import kotlin.reflect.full.createInstance
import kotlin.test.assertContains
import kotlin.test.assertEquals
import kotlin.test.assertFailsWith
import kotlin.test.assertFalse
import kotlin.test.assertIs
import kotlin.test.assertSame

class ErrorTest {
    @Test
    fun `an error has its case, its fields, and a sentence for a message`() {
        val error = assertFailsWith<LoginException> { QrCode.fromScan("https://example.org/".toByteArray()) }

        assertEquals(CodeProblem.WEB_LINK, assertIs<LoginException.NotALoginCode>(error).problem)
        assertContains(error.info.sentence, "web page")
        assertEquals(error.info.sentence, error.message)
        assertEquals("${error.javaClass.name}: ${error.info.sentence}", error.toString())
    }

    @Test
    fun `an error with no fields has a sentence too`() {
        assertEquals("The server did not answer in time.", TransportException.TimedOut().message)
    }

    @Test
    fun `every message is the one that Rust gives`() {
        for (host in listOf(null, "home.test")) {
            val error = LoginException.Tls(ErrorInfo("No.", Stage.PREPARING, host))
            assertEquals(error.sentenceInRust(), error.message)
        }
        for (error in TransportException::class.sealedSubclasses.map { it.createInstance() }) {
            assertEquals(error.sentenceInRust(), error.message)
        }
    }

    @Test
    fun `a preview can print an error with no native library`() {
        val classes = listOf(ErrorInfo::class, ErrorTest::class, Unit::class, Native::class, Job::class)
        val places = classes.map { it.java.protectionDomain.codeSource.location }.toTypedArray()
        val withoutLibrary = object : URLClassLoader(places, null) {
            override fun findClass(name: String) =
                if (name == "matrix.qrlogin.UniffiLib") throw UnsatisfiedLinkError() else super.findClass(name)
        }

        val printed = withoutLibrary.loadClass(Preview::class.java.name).getConstructor().newInstance().toString()

        assertContains(printed, "No. (Host: home.test)")
        assertContains(printed, "in time")
    }

    class Preview {
        private val failed = ScreenState.Failed(LoginException.Tls(ErrorInfo("No.", Stage.PREPARING, "home.test")))

        override fun toString() = "$failed ${failed.error.message} ${TransportException.TimedOut()}"
    }

    @Test
    fun `an error tells its stage`() = scenario { server ->
        val error = assertFailsWith<LoginException.Declined> { SignIn(server, ending = ScriptedEnding.DENIED).run() }

        assertEquals(Stage.WAITING_FOR_CONSENT, error.info.stage)
    }

    @Test
    fun `a code that nobody scans expires`() = scenario(ServerConfig(rendezvousLifetimeSeconds = 1u)) { server ->
        val app = App()

        assertFailsWith<LoginException.ExpiredBeforeScan> { existingDeviceLogin(server, app).show(app) }
    }

    @ParameterizedTest
    @MethodSource("throwables")
    fun `whatever a callback throws ends the login and revokes the token`(thrown: Throwable) = scenario { server ->
        val signIn = SignIn(server, app = App { if (it is DeviceKeysRequest) throw thrown })
        val error = assertFailsWith<LoginException.CallbackFailed> { signIn.run() }
        signIn.login.waitForCleanup()

        assertToldOfCancel(signIn.peer)
        assertEquals(listOf(server.deviceId()), server.deviceIds())
        assertSame(thrown, error.cause)
        assertContains(error.message, "deviceKeys")
        assertFalse("private" in "$error ${error.info} ${signIn.login.log()}")
    }

    @ParameterizedTest
    @EnumSource
    fun `a screen that throws ends the login`(side: Side) = scenario { server ->
        val app = App { check(it !is QrCodePrompt && it !is CheckCodePrompt) }

        assertFailsWith<LoginException.CallbackFailed> { Link(server, app = app).run(side) }
    }

    @Test
    fun `a bug in a transport is the cause, and is not retried`() = scenario { server ->
        val (thrown, calls) = NullPointerException("private") to AtomicInteger()
        val options = PLAIN_HTTP.copy(transport = { throw thrown.also { calls.incrementAndGet() } })
        val session = Session.restore(SignIn(server).run().session.toStored(), options)

        val error = assertFailsWith<LoginException.CallbackFailed> {
            session.validAccessToken({}, session.accessToken())
        }

        assertSame(thrown, error.cause)
        assertEquals(1, calls.get())
    }

    @Test
    fun `a transport's IOException is the network's, and is retried`() = scenario { server ->
        val (network, calls) = HttpUrlConnectionTransport() to AtomicInteger()
        val flaky = HttpTransport { if (calls.incrementAndGet() == 1) throw IOException() else network.send(it) }

        assertIs<LoginResult.Verified>(SignIn(server, PLAIN_HTTP.copy(transport = flaky)).run())
    }

    @Test
    fun `half an emoji for a check code is asked for again`() = scenario { server ->
        val app = object : App() {
            override suspend fun askCheckCode(request: CheckCodeRequest) =
                if (request.lastWasNotTwoDigits) super.askCheckCode(request) else "1\uD83D"
        }

        assertIs<LinkResult.SecretsSent>(Link(server, app = app).run(Side.SHOWS))
    }

    companion object {
        @JvmStatic
        fun throwables() = listOf(
            IOException("private"),
            NotImplementedError("private"),
            CancellationException("private"),
            TransportException.Unreachable(),
            CallbackException.Failed(),
        )
    }
}
