import Foundation
import MatrixQRLogin
import MatrixQRLoginTestKit
import Testing

@MainActor @Suite(.serialized, .patient) struct SecrecyTests {
    private struct LeakyError: Error {
        let token: String
    }

    /// Every way in which Swift turns a value into text.
    private func printed(_ values: [Any]) -> String {
        values.map { value in
            var text = "\(value) \(String(reflecting: value))"
            dump(value, to: &text)
            return text + ((value as? Error)?.localizedDescription ?? "")
        }.joined(separator: "\n")
    }

    /// The account's keys, and the tokens and session IDs that went over the wire.
    private func secrets(of server: TestHomeserver, _ requests: [HttpRequest]) throws -> [String] {
        let keys = try server.secrets
        let tokens = requests.compactMap { $0.headers()["authorization"]?.dropFirst(7) }
        let sessions = requests.filter { $0.method() == "PUT" }
            .compactMap { $0.url().split(separator: "/").last }
        try #require(!sessions.isEmpty)
        return (tokens + sessions).map(String.init) + [
            keys.masterKey(), keys.selfSigningKey(), keys.userSigningKey(),
            try #require(keys.backup()).key(), server.accessToken(),
        ]
    }

    @Test(arguments: Flow.allCases, [ScriptedEnding.success, .denied, .wrongCheckCode])
    func nothingPrintsASecret(flow: Flow, ending: ScriptedEnding) async throws {
        let scenario = try Scenario(flow, ending)
        let transport = TappedTransport()
        scenario.options.transport = transport
        let error = await thrown { try await scenario.run() }
        #expect((error == nil) == (ending == .success))
        let login = try #require(scenario.login)
        await login.waitForCleanup()

        let results: [Any?] = [
            error, scenario.signedIn, scenario.linked, try scenario.server.secrets,
        ]
        let text = printed(
            results.compactMap { $0 } + scenario.app.arguments + transport.requests
                + [login, login.log(), scenario.options])
        var forbidden = try secrets(of: scenario.server, transport.requests)
        if let session = try? scenario.session {
            forbidden += [session.accessToken(), try #require(session.refreshToken())]
        }
        #expect(login.log().contains(scenario.server.serverName()))
        #expect(forbidden.filter(text.contains).isEmpty)
    }

    @Test func anAppsOwnErrorIsNotRepeated() async throws {
        let scenario = try Scenario(.existingScans)
        let token = scenario.server.accessToken()
        scenario.app.intercept = { if $0 == .approveLogin { throw LeakyError(token: token) } }
        let error = try await scenario.failure()
        #expect(!printed([error, try #require(scenario.login).log()]).contains(token))
    }

    @Test func optionsDoNotPrintTheProxysPassword() {
        let options = LoginOptions(proxyUrl: "http://alice:hunter2@127.0.0.1:1")
        #expect(!printed([options, [options]]).contains("hunter2"))
    }
}
