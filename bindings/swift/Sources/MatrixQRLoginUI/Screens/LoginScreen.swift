import Foundation
import MatrixQRLogin

/// What the ready-made views show now. A later release may add a case, so give a `switch` a `default`.
public enum LoginScreen: Equatable, Sendable {
    /// The store holds something that cannot be read.
    case storedAccount(ScreenError)
    /// Linking needs a passcode.
    case noScreenLock
    /// The choice between scanning and showing.
    case start(Role)
    /// A new device that shows a code asks where the account is.
    case server(typed: String, problem: ScreenError?)
    /// The camera, and why the last code was of no use.
    case scan(Role, hint: ScreenError?)
    /// The camera is refused, or there is none.
    case noCamera(isRefused: Bool)
    /// The QR code. It is nil while the app is not in front, or the screen is recorded or shared.
    case code(Role, QrCode?, afterScreenshot: Bool)
    /// There is nothing for the person to do.
    case working(Stage)
    /// The secrets are overdue.
    case silentDevice
    /// The digits for the other device. They are nil while the screen is recorded or shared.
    case checkCode(CodesToShow?)
    /// Asks for the other device's digits.
    case enterCheckCode(CheckCodeRequest, questionId: Int64)
    /// The other device showed no digits, so the login was cancelled.
    case noDigits
    /// The code for the consent page. If `isLate`, the secrets can no longer come.
    case userCode(String, isLate: Bool)
    /// Asks the owner to let the new device in.
    case approve(LoginApproval, questionId: Int64, ownerCheckFailed: Bool)
    /// The consent page is open, or can be opened again.
    case browser(didFail: Bool)
    /// Asks whether the account is the person's own.
    case confirmAccount(AccountConfirmation, questionId: Int64, isLate: Bool)
    /// Asks for the recovery key or passphrase.
    case recoveryKey(Role, isChecking: Bool, problem: ScreenError?)
    /// This device is signed in, and has the secrets.
    case signedIn(userId: String)
    /// The other device is signed in, or may be.
    case linked(LinkResult)
    /// A cancel may have left this device in the account.
    case strayDevice(deviceId: String)
    /// The login has failed.
    case failed(ScreenError)
}

/// What the person does on a screen. One that does not fit the screen is ignored.
public enum LoginAction: Equatable, Sendable {
    /// Leaves with the result, if there is one. In a running login it cancels instead.
    case close
    /// Ends whatever is going on, and leads to the first screen.
    case cancel
    /// Asks for the camera.
    case scan
    /// Gives a code that the camera has seen.
    case scanned(Data)
    /// Shows a code, after asking a new device for its server.
    case showCode
    /// Gives the server.
    case server(String)
    /// Gives the other device's digits.
    case checkCode(String, questionId: Int64)
    /// Cancels, because the other device shows no digits.
    case noDigits
    /// A yes counts only after Face ID or the passcode.
    case approve(Bool, questionId: Int64)
    /// Opens the consent page again.
    case openPage
    /// Says whether the account is the person's own.
    case confirmAccount(Bool, questionId: Int64)
    /// Stops waiting for the secrets.
    case continueWithoutSecrets
    /// Leads from an error to the question for the recovery key.
    case useRecoveryKey
    /// Gives the recovery key or passphrase.
    case recoveryKey(String)
    /// Erases a stored account that cannot be read.
    case eraseStoredAccount
    /// Opens the app's page in Settings.
    case openSettings
    /// Copies the login's log, which holds nothing secret.
    case copyLog
}

extension LoginAction: CustomReflectable, CustomStringConvertible {
    /// Says nothing, since an action can hold a recovery key or a QR code.
    public var description: String { "LoginAction" }
    /// Keeps `dump` from printing those too.
    public var customMirror: Mirror { Mirror(self, children: []) }
}
