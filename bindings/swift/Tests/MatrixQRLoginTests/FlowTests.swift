import Foundation
import MatrixQRLogin
import MatrixQRLoginTestKit
import Testing

@MainActor @Suite(.serialized, .patient) struct FlowTests {
    @Test(arguments: Flow.allCases, [ProtocolVersion.msc4108, .msc4388])
    func everyFlowCompletes(flow: Flow, version: ProtocolVersion) async throws {
        let config = ServerConfig(msc4108: version == .msc4108, msc4388: version == .msc4388)
        try await Scenario(flow, config: config).expectSuccess()
    }

    @Test func theBuiltInClientTrustsAnAddedCertificate() async throws {
        let scenario = try Scenario(.newScans, config: ServerConfig(tls: true))
        scenario.options = LoginOptions(
            extraCaCertificates: [try #require(scenario.server.caCertificatePem())])
        try await scenario.expectSuccess()
    }

    // Closing a TLS connection writes to it, which must not raise SIGPIPE once the server has gone.
    @Test func theProcessOutlivesAServerThatStopsAfterALogin() async throws {
        for _ in 1...10 {
            let scenario = try Scenario(.newScans, config: ServerConfig(tls: true))
            scenario.options = LoginOptions(
                extraCaCertificates: [try #require(scenario.server.caCertificatePem())])
            try await scenario.expectSuccess()
            scenario.server.stop()
        }
    }

    @Test func twoScansOfOneCodeAreEqual() throws {
        let (first, second) = (try Scenario(.newScans), try Scenario(.newScans))
        let bytes = try first.peer.showCode()
        let codes = try [bytes, bytes, second.peer.showCode()].map { try QrCode.fromScan($0) }
        #expect(codes[0] == codes[1])
        #expect(Set(codes).count == 2)
    }

    @Test func stagesArriveInOrder() async throws {
        let scenario = try Scenario(.newShows)
        try await scenario.run()
        await scenario.login?.waitForCleanup()
        let stages: [Stage] = [
            .preparing, .waitingForScan, .connecting, .waitingForCheckCode, .requestingLogin,
            .waitingForConsent, .confirmingLogin, .transferringSecrets, .uploadingKeys, .done,
        ]
        #expect(scenario.app.arguments.compactMap { ($0 as? LoginProgress)?.stage } == stages)
    }

    @Test func aWaitListenerHearsOfADeadline() async throws {
        @MainActor final class Listener: WaitListener {
            var deadline: Date?

            func onWait(waiting: Waiting) { deadline = waiting.deadline ?? deadline }
        }
        let (scenario, listener, start) = (try Scenario(.newScans), Listener(), Date())
        scenario.options.waitListener = listener
        scenario.app.intercept = {
            if $0 == .confirmAccount { try await until { listener.deadline != nil } }
        }
        try await scenario.expectSuccess()
        #expect(try #require(listener.deadline) > start)
        await scenario.login?.waitForCleanup()
        #expect((scenario.login as? NewDeviceLogin)?.strayDeviceId() == nil)
    }

    @Test(arguments: Flow.allCases)
    func aFinishedLoginLetsGoOfTheApp(flow: Flow) async throws {
        var scenario: Scenario? = try Scenario(flow)
        try await scenario?.run()
        let login = scenario?.login
        weak var app = scenario?.app
        #expect(app != nil)
        scenario = nil
        try await until { app == nil }
        withExtendedLifetime(login) {}
    }

    @Test func revokingSignsTheDeviceOut() async throws {
        let scenario = try Scenario(.newScans)
        try await scenario.run()
        try await scenario.session.revoke()
        #expect(try !scenario.server.isTokenActive(token: scenario.session.accessToken()))
    }

    @Test func theSupportCheckNamesWhatIsMissing() async throws {
        let server = try TestHomeserver.start(config: ServerConfig(deviceGrant: false))
        defer { server.stop() }
        let support = try await checkSupport(
            server: server.baseUrl(), options: LoginOptions(allowPlainHttp: true))
        #expect(support.newDeviceShows.missing == [.deviceGrant])
    }

    @Test(
        arguments: Flow.allCases,
        [
            (ScriptedEnding.denied, "declined"), (.expired, "authorizationExpired"),
            (.cancelled, "cancelledByOtherDevice"),
        ])
    func eachEndingHasItsError(flow: Flow, row: (ending: ScriptedEnding, name: String)) async throws
    {
        #expect(try await Scenario(flow, row.ending).failure().caseName == row.name)
    }

    @Test func anErrorHasASentenceAStageAndAHost() async throws {
        let scenario = try Scenario(.newScans, config: ServerConfig(tls: true))
        let error = try await scenario.failure()
        guard case .tls(let info) = error else { throw error }
        #expect(error.info == info)
        #expect(info.host == scenario.server.serverName())
        #expect((error as Error).localizedDescription.hasPrefix(info.sentence))
        #expect("\(error)" == error.localizedDescription)
    }

    @Test func aScanOfSomethingElseSaysWhatItIs() async throws {
        let error = await thrown { try QrCode.fromScan(Data("https://example.org/".utf8)) }
        guard case .notALoginCode(_, let problem) = error as? LoginError else { throw Unexpected() }
        #expect(problem == .webLink)
    }

    @Test(arguments: [
        (Flow.newScans, TestApp.Call.showCheckCode), (.newScans, .chooseClient),
        (.newShows, .deviceKeys), (.newShows, .progress(.waitingForScan)),
        (.existingShows, .askCheckCode), (.existingScans, .approveLogin),
    ])
    func aCallbackThatThrowsEndsTheLogin(flow: Flow, call: TestApp.Call) async throws {
        let scenario = try Scenario(flow)
        scenario.app.intercept = {
            if $0 == call { throw Unexpected() }
            // A person is slower than a listener.
            if $0 == .showQrCode, case .progress = call { try await untilCancelled() }
        }
        let error = try await scenario.failure()
        #expect(error.caseName == "callbackFailed")
        #expect(error.cause is Unexpected)
        await scenario.login?.waitForCleanup()
        #expect(scenario.server.deviceIds() == [scenario.server.deviceId()])
    }
}
