import Foundation
import MatrixQRLogin
import MatrixQRLoginTestKit
import Testing

@MainActor @Suite(.serialized, .patient) struct ExampleTests {
    @MainActor private final class Screen: SignInScreen {
        let peer: ScriptedDevice
        var isExpected = true
        private(set) var hasShownCodes = false
        private(set) var questions: [String] = []

        init(peer: ScriptedDevice) { self.peer = peer }

        func show(checkCode: String?, userCode: String?) {
            hasShownCodes = true
            if let checkCode { peer.enterCheckCode(code: checkCode) }
        }
        func confirm(_ userId: String, on host: String, warn: Bool) -> Bool {
            questions.append("\(userId) \(host) \(warn)")
            return isExpected
        }
        func showSpinner() {}
    }

    private let results = ResultRecorder()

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

    @Test func theReadmesLoginGivesTheSessionThatWasStored() async throws {
        let scenario = try Scenario(.newScans)
        let (server, screen) = (scenario.server, Screen(peer: scenario.peer))
        let session = try await signIn(
            cameraBytes: scenario.peer.showCode(), options: scenario.options, keychain: results,
            screen: screen)
        #expect(server.isTokenActive(token: session.accessToken()))
        #expect(results.stored.map { $0.session.deviceId() } == [session.deviceId()])
        #expect(screen.questions == ["\(server.userId()) \(server.serverName()) false"])
    }

    @Test func theReadmesLoginEndsAfterANo() async throws {
        let scenario = try Scenario(.newScans)
        let screen = Screen(peer: scenario.peer)
        screen.isExpected = false
        let error = await thrown {
            try await signIn(
                cameraBytes: scenario.peer.showCode(), options: scenario.options, keychain: results,
                screen: screen)
        }
        #expect(error is CancellationError && results.stored.isEmpty)
        try await until { scenario.server.deviceIds() == [scenario.server.deviceId()] }
    }

    @Test func theReadmesLoginEndsWithItsTask() async throws {
        let scenario = try Scenario(.newScans)
        let screen = Screen(peer: scenario.server.existingDevice(ending: .success))
        let task = Task {
            try await signIn(
                cameraBytes: scenario.peer.showCode(), options: scenario.options, keychain: results,
                screen: screen)
        }
        try await until { screen.hasShownCodes }
        task.cancel()
        #expect(await thrown { try await task.value } is CancellationError)
        try await until { scenario.server.openRendezvousCount() == 0 }
    }

    @Test(arguments: [
        (ScriptedEnding.denied, "declined"), (.expired, "authorizationExpired"),
        (.cancelled, "cancelledByOtherDevice"), (.success, "notALoginCode"),
    ])
    func theReadmesLoginThrowsWhatWentWrong(ending: ScriptedEnding, name: String) async throws {
        let scenario = try Scenario(.newScans, ending)
        let bytes = ending != .success ? try scenario.peer.showCode() : Data("a menu".utf8)
        let error = await thrown {
            try await signIn(
                cameraBytes: bytes, options: scenario.options, keychain: results,
                screen: Screen(peer: scenario.peer))
        }
        #expect((error as? LoginError)?.caseName == name)
        #expect(results.stored.isEmpty)
    }
}
