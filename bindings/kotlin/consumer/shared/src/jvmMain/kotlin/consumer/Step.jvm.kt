package consumer

import kotlinx.coroutines.flow.Flow
import kotlinx.coroutines.flow.emitAll
import kotlinx.coroutines.flow.flow
import kotlinx.coroutines.flow.map
import kotlinx.coroutines.flow.onCompletion
import matrix.qrlogin.ClientMetadata
import matrix.qrlogin.LoginResult
import matrix.qrlogin.QrLogin
import matrix.qrlogin.ScreenState
import matrix.qrlogin.SignInSetup
import matrix.qrlogin.updates

private var signedIn: LoginResult? = null

actual fun signInSteps(appName: String, appSite: String): Flow<Step> = flow {
    val login = QrLogin.signIn(SignInSetup(ClientMetadata(appName, appSite))) { signedIn = it }
    emitAll(login.updates().map { login.stepFor(it.state) }.onCompletion { login.cancel() })
}

private fun QrLogin.stepFor(state: ScreenState): Step = when (state) {
    is ScreenState.Ready -> Step.Scan(::scanned)
    is ScreenState.ShowCheckCode -> Step.CheckCode(state.codes.checkCode)
    else -> Step.Other
}
