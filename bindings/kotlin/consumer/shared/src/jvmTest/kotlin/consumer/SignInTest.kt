package consumer

import kotlinx.coroutines.flow.first
import kotlinx.coroutines.test.runTest
import matrix.qrlogin.LoginException
import matrix.qrlogin.LoginOptions
import matrix.qrlogin.LoginResult
import matrix.qrlogin.testkit.ScriptedEnding
import matrix.qrlogin.testkit.TestHomeserver
import kotlin.test.Test
import kotlin.test.assertEquals
import kotlin.test.assertFailsWith
import kotlin.test.assertIs

class SignInTest {
    @Test
    fun `the call returns once the person is signed in`() = runTest {
        TestHomeserver.start().use { server ->
            val app = AppWithPerson(server.existingDevice(ScriptedEnding.SUCCESS), server.userId())
            signIn(app, LoginOptions(allowPlainHttp = true))
            assertIs<LoginResult.KeyUploadPending>(app.stored)
        }
    }

    @Test
    fun `each other ending reaches the app`() = runTest {
        val endings = mapOf(
            ScriptedEnding.DENIED to "Declined",
            ScriptedEnding.EXPIRED to "AuthorizationExpired",
            ScriptedEnding.CANCELLED to "CancelledByOtherDevice",
            ScriptedEnding.WRONG_CHECK_CODE to "ClosedByOtherDevice",
        )
        for ((ending, expected) in endings) {
            TestHomeserver.start().use { server ->
                val app = AppWithPerson(server.existingDevice(ending), server.userId())
                val error = assertFailsWith<LoginException> { signIn(app, LoginOptions(allowPlainHttp = true)) }
                assertEquals(expected, error::class.simpleName)
            }
        }
    }

    @Test
    fun `common code gets its first step`() = runTest {
        assertIs<Step.Scan>(signInSteps("My app", "https://example.org/").first())
    }
}
