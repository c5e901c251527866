import Foundation
import MatrixQRLogin
import Observation

/// What the login needs from the rest of the app.
@MainActor public protocol AppServices {
    /// The Olm account's self-signed `device_keys` JSON, or nil if the app uploads its own keys.
    func deviceKeys(userId: String, deviceId: String) async throws -> String?
    func accessToken(refresh: Bool) async throws -> String
    /// Asks for Face ID or the passcode.
    func authenticateOwner() async -> Bool
    func openBrowser(at url: String) async throws
}

/// The screen state of one login, in either role and on either side.
@MainActor @Observable public final class LoginModel {
    public enum Screen: Sendable {
        case working
        case qrCode(QrCode)
        case enterCheckCode(isRetry: Bool)
        case checkCode(String)
        case userCode(String)
        case confirmAccount(userId: String)
        case approveLogin(LoginApproval)
        case signedIn(LoginResult)
        case linked(LinkResult)
        case failed(message: String)
        case cancelled
    }

    public private(set) var screen = Screen.working

    private let app: AppServices
    private let baseOptions: LoginOptions
    private let typedCode = Question<String>()
    private let decision = Question<Bool>()

    public init(app: AppServices, options: LoginOptions = LoginOptions()) {
        self.app = app
        baseOptions = options
    }

    /// Signs this device in by showing a code. Cancel the task to cancel any of these four.
    public func signIn(showingOn server: String) async {
        await run { .signedIn(try await newDevice().show(server: server, screen: self)) }
    }

    /// Signs this device in with the code that the other one shows.
    public func signIn(scanned code: QrCode) async {
        await run { .signedIn(try await newDevice().scan(code: code, screen: self)) }
    }

    /// Signs another device in, with the code that it shows or else by showing one.
    public func link(account: Account, secrets: Secrets, scanned code: QrCode? = nil) async {
        let login = ExistingDeviceLogin(
            account: account, secrets: secrets, device: self, options: options)
        await run {
            guard let code else { return .linked(try await login.show(screen: self)) }
            return .linked(try await login.scan(code: code, screen: self))
        }
    }

    /// Answers `enterCheckCode`.
    public func submit(checkCode: String) {
        if typedCode.answer(checkCode) { screen = .working }
    }

    /// Answers `confirmAccount` and `approveLogin`.
    public func decide(_ accepted: Bool) {
        if decision.answer(accepted) { screen = .working }
    }

    private var options: LoginOptions {
        var options = baseOptions
        options.progress = self
        return options
    }

    private func newDevice() -> NewDeviceLogin {
        NewDeviceLogin(device: self, options: options)
    }

    private func run(_ login: @MainActor () async throws -> Screen) async {
        screen = .working
        do {
            screen = try await login()
        } catch is CancellationError {
            screen = .cancelled
        } catch {
            screen = .failed(message: error.localizedDescription)
        }
    }

    /// The login does not wait for a display, so one may come late. It must not hide a later screen.
    private func display(_ next: Screen) {
        switch screen {
        case .working, .checkCode: screen = next
        default: break
        }
    }

    private func ask<Answer>(_ question: Question<Answer>, on next: Screen) async throws -> Answer {
        try Task.checkCancellation()
        screen = next
        return try await question.ask()
    }
}

extension LoginModel: ShowingScreen, ScanningScreen, ProgressListener {
    public func showQrCode(prompt: QrCodePrompt) {
        display(.qrCode(prompt.code))
    }

    public func askCheckCode(request: CheckCodeRequest) async throws -> String {
        try await ask(typedCode, on: .enterCheckCode(isRetry: request.lastWasNotTwoDigits))
    }

    public func showCheckCode(prompt: CheckCodePrompt) {
        display(.checkCode(prompt.code))
    }

    public func onProgress(progress: LoginProgress) {
        if case .checkCode = screen, progress.stage == .requestingLogin { screen = .working }
    }
}

extension LoginModel: NewDevice {
    public func chooseClient(request: ClientRequest) -> ClientChoice {
        .register(metadata: ClientMetadata(clientName: "Sample", clientUri: "https://example.org/"))
    }

    public func showUserCode(prompt: UserCodePrompt) {
        display(.userCode(prompt.code))
    }

    public func confirmAccount(account: AccountConfirmation) async throws -> Bool {
        try await ask(decision, on: .confirmAccount(userId: account.userId))
    }

    public func deviceKeys(request: DeviceKeysRequest) async throws -> String? {
        try await app.deviceKeys(userId: request.userId, deviceId: request.deviceId)
    }
}

extension LoginModel: ExistingDevice {
    public func accessToken(request: TokenRequest) async throws -> String {
        try await app.accessToken(refresh: request.lastWasRefused)
    }

    public func approveLogin(login: LoginApproval) async throws -> Bool {
        guard try await ask(decision, on: .approveLogin(login)) else { return false }
        return await app.authenticateOwner()
    }

    public func openUrl(request: OpenUrlRequest) async throws {
        try await app.openBrowser(at: request.url)
    }
}
