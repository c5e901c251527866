package matrix.qrlogin

import com.sun.jna.Function
import com.sun.jna.Structure
import kotlinx.coroutines.CompletableDeferred
import kotlinx.coroutines.channels.Channel
import kotlinx.coroutines.coroutineScope
import kotlinx.coroutines.delay
import kotlinx.coroutines.launch
import matrix.qrlogin.testkit.TestHomeserver
import org.junit.jupiter.api.Tag
import org.junit.jupiter.api.Test
import java.io.File
import java.nio.file.Files
import kotlin.test.assertEquals
import kotlin.test.assertIs
import kotlin.test.assertTrue
import kotlin.time.Duration.Companion.minutes

/** Needs Linux with glibc. The figures include the test kit, which runs in the same process. */
@Tag("soak")
class SoakTest {
    /** Takes the four flows in turn, and leaves freeing to the garbage collector, as a careless app would. */
    private suspend fun logIn(server: TestHomeserver, round: Int, app: App = App()) {
        val side = Side.entries[round % 2]
        val options = PLAIN_HTTP.copy(progress = {})
        if (round % 4 < 2) {
            val signIn = SignIn(server, options, app = app)
            assertIs<LoginResult.Verified>(signIn.run(side))
            signIn.login.waitForCleanup()
        } else {
            val link = Link(server, options, app = app)
            assertIs<LinkResult.SecretsSent>(link.run(side))
            link.login.waitForCleanup()
        }
    }

    @Test
    fun `a thousand logins in a row leave memory, threads and sockets flat`() {
        val samples = mutableListOf<Usage>()
        // A server remembers every device, so each batch has a new one. It is measured while that still runs.
        repeat(10) { batch ->
            scenario(limit = BATCH_LIMIT) { server ->
                repeat(100) { logIn(server, it) }
                samples += Usage.settled().also { println("After ${(batch + 1) * 100} logins: $it") }
            }
        }

        val (warm, last) = samples[1] to samples.last()
        assertTrue(last.heapKb - warm.heapKb < 400, "The JVM's heap grows")
        assertTrue(last.nativeKb - warm.nativeKb < 2000, "Native memory grows")
        assertTrue(last.residentKb - warm.residentKb < 10_000, "Resident memory grows")
        assertTrue(last.threads - warm.threads <= 2, "Threads pile up")
        assertEquals(warm.sockets, last.sockets)
    }

    @Test
    fun `a hundred logins at once take memory in proportion to ten`() = scenario(limit = BATCH_LIMIT) { server ->
        // The JVM's compiler takes and frees as much as ten logins do, so one reading is not enough.
        val (hundred, ten) = listOf(100, 10).map { count ->
            val readings = List(7) { memoryPerLogin(server, count) }
            readings.sorted()[3].also { println("$count logins at once: $it KB each, the median of $readings") }
        }

        assertTrue(hundred < ten * 1.5, "Memory grows faster than the number of logins")
    }

    /** Holds every login at the check code while it measures. */
    private suspend fun memoryPerLogin(server: TestHomeserver, count: Int): Long = coroutineScope {
        val before = Usage.settled()
        val arrivals = Channel<Unit>(count)
        val measured = CompletableDeferred<Unit>()
        val wait: suspend (Any) -> Unit = {
            if (it is CheckCodeRequest || it is CheckCodePrompt) {
                arrivals.send(Unit)
                measured.await()
            }
        }
        repeat(count) { launch { logIn(server, it, App(wait)) } }
        repeat(count) { arrivals.receive() }
        val during = Usage.settled()
        measured.complete(Unit)
        (during.heapKb + during.nativeKb - before.heapKb - before.nativeKb) / count
    }

    @Test
    fun `a finished login leaves nothing running`() = scenario { server ->
        val before = Usage.settled()
        repeat(4) { logIn(server, it) }

        // No garbage collection comes first, so nothing here waits for one.
        eventually("no callback runs") { uniffiForeignFutureHandleMap.size + uniffiContinuationHandleMap.size == 0 }
        eventually("its sockets are closed") { Usage.sockets() == before.sockets }
        assertEquals(0, Usage.settled().callbackObjects)
    }

    private data class Usage(
        val residentKb: Long,
        val nativeKb: Long,
        val heapKb: Long,
        val threads: Long,
        val sockets: Int,
        val callbackObjects: Int,
    ) {
        companion object {
            /** Freeing one native object can release a Kotlin one, so it takes several collections. */
            suspend fun settled(): Usage {
                repeat(4) {
                    System.gc()
                    delay(300)
                }
                return now()
            }

            private fun now(): Usage {
                System.gc()
                val heap = with(Runtime.getRuntime()) { totalMemory() - freeMemory() }
                val malloc = Function.getFunction("c", "mallinfo2").invoke(MallocInfo::class.java, null) as MallocInfo
                return Usage(status("VmRSS"), malloc.inUse / 1024, heap / 1024, status("Threads"), sockets(), held())
            }

            private fun status(name: String) =
                File("/proc/self/status").readLines().first { it.startsWith(name) }.filter(Char::isDigit).toLong()

            fun sockets() = File("/proc/self/fd").listFiles().orEmpty().count { descriptor ->
                "socket:" in runCatching { Files.readSymbolicLink(descriptor.toPath()) }.getOrNull().toString()
            }

            private fun held() = listOf(
                FfiConverterTypeNewDevice.handleMap,
                FfiConverterTypeExistingDevice.handleMap,
                FfiConverterTypeShowingScreen.handleMap,
                FfiConverterTypeScanningScreen.handleMap,
                FfiConverterTypeProgressListener.handleMap,
            ).sumOf { it.size }
        }
    }

    /** glibc's `struct mallinfo2`. */
    @Structure.FieldOrder("counters")
    class MallocInfo :
        Structure(),
        Structure.ByValue {
        @JvmField var counters = LongArray(10)

        /** `hblkhd` and `uordblks`. */
        val inUse get() = counters[4] + counters[7]
    }

    private companion object {
        val BATCH_LIMIT = 10.minutes
    }
}
