import Foundation
import MatrixQRLogin
import MatrixQRLoginTestKit
import Testing

#if canImport(FoundationNetworking)
    import FoundationNetworking
#endif

private func setting(_ name: String) throws -> String {
    try #require(ProcessInfo.processInfo.environment[name], "Run `make interop`.")
}

/// One call to the control API in tests/interop/README.md.
private func control(_ path: String, _ body: String = "") async throws -> [String: String] {
    var request = URLRequest(url: try #require(URL(string: setting("INTEROP_CONTROL_URL") + path)))
    request.httpMethod = "POST"
    request.httpBody = Data(body.utf8)
    let (data, response) = try await URLSession.shared.data(for: request)
    let text = String(decoding: data, as: UTF8.self)
    try #require((response as? HTTPURLResponse)?.statusCode == 200, "\(text)")
    let pairs = text.split(separator: "\n").map { $0.split(separator: "=", maxSplits: 1) }
    return Dictionary(uniqueKeysWithValues: pairs.map { (String($0[0]), String($0[1])) })
}

private final class Phone: NewDevice, ScanningScreen {
    let loginPath: String

    init(loginPath: String) {
        self.loginPath = loginPath
    }

    func showCheckCode(prompt: CheckCodePrompt) async throws {
        // The login cancels this callback as it ends, which may be before the control API answers.
        _ = try await Task { try await control(loginPath + "/check-code", prompt.code) }.value
    }

    func chooseClient(request: ClientRequest) -> ClientChoice {
        .register(metadata: .init(clientName: "Swift", clientUri: "https://example.org/"))
    }

    func showUserCode(prompt: UserCodePrompt) {}

    func confirmAccount(account: AccountConfirmation) -> Bool { true }

    func deviceKeys(request: DeviceKeysRequest) -> String? {
        makeDeviceKeys(userId: request.userId, deviceId: request.deviceId)
    }
}

@Test(.timeLimit(.minutes(10))) func matrixJsSdkSignsUsInOnSynapseOverHttps() async throws {
    let shown = try await control("/logins")
    let digits = try #require(shown["qr_hex"]).compactMap(\.hexDigitValue)
    let scan = stride(from: 0, to: digits.count, by: 2).map {
        UInt8(digits[$0] * 16 + digits[$0 + 1])
    }
    let phone = Phone(loginPath: "/logins/" + (try #require(shown["id"])))
    let options = LoginOptions(extraCaCertificates: [try setting("INTEROP_CA_PEM")])
    let login = NewDeviceLogin(device: phone, options: options)

    let result = try await login.scan(code: .fromScan(Data(scan)), screen: phone)

    guard case .verified(let session, let secrets, .current) = result else {
        Issue.record("The device is not verified: \(result)\n\(login.log())")
        return
    }
    let verdict = try await control(phone.loginPath + "/verdict", session.deviceId())
    #expect(verdict["cross_signed"] == "true")
    #expect(try #require(secrets.backup()).key() == verdict["backup_key"])
    #expect(session.userId() == shown["user_id"])
    #expect(session.homeserverUrl().hasPrefix("https://"))
}
