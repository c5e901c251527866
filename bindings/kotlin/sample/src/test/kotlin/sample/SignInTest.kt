package sample

import kotlinx.coroutines.runBlocking
import matrix.qrlogin.LoginOptions
import matrix.qrlogin.testkit.ScriptedEnding
import matrix.qrlogin.testkit.TestHomeserver
import matrix.qrlogin.testkit.makeDeviceKeys
import org.junit.jupiter.params.ParameterizedTest
import org.junit.jupiter.params.provider.CsvSource
import kotlin.test.assertEquals

class SignInTest {
    @ParameterizedTest
    @CsvSource(
        "SUCCESS, Verified",
        "DENIED, Declined",
        "EXPIRED, AuthorizationExpired",
        "CANCELLED, CancelledByOtherDevice",
        "WRONG_CHECK_CODE, ClosedByOtherDevice",
    )
    fun `each ending reaches the app`(ending: ScriptedEnding, expected: String) = runBlocking {
        TestHomeserver.start().use { server ->
            val other = server.existingDevice(ending)
            val app = App(showCheckCode = other::enterCheckCode, deviceKeys = ::makeDeviceKeys)
            val outcome = runCatching { signIn(other.showCode(), app, LoginOptions(allowPlainHttp = true)) }
            assertEquals(expected, outcome.getOrElse { it }::class.simpleName)
        }
    }
}
