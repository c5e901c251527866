import MatrixQRLogin
import MatrixQRLoginTestKit
import Testing

@MainActor @Suite(.serialized, .patient) struct CancellationTests {
    /// Starts the login, and returns once it hangs in that callback.
    private func start(_ scenario: Scenario, upTo call: TestApp.Call) async throws
        -> Task<Void, Error>
    {
        scenario.app.intercept = { if $0 == call { try await untilCancelled() } }
        let task = Task { try await scenario.run() }
        try await until { scenario.app.calls.contains(call) }
        return task
    }

    private func expectCancellation<Value>(of task: Task<Value, Error>) async {
        task.cancel()
        #expect(await thrown { try await task.value } is CancellationError)
    }

    @Test(arguments: [
        (Flow.newShows, TestApp.Call.chooseClient), (.newScans, .confirmAccount),
        (.existingShows, .approveLogin), (.existingScans, .approveLogin),
    ])
    func cancellingTheTaskTellsTheOtherDevice(flow: Flow, call: TestApp.Call) async throws {
        let scenario = try Scenario(flow)
        await expectCancellation(of: try await start(scenario, upTo: call))
        #expect(try await scenario.peer.outcome() == .receivedFailure(reason: "user_cancelled"))
        await scenario.login?.waitForCleanup()
        // At `confirmAccount` there was a token, and revoking it removed its device.
        #expect(scenario.server.deviceIds() == [scenario.server.deviceId()])
    }

    @Test func cancellingWithdrawsTheCodeAndEndsTheCallback() async throws {
        let scenario = try Scenario(.newShows)
        var isShowing = false
        scenario.app.intercept = {
            guard $0 == .showQrCode else { return }
            isShowing = true
            defer { isShowing = false }
            try await untilCancelled()
        }
        let task = Task { try await scenario.run() }
        try await until { isShowing }
        await expectCancellation(of: task)
        try await until { !isShowing && scenario.server.openRendezvousCount() == 0 }
    }

    @Test(arguments: Flow.allCases)
    func aTaskCancelledBeforehandSendsNothing(flow: Flow) async throws {
        let scenario = try Scenario(flow)
        let transport = TappedTransport()
        scenario.options.transport = transport
        await expectCancellation(of: Task { try await scenario.run() })
        await scenario.login?.waitForCleanup()
        #expect(transport.requests.isEmpty)
    }

    @Test func cancellingTheLoginObjectThrowsTheLibrarysError() async throws {
        let scenario = try Scenario(.existingScans)
        let task = try await start(scenario, upTo: .approveLogin)
        scenario.login?.cancel()
        #expect((await thrown { try await task.value } as? LoginError)?.caseName == "cancelled")
    }

    @Test func aSessionMadeJustBeforeTheCancelIsReturned() async throws {
        let scenario = try Scenario(.newScans)
        let task = try await start(scenario, upTo: .progress(.done))
        task.cancel()
        try await task.value
        #expect(try scenario.server.isTokenActive(token: scenario.session.accessToken()))
    }

    @Test(arguments: [
        Stage.waitingForConsent, .confirmingLogin, .transferringSecrets, .uploadingKeys,
    ])
    func aRacingCancelLeavesNoDeviceThatTheAppDoesNotKnow(stage: Stage) async throws {
        let scenario = try Scenario(.newScans)
        let task = Task { try await scenario.run() }
        scenario.app.intercept = { if $0 == .progress(stage) { task.cancel() } }
        let error = await thrown { try await task.value }
        await scenario.login?.waitForCleanup()
        #expect(error == nil || error is CancellationError)
        #expect(scenario.server.deviceIds().count == (error == nil ? 2 : 1))
    }

    @Test func cancellingAsTheSecretsLeaveDoesNotHideThat() async throws {
        let scenario = try Scenario(.existingShows)
        let transport = TappedTransport()
        // No other message of an existing device is this long.
        transport.withholds = { $0.method() == "PUT" && $0.body()?.count ?? 0 > 400 }
        scenario.options.transport = transport
        let task = Task { try await scenario.run() }
        try await until { transport.isWithholding }
        task.cancel()
        try await task.value
        guard case .secretsMayHaveBeenSent(_, .cancelled) = scenario.linked else {
            throw Unexpected()
        }
    }

    @Test func theSupportCheckStops() async throws {
        let server = try RawServer(sending: "", then: .staySilent)
        let task = Task {
            try await checkSupport(server: server.url, options: LoginOptions(allowPlainHttp: true))
        }
        try await until { !server.requests.isEmpty }
        await expectCancellation(of: task)
    }

    @Test func revokingStops() async throws {
        let scenario = try Scenario(.newScans)
        let transport = TappedTransport()
        scenario.options.transport = transport
        try await scenario.run()
        await scenario.login?.waitForCleanup()
        transport.withholds = { _ in true }
        let task = Task { try await scenario.session.revoke() }
        try await until { transport.isWithholding }
        await expectCancellation(of: task)
        try await until { !transport.isWithholding }
    }

    @Test(arguments: [Flow.newShows, .existingShows])
    func waitingForCleanupStopsAndLeavesTheLoginRunning(flow: Flow) async throws {
        let scenario = try Scenario(flow)
        let login = try await start(scenario, upTo: .showQrCode)
        let waiting = Task { await scenario.login?.waitForCleanup() }
        await Task.yield()
        waiting.cancel()
        await waiting.value
        #expect(scenario.server.openRendezvousCount() == 1)
        await expectCancellation(of: login)
    }

    @Test func theKitsWaitsStop() async throws {
        let scenario = try Scenario(.newShows)
        let checkCode = Task { try await scenario.peer.checkCode() }
        let outcome = Task { try await scenario.peer.outcome() }
        await Task.yield()
        await expectCancellation(of: checkCode)
        await expectCancellation(of: outcome)
    }
}
