package matrix.qrlogin

import kotlinx.coroutines.CompletableDeferred
import kotlinx.coroutines.CoroutineStart
import kotlinx.coroutines.Job
import kotlinx.coroutines.awaitCancellation
import kotlinx.coroutines.cancel
import kotlinx.coroutines.cancelAndJoin
import kotlinx.coroutines.launch
import kotlinx.coroutines.runBlocking
import matrix.qrlogin.testkit.ScriptedDevice
import matrix.qrlogin.testkit.ScriptedOutcome
import org.junit.jupiter.api.Test
import org.junit.jupiter.params.ParameterizedTest
import org.junit.jupiter.params.provider.ValueSource
import java.util.concurrent.CompletableFuture
import java.util.concurrent.TimeUnit
import kotlin.test.assertContains
import kotlin.test.assertEquals
import kotlin.test.assertFailsWith
import kotlin.test.assertTrue

/** Out of its turn, a device can only delete the rendezvous. */
suspend fun assertToldOfCancel(peer: ScriptedDevice) = assertContains(
    listOf(ScriptedOutcome.ReceivedFailure("user_cancelled"), ScriptedOutcome.RendezvousGone),
    peer.outcome(),
)

class CancellationTest {
    /** Holds up the callback whose argument is of this type, until that callback is cancelled. */
    private class Stall(private val argumentType: Class<*>) {
        private val reached = CompletableDeferred<Unit>()
        private val cancelled = CompletableDeferred<Unit>()
        val app = App { if (argumentType.isInstance(it)) hold() }

        suspend fun cancelThere(login: Job) {
            reached.await()
            login.cancelAndJoin()
            cancelled.await()
        }

        private suspend fun hold() {
            try {
                reached.complete(Unit)
                awaitCancellation()
            } finally {
                cancelled.complete(Unit)
            }
        }
    }

    @ParameterizedTest
    @ValueSource(
        classes = [CheckCodeRequest::class, ClientRequest::class, AccountConfirmation::class, DeviceKeysRequest::class],
    )
    fun `cancelling a new device's coroutine tells the other and leaves no device`(at: Class<*>) = scenario { server ->
        val stall = Stall(at)
        val signIn = SignIn(server, app = stall.app)
        stall.cancelThere(launch { signIn.run(Side.SHOWS) })
        signIn.login.waitForCleanup()

        assertToldOfCancel(signIn.peer)
        assertEquals(listOf(server.deviceId()), server.deviceIds())
    }

    @ParameterizedTest
    @ValueSource(classes = [CheckCodeRequest::class, LoginApproval::class])
    fun `cancelling an existing device's coroutine tells the other`(at: Class<*>) = scenario { server ->
        val stall = Stall(at)
        val link = Link(server, app = stall.app)
        stall.cancelThere(launch { link.run(Side.SHOWS) })

        assertToldOfCancel(link.peer)
    }

    @Test
    fun `cancel() before the start sticks`() = scenario { server ->
        val signIn = SignIn(server)
        signIn.login.cancel()

        assertFailsWith<LoginException.Cancelled> { signIn.run() }
    }

    @Test
    fun `a session that is ready when the coroutine is cancelled is revoked`() = scenario { server ->
        val done = CompletableFuture<Unit>()
        val signIn = SignIn(server, PLAIN_HTTP.copy(progress = { if (it.stage == Stage.DONE) done.complete(Unit) }))
        val job = launch(start = CoroutineStart.UNDISPATCHED) { signIn.run() }
        // Blocks the only thread on which the login's coroutine could take its result.
        done.get(1, TimeUnit.MINUTES)
        assertEquals(2, server.deviceIds().size)
        job.cancelAndJoin()
        signIn.login.waitForCleanup()

        assertEquals(listOf(server.deviceId()), server.deviceIds())
    }

    // The window is inside one native call, so only a stand-in for that call can hit it every time.
    @Test
    fun `a result that Rust has handed over is returned, in spite of a cancel at that moment`() = runBlocking {
        var result: String? = null
        val job = launch {
            result = uniffiRustCallAsync(
                rustFuture = 0,
                pollFunc = { _, callback, waiter ->
                    cancel()
                    callback.callback(waiter, UNIFFI_RUST_FUTURE_POLL_READY)
                },
                completeFunc = { _, _ -> "session" },
                freeFunc = {},
                liftFunc = { it },
                errorHandler = UniffiNullRustCallStatusErrorHandler,
            )
        }
        job.join()

        assertTrue(job.isCancelled)
        assertEquals("session", result)
    }
}
