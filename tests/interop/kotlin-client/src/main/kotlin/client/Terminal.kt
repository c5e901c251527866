// A login's screens as the lines of examples/device.rs.
package client

import kotlinx.coroutines.Dispatchers
import kotlinx.coroutines.withContext
import matrix.qrlogin.QrLogin
import matrix.qrlogin.ScreenState

suspend fun nextLine(): String = withContext(Dispatchers.IO) { readln() }

/** A new device names the [server] on which it shows a code. */
suspend fun QrLogin.start(side: String, server: String?) {
    println("ready")
    val line = nextLine()
    if (side == "show") showCode(server) else scanned(line.hexToByteArray())
}

/** Plays the login until it has succeeded, and returns its last screen. */
suspend fun QrLogin.play(
    answer: suspend () -> String = ::nextLine,
    say: (word: String, value: String) -> Unit = { word, value -> println("$word $value".trim()) },
): ScreenState {
    var version = -1L
    while (true) {
        val update = stateAfter(version)
        version = update.version
        when (val state = update.state) {
            is ScreenState.ShowQrCode -> say("qr", state.prompt.code.bytes().toHexString())
            is ScreenState.ShowCheckCode -> say("check", state.codes.checkCode)
            is ScreenState.EnterCheckCode -> {
                say("ask", "")
                answerCheckCode(update.questionId, answer())
            }
            is ScreenState.ShowUserCode -> say("user", state.prompt.code)
            is ScreenState.ApproveLogin -> answerApproval(update.questionId, true)
            is ScreenState.ConsentInBrowser -> takeUrlToOpen()?.let { say("uri", it) }
            is ScreenState.ConfirmAccount -> answerAccount(update.questionId, state.account.userIdIsOnHomeserver)
            is ScreenState.Working -> Unit
            is ScreenState.SignedIn, is ScreenState.Linked -> return state
            is ScreenState.Ready -> state.hint?.let { throw it }
            is ScreenState.Failed -> throw state.error
        }
    }
}
