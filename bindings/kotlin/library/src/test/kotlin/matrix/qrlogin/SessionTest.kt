package matrix.qrlogin

import kotlinx.coroutines.Dispatchers
import kotlinx.coroutines.async
import kotlinx.coroutines.awaitAll
import org.junit.jupiter.api.Test
import java.io.IOException
import java.util.concurrent.CopyOnWriteArrayList
import java.util.concurrent.atomic.AtomicReference
import kotlin.test.assertEquals
import kotlin.test.assertFailsWith
import kotlin.test.assertFalse
import kotlin.test.assertIs
import kotlin.test.assertSame
import kotlin.test.assertTrue

class SessionTest {
    private val saved = CopyOnWriteArrayList<ByteArray>()
    private val store = SessionStore { saved += it }

    @Test
    fun `many callers cause one refresh of a restored session, which is saved`() = scenario { server ->
        val session = Session.restore(SignIn(server).run().session.toStored(), PLAIN_HTTP)
        val refused = session.accessToken()
        server.expireAccessTokensOf(session.deviceId())

        val tokens = List(20) { async(Dispatchers.Default) { session.validAccessToken(store, refused) } }.awaitAll()

        assertTrue(server.isTokenActive(tokens.toSet().single()))
        assertEquals(tokens.first(), Session.restore(saved.single(), PLAIN_HTTP).accessToken())
    }

    @Test
    fun `two copies of a session on a shared store refresh once, and can sign out`() = scenario { server ->
        val value = AtomicReference(SignIn(server).run().session.toStored())
        val shared = object : SharedSessionStore {
            override suspend fun load() = value.get()

            override suspend fun replace(expected: ByteArray, stored: ByteArray) =
                value.get().let { it.contentEquals(expected) && value.compareAndSet(it, stored) }
        }
        val copies = List(2) { Session.restore(value.get(), PLAIN_HTTP) }
        val refused = copies[0].accessToken()
        server.expireAccessTokensOf(copies[0].deviceId())

        val tokens = copies.map { async(Dispatchers.Default) { it.validSharedAccessToken(shared, refused) } }.awaitAll()

        assertTrue(server.isTokenActive(tokens.toSet().single()))
        copies[1].revokeShared(shared)
        assertEquals(listOf(server.deviceId()), server.deviceIds())
    }

    @Test
    fun `a store that throws is the cause, and the next call saves again`() = scenario { server ->
        val session = SignIn(server).run().session
        val (refused, thrown) = session.accessToken() to IOException("The disk is full.")

        val error = assertFailsWith<LoginException.CallbackFailed> {
            session.validAccessToken({ throw thrown }, refused)
        }

        assertSame(thrown, error.cause)
        assertEquals(session.validAccessToken(store), Session.restore(saved.single(), PLAIN_HTTP).accessToken())
    }

    @Test
    fun `a sign-out by the server and a damaged value each have their error`() = scenario { server ->
        val session = SignIn(server).run().session
        server.signOut(session.deviceId())

        assertFailsWith<LoginException.Unauthorized> { session.validAccessToken(store, session.accessToken()) }
        val error = assertFailsWith<LoginException.InvalidInput> { Session.restore(session.toStored().copyOf(99)) }
        assertEquals("stored_session_damaged", error.info.reason)
    }

    @Test
    fun `a device whose SDK uploads its keys is cross-signed afterwards`() = scenario { server ->
        val app = object : App() {
            override suspend fun deviceKeys(request: DeviceKeysRequest): String? = null
        }
        val (session, secrets) = assertIs<LoginResult.KeyUploadPending>(SignIn(server, app = app).run())
        val ed25519Key = server.uploadDeviceKeys(session.deviceId())
        assertFalse(server.isCrossSigned(session.deviceId()))

        session.crossSignDevice(secrets, ed25519Key)

        assertTrue(server.isCrossSigned(session.deviceId()))
    }

    @Test
    @Suppress("DEPRECATION")
    fun `use closes all of a result but the part that it returns`() = scenario { server ->
        val result = assertIs<LoginResult.Verified>(SignIn(server).run())

        val session = result.use { it.session }

        assertTrue(server.isTokenActive(session.accessToken()))
        assertFailsWith<IllegalStateException> { result.secrets.toJson() }
    }

    @Test
    fun `the kit leads to both results in which the secrets are missing`() = scenario { server ->
        val signIn = SignIn(server, peer = server.existingDeviceWithholdingSecrets())
        val link = Link(server, peer = server.newDeviceLosingSecrets())

        assertIs<LoginResult.SignedInWithoutSecrets>(signIn.run())
        assertIs<LinkResult.SecretsMayHaveBeenSent>(link.run())
    }
}
