package consumer

import matrix.qrlogin.LoginException
import matrix.qrlogin.LoginResult
import matrix.qrlogin.testkit.ScriptedDevice

/** Does what each screen asks, and leaves at the first error. */
class AppWithPerson(private val other: ScriptedDevice, private val ownUserId: String) : App {
    private val code = other.showCode()
    private var hasTyped = false
    var stored: LoginResult? = null

    override suspend fun store(result: LoginResult) {
        stored = result
    }

    override fun showCamera(hint: String?, onScan: (ByteArray) -> Unit) = onScan(code)

    override fun showCodes(checkCode: String?, userCode: String?) {
        if (checkCode == null || hasTyped) return
        hasTyped = true
        other.enterCheckCode(checkCode)
    }

    override fun askIfMine(userId: String, host: String, warn: Boolean, onAnswer: (Boolean) -> Unit) =
        onAnswer(userId == ownUserId && !warn)

    override fun showSpinner() = Unit

    override fun showError(error: LoginException, onRetry: () -> Unit) = throw error
}
