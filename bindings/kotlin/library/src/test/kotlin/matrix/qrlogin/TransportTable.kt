package matrix.qrlogin

import kotlinx.coroutines.runBlocking
import java.io.IOException
import kotlin.test.assertEquals
import kotlin.time.Duration.Companion.milliseconds

/** Runs the cases in `tests/transports`, whose `main.rs` describes these lines. Gives what went wrong. */
internal fun faultsInTable(exchange: suspend (Outgoing) -> Reply): List<String> {
    val table = ProcessBuilder(System.getProperty("transport.table")).start()
    table.outputStream.bufferedWriter().use { outcomes ->
        val lines = table.inputStream.bufferedReader()
        while (true) {
            val fields = checkNotNull(lines.readLine()) { table.errorStream.reader().readText() }.split('\t')
            if (fields.first() == "faults") return fields.drop(1).also { assertEquals(0, table.waitFor()) }
            outcomes.appendLine(outcomeOf { exchange(parseRequest(fields.drop(1))) })
            outcomes.flush()
        }
    }
}

private fun parseRequest(fields: List<String>): Outgoing {
    val (method, url, timeout, limit, body) = fields
    val headers = fields.drop(5).associate { it.substringBefore(": ") to it.substringAfter(": ") }
    val bytes = body.takeIf { it != "-" }?.toByteArray()
    return Outgoing(method, url, headers, bytes, timeout.toInt().milliseconds, limit.toInt())
}

private fun outcomeOf(exchange: suspend () -> Reply): String = try {
    val reply = runBlocking { exchange() }
    val headers = reply.headers.map { (name, value) -> "$name: $value" }
    (listOf(reply.status, reply.body.decodeToString()) + headers).joinToString("\t")
} catch (failure: IOException) {
    checkNotNull(classify(failure)).javaClass.simpleName
} catch (failure: TransportException) {
    failure.javaClass.simpleName
}
