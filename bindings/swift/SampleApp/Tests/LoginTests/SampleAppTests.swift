import MatrixQRLogin
import MatrixQRLoginTestKit
import SampleApp
import Testing

@MainActor @Suite(.timeLimit(.minutes(1))) struct SampleAppTests {
    private struct Services: AppServices {
        let server: TestHomeserver
        var isOwner = true

        func deviceKeys(userId: String, deviceId: String) -> String? {
            makeDeviceKeys(userId: userId, deviceId: deviceId)
        }
        func accessToken(refresh: Bool) -> String { server.accessToken() }
        func authenticateOwner() -> Bool { isOwner }
        func openBrowser(at url: String) {}
    }

    private let plainHttp = LoginOptions(allowPlainHttp: true)

    @Test(arguments: [ScriptedEnding.success, .denied, .expired, .cancelled, .wrongCheckCode])
    func onlyOneEndingSignsIn(ending: ScriptedEnding) async throws {
        let server = try TestHomeserver.start()
        defer { server.stop() }
        let peer = server.existingDevice(ending: ending)
        let app = TestApp(server: server, peer: peer)  // your NewDevice and ScanningScreen
        let login = NewDeviceLogin(device: app, options: LoginOptions(allowPlainHttp: true))
        let result = try? await login.scan(code: .fromScan(peer.showCode()), screen: app)
        #expect((result != nil) == (ending == .success))
        #expect(server.deviceIds().count == (ending == .success ? 2 : 1))
    }

    @Test func theReadmesLoginSavesASessionAndItsSecrets() async throws {
        let scenario = try Scenario(.newScans)
        let (scanned, app, options) = (try scenario.peer.showCode(), scenario.app, plainHttp)
        let server = scenario.server
        try await confirmation { saved in
            try await signIn(scanned: scanned, device: app, screen: app, options: options) {
                @Sendable session, secrets in
                #expect(server.isCrossSigned(deviceId: session.deviceId()))
                #expect(secrets?.masterKey() == (try? server.secrets.masterKey()))
                saved()
            }
        }
    }

    @Test(arguments: Flow.allCases)
    func theModelCompletesEveryFlow(flow: Flow) async throws {
        let scenario = try Scenario(flow)
        switch try await lastScreen(of: scenario) {
        case .signedIn(.verified(let session, _, _)):
            #expect(scenario.server.isCrossSigned(deviceId: session.deviceId()))
        case .linked(.secretsSent(let deviceId)):
            let outcome = try await scenario.peer.outcome()
            #expect(outcome == .receivedSecrets(deviceId: deviceId, hasBackupKey: true))
        case let other:
            Issue.record("It ended on \(other)")
        }
    }

    @Test(arguments: [
        (ScriptedEnding.wrongCheckCode, true, "check code"), (.success, false, "approve"),
    ])
    func theModelShowsWhyItFailed(ending: ScriptedEnding, isOwner: Bool, word: String) async throws
    {
        let screen = try await lastScreen(of: Scenario(.existingShows, ending), isOwner: isOwner)
        guard case .failed(let message) = screen else { throw Unexpected() }
        #expect(message.contains(word))
    }

    @Test func leavingTheScreenCancelsTheModel() async throws {
        let server = try TestHomeserver.start()
        let model = LoginModel(app: Services(server: server), options: plainHttp)
        let task = Task { await model.signIn(showingOn: server.baseUrl()) }
        try await until { if case .qrCode = model.screen { true } else { false } }
        task.cancel()
        await task.value
        guard case .cancelled = model.screen else { throw Unexpected() }
        try await until { server.openRendezvousCount() == 0 }
    }

    /// Plays a person who sees only the model's screens, and whose first check code is a slip.
    private func lastScreen(of scenario: Scenario, isOwner: Bool = true) async throws
        -> LoginModel.Screen
    {
        let (server, peer) = (scenario.server, scenario.peer)
        let model = LoginModel(app: Services(server: server, isOwner: isOwner), options: plainHttp)
        let code = scenario.flow.shows ? nil : try QrCode.fromScan(peer.showCode())
        let secrets = try server.secrets
        let login = Task {
            switch (scenario.flow.isNew, code) {
            case (true, nil): await model.signIn(showingOn: server.serverName())
            case (true, let code?): await model.signIn(scanned: code)
            case (false, _):
                await model.link(account: server.account, secrets: secrets, scanned: code)
            }
        }
        defer { login.cancel() }
        var hasScanned = false
        while true {
            switch model.screen {
            case .qrCode(let code) where !hasScanned:
                try peer.scan(code: code.bytes())
                hasScanned = true
            case .enterCheckCode(let isRetry):
                model.submit(checkCode: isRetry ? try await peer.checkCode() : "x")
            case .checkCode(let digits): peer.enterCheckCode(code: digits)
            case .confirmAccount, .approveLogin: model.decide(true)
            case .working, .qrCode, .userCode: break
            case .signedIn, .linked, .failed, .cancelled: return model.screen
            }
            try await Task.sleep(for: .milliseconds(10))
        }
    }
}
