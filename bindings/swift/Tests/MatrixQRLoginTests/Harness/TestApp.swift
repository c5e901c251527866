import MatrixQRLogin
import MatrixQRLoginTestKit

/// Every callback on one main-actor type, with a person who carries the codes across and agrees.
@MainActor final class TestApp {
    enum Call: Equatable {
        case showQrCode, askCheckCode, showCheckCode, chooseClient, showUserCode, confirmAccount
        case deviceKeys, accessToken, approveLogin, openUrl
        case progress(Stage)
    }

    private let server: TestHomeserver
    private let peer: ScriptedDevice
    /// Runs first in each callback, and may throw or hang.
    var intercept: @MainActor (Call) async throws -> Void = { _ in }
    private(set) var calls: [Call] = []
    private(set) var arguments: [Any] = []

    init(server: TestHomeserver, peer: ScriptedDevice) {
        self.server = server
        self.peer = peer
    }

    private func note(_ call: Call, _ argument: Any) async throws {
        MainActor.assertIsolated()
        calls.append(call)
        arguments.append(argument)
        try await intercept(call)
    }
}

extension TestApp: ShowingScreen, ScanningScreen, NewDevice, ExistingDevice, ProgressListener {
    func showQrCode(prompt: QrCodePrompt) async throws {
        try await note(.showQrCode, prompt)
        try peer.scan(code: prompt.code.bytes())
    }

    func askCheckCode(request: CheckCodeRequest) async throws -> String {
        try await note(.askCheckCode, request)
        return try await peer.checkCode()
    }

    func showCheckCode(prompt: CheckCodePrompt) async throws {
        try await note(.showCheckCode, prompt)
        peer.enterCheckCode(code: prompt.code)
    }

    func chooseClient(request: ClientRequest) async throws -> ClientChoice {
        try await note(.chooseClient, request)
        return .register(metadata: .init(clientName: "Test", clientUri: "https://example.org/"))
    }

    func showUserCode(prompt: UserCodePrompt) async throws {
        try await note(.showUserCode, prompt)
    }

    func confirmAccount(account: AccountConfirmation) async throws -> Bool {
        try await note(.confirmAccount, account)
        return account.userId == server.userId()
    }

    func deviceKeys(request: DeviceKeysRequest) async throws -> String? {
        try await note(.deviceKeys, request)
        return makeDeviceKeys(userId: request.userId, deviceId: request.deviceId)
    }

    func accessToken(request: TokenRequest) async throws -> String {
        try await note(.accessToken, request)
        return server.accessToken()
    }

    func approveLogin(login: LoginApproval) async throws -> Bool {
        try await note(.approveLogin, login)
        return login.urlIsOnIssuerHost
    }

    func openUrl(request: OpenUrlRequest) async throws {
        try await note(.openUrl, request)
    }

    func onProgress(progress: LoginProgress) async throws {
        try await note(.progress(progress.stage), progress)
    }
}
