import Foundation
import MatrixQRLogin

/// What the shortest login needs from an app's screens.
@MainActor protocol SignInScreen {
    func show(checkCode: String?, userCode: String?)
    func confirm(_ userId: String, on host: String, warn: Bool) async -> Bool
    func showSpinner()
}

/// The shortest whole login: this device is new, and has scanned the other one's code.
@MainActor func signIn(
    cameraBytes: Data, options: LoginOptions, keychain: SignInHandler, screen: SignInScreen
) async throws -> Session {
    let app = ClientMetadata(clientName: "My app", clientUri: "https://example.org/")
    let login = QrLogin.signIn(setup: SignInSetup(client: app), options: options, handler: keychain)
    defer { login.cancel() }  // so that cancelling the task cancels the login
    login.scanned(scan: cameraBytes)
    for await update in login.updates {
        switch update.state {
        case .showCheckCode(let codes):
            screen.show(checkCode: codes.checkCode, userCode: codes.userCode)
        case .showUserCode(let prompt): screen.show(checkCode: nil, userCode: prompt.code)
        case .confirmAccount(let it):
            let warn = !it.userIdIsOnHomeserver
            let isExpected = await screen.confirm(it.userId, on: it.homeserverHost, warn: warn)
            login.answerAccount(questionId: update.questionId, isExpected: isExpected)
        case .signedIn(let result): return result.session  // the handler has stored it
        case .failed(let error), .ready(hint: let error?): throw error
        case .ready: throw CancellationError()  // the answer was no
        default: screen.showSpinner()
        }
    }
    throw CancellationError()
}
