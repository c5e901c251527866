package matrix.qrlogin.compose

import matrix.qrlogin.ErrorInfo
import matrix.qrlogin.Feature
import matrix.qrlogin.LoginException
import matrix.qrlogin.Stage
import org.junit.Assert.assertEquals
import org.junit.Assert.assertTrue
import org.junit.Test
import org.junit.runner.RunWith
import org.robolectric.RobolectricTestRunner
import org.robolectric.RuntimeEnvironment
import org.robolectric.annotation.Config

@RunWith(RobolectricTestRunner::class)
class ErrorWordsTest {
    private val resources get() = RuntimeEnvironment.getApplication().resources
    private val info = ErrorInfo("For developers.", Stage.PREPARING)

    private fun text(key: String) = resources.getString(R.string::class.java.getField("qr_login_$key").getInt(null))

    private fun assertWords(name: String, error: LoginException) =
        assertEquals(ErrorWords(text("error_${name}_title"), text("error_${name}_next")), errorWords(resources, error))

    @Test
    @Config(qualifiers = "de")
    fun `each case and problem gets the words of its name`() {
        val cases = LoginException::class.java.declaredClasses.filter { it.superclass == LoginException::class.java }
        assertTrue(cases.size >= 29)
        for (case in cases) {
            val name = case.simpleName.replace(Regex("(?<=.)[A-Z]"), "_$0").lowercase()
            val create = case.constructors.single()
            when (val problem = create.parameterTypes.getOrNull(1)) {
                null -> assertWords(name, create.newInstance(info) as LoginException)

                List::class.java -> Feature.entries.forEach {
                    assertWords("${name}_$it".lowercase(), LoginException.Unsupported(info, listOf(it)))
                }

                else -> problem.enumConstants!!.forEach {
                    assertWords("${name}_$it".lowercase(), create.newInstance(info, it) as LoginException)
                }
            }
        }
    }

    @Test
    fun `a reason comes first, unless it is unknown`() {
        assertWords("certificate_expired", LoginException.Tls(info.copy(reason = "certificate_expired")))
        assertWords("tls", LoginException.Tls(info.copy(reason = "from_a_later_release")))
    }

    @Test
    fun `the button suits the error`() {
        val expected = mapOf(
            LoginException.Declined(info) to Retry.START_AGAIN,
            LoginException.ExpiredBeforeScan(info) to Retry.SHOW_NEW_CODE,
            LoginException.CodeNoLongerValid(info) to Retry.SCAN,
            LoginException.Unsupported(info, listOf(Feature.RENDEZVOUS_PERMISSION)) to Retry.SCAN,
            LoginException.Unsupported(info, listOf(Feature.RENDEZVOUS)) to Retry.NOT_ADVISED,
            LoginException.Insecure(info) to Retry.NOT_ADVISED,
            LoginException.Server(info) to Retry.START_AGAIN,
            LoginException.Server(info.copy(reason = "account_locked")) to Retry.NOT_ADVISED,
        )
        assertEquals(expected.values.toList(), expected.keys.map(Retry::after))
    }
}
