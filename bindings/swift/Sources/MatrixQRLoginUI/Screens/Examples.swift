import Foundation
import MatrixQRLogin

extension LoginScreen {
    /// Every screen and its variants, with made-up contents, for previews and snapshot tests.
    public static var examples: [LoginScreen] {
        let info = ErrorInfo(sentence: "An example.", stage: .preparing, host: "example.org")
        let offline = ScreenError(LoginError.network(info: info, problem: .unreachable))
        let link = ScreenError(LoginError.notALoginCode(info: info, problem: .webLink))
        let forRoles = [Role.newDevice, .existingDevice].flatMap { role -> [LoginScreen] in
            [
                .start(role), .scan(role, hint: nil), .scan(role, hint: link),
                .code(role, exampleCode, afterScreenshot: false),
                .code(role, nil, afterScreenshot: true),
                .recoveryKey(role, isChecking: true, problem: nil),
                .recoveryKey(role, isChecking: false, problem: offline),
            ]
        }
        let stages: [Stage] = [
            .preparing, .connecting, .waitingForConsent, .confirmingLogin, .done,
        ]
        let others: [LoginScreen] = [
            .storedAccount(ScreenError(StorageError.tooNew)),
            .storedAccount(ScreenError(StorageError.occupied)),
            .noScreenLock, .server(typed: "example.org", problem: nil), .silentDevice, .noDigits,
            .checkCode(CodesToShow(checkCode: "47", userCode: "KM4TQ7")), .checkCode(nil),
            .signedIn(userId: "@ada:example.org"), .linked(.secretsSent(deviceId: "QWERTYUIOP")),
            .linked(.secretsMayHaveBeenSent(deviceId: "QWERTYUIOP", cause: .cancelled(info: info))),
            .strayDevice(deviceId: "QWERTYUIOP"), .failed(offline),
        ]
        return forRoles + stages.map(working) + [false, true].flatMap(examples) + others
    }

    private static func examples(withWarning warns: Bool) -> [LoginScreen] {
        let host = warns ? "example.net" : "example.org"
        let login = LoginApproval(
            deviceId: "QWERTYUIOP", url: "https://\(host)/link", urlIsOnIssuerHost: !warns)
        let account = AccountConfirmation(
            userId: "@ada:example.org", homeserverUrl: "https://\(host)", homeserverHost: host,
            userIdIsOnHomeserver: !warns)
        return [
            .noCamera(isRefused: warns), .userCode("KM4TQ7", isLate: warns),
            .enterCheckCode(CheckCodeRequest(lastWasNotTwoDigits: warns), questionId: 0),
            .approve(login, questionId: 0, ownerCheckFailed: warns), .browser(didFail: warns),
            .confirmAccount(account, questionId: 0, isLate: warns),
        ]
    }

    /// A new device's code in the layout of MSC4108: the header, a key, and a URL after its length.
    private static var exampleCode: QrCode? {
        let url = Data("https://example.org/rendezvous/example".utf8)
        let header = Data("MATRIX".utf8) + Data([2, 3])
        return try? QrCode.fromScan(header + Data(1...32) + Data([0, UInt8(url.count)]) + url)
    }
}
