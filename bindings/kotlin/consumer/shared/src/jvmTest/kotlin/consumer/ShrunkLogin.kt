package consumer

import kotlinx.coroutines.runBlocking
import kotlinx.coroutines.withTimeout
import matrix.qrlogin.HttpUrlConnectionTransport
import matrix.qrlogin.LoginException
import matrix.qrlogin.LoginOptions
import matrix.qrlogin.LoginResult
import matrix.qrlogin.testkit.ScriptedEnding
import matrix.qrlogin.testkit.TestHomeserver
import kotlin.time.Duration.Companion.minutes

/** The program that is shrunk to prove the keep rules: logins that succeed and fail, on two transports. */
fun main() = TestHomeserver.start().use { server ->
    fun attempt(ending: ScriptedEnding, options: LoginOptions): Any? = runBlocking {
        val app = AppWithPerson(server.existingDevice(ending), server.userId())
        runCatching { withTimeout(1.minutes) { signIn(app, options) } }.exceptionOrNull() ?: app.stored
    }

    check(runCatching { Class.forName(listOf("matrix.qrlogin", "NewDeviceLogin").joinToString(".")) }.isFailure) {
        "R8 left the library as it was."
    }

    for (transport in listOf(null, HttpUrlConnectionTransport())) {
        val options = LoginOptions(allowPlainHttp = true, transport = transport)
        check(attempt(ScriptedEnding.SUCCESS, options) is LoginResult.KeyUploadPending)
        check(attempt(ScriptedEnding.DENIED, options) is LoginException.Declined)
    }
}
