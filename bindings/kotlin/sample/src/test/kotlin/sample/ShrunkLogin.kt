package sample

import kotlinx.coroutines.runBlocking
import kotlinx.coroutines.withTimeout
import matrix.qrlogin.LoginException
import matrix.qrlogin.LoginOptions
import matrix.qrlogin.LoginResult
import matrix.qrlogin.testkit.ScriptedEnding
import matrix.qrlogin.testkit.TestHomeserver
import matrix.qrlogin.testkit.makeDeviceKeys
import kotlin.time.Duration.Companion.minutes

/** The program that is shrunk to prove the keep rules: one login that succeeds, and one that fails. */
fun main() = TestHomeserver.start().use { server ->
    fun attempt(ending: ScriptedEnding) = runBlocking {
        val other = server.existingDevice(ending)
        val app = App(showCheckCode = other::enterCheckCode, deviceKeys = ::makeDeviceKeys)
        withTimeout(1.minutes) { signIn(other.showCode(), app, LoginOptions(allowPlainHttp = true)) }
    }

    check(attempt(ScriptedEnding.SUCCESS) is LoginResult.Verified)
    check(runCatching { attempt(ScriptedEnding.DENIED) }.exceptionOrNull() is LoginException.Declined)
}
