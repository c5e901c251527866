package sample

import matrix.qrlogin.AccountConfirmation
import matrix.qrlogin.ClientChoice
import matrix.qrlogin.ClientMetadata
import matrix.qrlogin.ClientRequest
import matrix.qrlogin.DeviceKeysRequest
import matrix.qrlogin.LoginOptions
import matrix.qrlogin.LoginResult
import matrix.qrlogin.NewDevice
import matrix.qrlogin.NewDeviceLogin
import matrix.qrlogin.QrCode
import matrix.qrlogin.UserCodePrompt

/** What the shortest login needs from the rest of an app. */
class App(
    val showCheckCode: (String) -> Unit,
    val deviceKeys: (userId: String, deviceId: String) -> String,
    val showUserCode: (String) -> Unit = {},
    val confirm: suspend (userId: String) -> Boolean = { true },
)

suspend fun signIn(cameraBytes: ByteArray, app: App, options: LoginOptions = LoginOptions()): LoginResult {
    // README start
    val client = ClientMetadata(clientName = "My app", clientUri = "https://example.org/")
    val device = object : NewDevice {
        override suspend fun chooseClient(request: ClientRequest) = ClientChoice.Register(client)
        override suspend fun showUserCode(prompt: UserCodePrompt) = app.showUserCode(prompt.code)
        override suspend fun confirmAccount(account: AccountConfirmation) = app.confirm(account.userId)
        override suspend fun deviceKeys(request: DeviceKeysRequest) = app.deviceKeys(request.userId, request.deviceId)
    }
    val code = QrCode.fromScan(cameraBytes)
    val result = NewDeviceLogin(device, options).scan(code) { prompt -> app.showCheckCode(prompt.code) }
    // README end
    return result
}
