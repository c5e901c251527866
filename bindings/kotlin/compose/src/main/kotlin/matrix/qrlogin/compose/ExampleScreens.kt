package matrix.qrlogin.compose

import com.google.zxing.BarcodeFormat
import com.google.zxing.qrcode.QRCodeWriter
import matrix.qrlogin.AccountConfirmation
import matrix.qrlogin.CodeProblem
import matrix.qrlogin.CodesToShow
import matrix.qrlogin.ErrorInfo
import matrix.qrlogin.LinkResult
import matrix.qrlogin.LoginApproval
import matrix.qrlogin.LoginException
import matrix.qrlogin.NetworkProblem
import matrix.qrlogin.Role
import matrix.qrlogin.Stage

/** Each screen and each of its looks, by name, for previews and snapshot tests. They need no native library. */
fun exampleScreens(): Map<String, LoginScreen> {
    val (new, existing) = Role.NEW_DEVICE to Role.EXISTING_DEVICE
    val deviceId = "KQZRWXHTPM"
    val approval = LoginApproval(deviceId, "https://account.example.org/link", urlIsOnIssuerHost = true)
    val foreignPage = approval.copy(url = "https://account.example.org.other.test/", urlIsOnIssuerHost = false)
    val account = AccountConfirmation("@ada:example.org", "https://matrix.example.org", "matrix.example.org", true)
    val falseAccount = account.copy(homeserverHost = "other.test", userIdIsOnHomeserver = false)
    val info = ErrorInfo("A sentence for developers.", Stage.PREPARING)
    val outage = LoginException.Network(info.copy(host = "matrix.example.org"), NetworkProblem.UNREACHABLE)
    // One that has passed stays at 0:00, so a snapshot does not depend on the clock.
    val deadline = 0L

    fun invalid(reason: String) = LoginException.InvalidInput(info.copy(reason = reason))

    return mapOf(
        "unreadable-account" to LoginScreen.UnreadableAccount(invalid("stored_session_too_new")),
        "no-screen-lock" to LoginScreen.NoScreenLock(),
        "start-sign-in" to LoginScreen.Start(new),
        "start-link" to LoginScreen.Start(existing),
        "server" to LoginScreen.Server("example org", invalid("server_name_malformed")),
        "scan" to LoginScreen.Scan(new),
        "scan-hint" to LoginScreen.Scan(existing, LoginException.NotALoginCode(info, CodeProblem.WEB_LINK)),
        "camera-refused" to LoginScreen.CameraRefused(),
        "code" to LoginScreen.Code(existing, exampleModules()),
        "working" to LoginScreen.Working(Stage.CONNECTING),
        "other-device-silent" to LoginScreen.OtherDeviceSilent(),
        "check-code" to LoginScreen.CheckCode(CodesToShow("47", userCode = "BCDFG-HJKLM")),
        "enter-check-code" to LoginScreen.EnterCheckCode(deadlineMs = deadline),
        "no-digits" to LoginScreen.NoDigits(),
        "user-code" to LoginScreen.UserCode("BCDFG-HJKLM"),
        "user-code-late" to LoginScreen.UserCode("BCDFG-HJKLM", secretsCannotCome = true, deadline),
        "approve" to LoginScreen.Approve(approval),
        "approve-foreign-page" to LoginScreen.Approve(foreignPage),
        "browser" to LoginScreen.Browser(),
        "confirm-account" to LoginScreen.ConfirmAccount(account),
        "confirm-account-late" to LoginScreen.ConfirmAccount(account, secretsCannotCome = true),
        "confirm-false-account" to LoginScreen.ConfirmAccount(falseAccount),
        "recovery-key-sign-in" to LoginScreen.RecoveryKey(new, "EsTc", error = invalid("recovery_key_mistyped")),
        "recovery-key-link" to LoginScreen.RecoveryKey(existing, "EsTc", isChecking = true),
        "signed-in" to LoginScreen.SignedIn(account.userId),
        "linked" to LoginScreen.Linked(LinkResult.SecretsSent(deviceId)),
        "maybe-linked" to LoginScreen.Linked(LinkResult.SecretsMayHaveBeenSent(deviceId, outage)),
        "stray-device" to LoginScreen.StrayDevice(deviceId),
        "failed" to LoginScreen.Failed(outage, isLocalNetworkRefused = true),
        "failed-stray-device" to LoginScreen.Failed(LoginException.TokenLost(info.copy(strayDeviceId = deviceId))),
        "failed-unsafe" to LoginScreen.Failed(LoginException.WrongCheckCode(info)),
    )
}

private fun exampleModules(): List<List<Boolean>> {
    val code = QRCodeWriter().encode("This is an example, and signs nobody in. ".repeat(5), BarcodeFormat.QR_CODE, 0, 0)
    return List(code.height) { y -> List(code.width) { x -> code[x, y] } }
}
