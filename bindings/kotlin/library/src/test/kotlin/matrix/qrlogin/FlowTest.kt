package matrix.qrlogin

import kotlinx.coroutines.asCoroutineDispatcher
import kotlinx.coroutines.async
import kotlinx.coroutines.withContext
import matrix.qrlogin.testkit.ScriptedOutcome
import matrix.qrlogin.testkit.ServerConfig
import org.junit.jupiter.api.Test
import org.junit.jupiter.params.ParameterizedTest
import org.junit.jupiter.params.provider.CsvSource
import java.util.concurrent.CopyOnWriteArrayList
import java.util.concurrent.Executors
import kotlin.test.assertContains
import kotlin.test.assertEquals
import kotlin.test.assertFailsWith
import kotlin.test.assertFalse
import kotlin.test.assertIs
import kotlin.test.assertTrue
import kotlin.time.Duration.Companion.seconds

class FlowTest {
    private fun serving(version: ProtocolVersion) =
        ServerConfig(msc4108 = version == ProtocolVersion.MSC4108, msc4388 = version == ProtocolVersion.MSC4388)

    @ParameterizedTest
    @CsvSource("SHOWS,MSC4108", "SCANS,MSC4108", "SHOWS,MSC4388", "SCANS,MSC4388")
    fun `a new device ends up verified`(side: Side, version: ProtocolVersion) = scenario(serving(version)) { server ->
        val signIn = SignIn(server)
        val (session, secrets, backup) = assertIs<LoginResult.Verified>(signIn.run(side))

        assertEquals(server.userId(), session.userId())
        assertTrue(server.isTokenActive(session.accessToken()))
        assertTrue(server.isCrossSigned(session.deviceId()))
        assertEquals(Secrets.fromJson(server.secretsJson()).toJson(), secrets.toJson())
        assertEquals(BackupStatus.CURRENT, backup)
        assertEquals(ScriptedOutcome.SentSecrets(session.deviceId()), signIn.peer.outcome())
    }

    @ParameterizedTest
    @CsvSource("SHOWS,MSC4108", "SCANS,MSC4108", "SHOWS,MSC4388", "SCANS,MSC4388")
    fun `an existing device sends its secrets`(side: Side, version: ProtocolVersion) =
        scenario(serving(version)) { server ->
            val link = Link(server)
            val result = assertIs<LinkResult.SecretsSent>(link.run(side))

            assertEquals(ScriptedOutcome.ReceivedSecrets(result.deviceId, hasBackupKey = true), link.peer.outcome())
        }

    @Test
    fun `both devices run at once on one main thread, and so do their callbacks`() = scenario { server ->
        Executors.newSingleThreadExecutor().asCoroutineDispatcher().use { main ->
            val threads = mutableSetOf<Thread>()
            val app = App { argument ->
                withContext(main) {
                    threads += Thread.currentThread()
                    if (argument is OpenUrlRequest) server.approve(argument.url)
                }
            }
            val link = async(main) { existingDeviceLogin(server, app).show(app) }
            val result = withContext(main) {
                NewDeviceLogin(app, PLAIN_HTTP).scan(QrCode.fromScan(app.qrCode.await()), app)
            }

            assertEquals(assertIs<LoginResult.Verified>(result).session.deviceId(), link.await().deviceId)
            assertEquals(withContext(main) { setOf(Thread.currentThread()) }, threads)
        }
    }

    @Test
    fun `progress arrives in order, and times are durations`() = scenario { server ->
        val stages = CopyOnWriteArrayList<Stage>()
        val arguments = CopyOnWriteArrayList<Any>()
        SignIn(server, PLAIN_HTTP.copy(progress = { stages += it.stage }), app = App { arguments += it })
            .run(Side.SHOWS)

        assertEquals(Stage.entries, stages.toList())
        assertContains(1.seconds..60.seconds, arguments.filterIsInstance<QrCodePrompt>().single().timeLeft)
    }

    @Test
    fun `an app that uploads its own keys gets the secrets, and can sign out again`() = scenario { server ->
        val app = object : App() {
            override suspend fun deviceKeys(request: DeviceKeysRequest) = null
        }
        val session = assertIs<LoginResult.KeyUploadPending>(SignIn(server, app = app).run()).session
        session.revoke()

        assertFalse(server.isTokenActive(session.accessToken()))
    }

    @Test
    fun `closing a result frees its session and secrets`() = scenario { server ->
        val result = assertIs<LoginResult.Verified>(SignIn(server).run())
        result.close()

        assertFailsWith<IllegalStateException> { result.session.accessToken() }
        assertFailsWith<IllegalStateException> { result.secrets.masterKey() }
    }

    @Test
    fun `the support check names what is missing`() = scenario(ServerConfig(deviceGrant = false)) { server ->
        val support = checkSupport(server.baseUrl(), options = PLAIN_HTTP)

        assertEquals(DirectionSupport(possible = false, listOf(Feature.DEVICE_GRANT)), support.newDeviceShows)
    }
}
