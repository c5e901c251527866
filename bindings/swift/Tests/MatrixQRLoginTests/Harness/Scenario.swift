import Foundation
import MatrixQRLogin
import MatrixQRLoginTestKit
import Testing

enum Flow: CaseIterable {
    case newShows, newScans, existingShows, existingScans

    var isNew: Bool { self == .newShows || self == .newScans }
    var shows: Bool { self == .newShows || self == .existingShows }
}

/// What the two kinds of login have in common.
protocol Login: Sendable {
    func cancel()
    func waitForCleanup() async
    func log() -> String
}
extension NewDeviceLogin: Login {}
extension ExistingDeviceLogin: Login {}

/// One login between the library and the kit's scripted device.
@MainActor final class Scenario {
    let flow: Flow
    let server: TestHomeserver
    let peer: ScriptedDevice
    let app: TestApp
    var options = LoginOptions(allowPlainHttp: true)
    private(set) var login: Login?
    private(set) var signedIn: LoginResult?
    private(set) var linked: LinkResult?

    init(_ flow: Flow, _ ending: ScriptedEnding = .success, config: ServerConfig = .init()) throws {
        self.flow = flow
        server = try TestHomeserver.start(config: config)
        peer = flow.isNew ? server.existingDevice(ending: ending) : server.newDevice(ending: ending)
        app = TestApp(server: server, peer: peer)
        options.progress = app
    }

    func run() async throws {
        let code = flow.shows ? nil : try QrCode.fromScan(peer.showCode())
        if flow.isNew {
            let login = NewDeviceLogin(device: app, options: options)
            self.login = login
            signedIn =
                if let code { try await login.scan(code: code, screen: app) } else {
                    try await login.show(server: server.serverName(), screen: app)
                }
        } else {
            let login = ExistingDeviceLogin(
                account: server.account, secrets: try server.secrets, device: app, options: options)
            self.login = login
            linked =
                if let code { try await login.scan(code: code, screen: app) } else {
                    try await login.show(screen: app)
                }
        }
    }

    /// Runs a login that must fail, and gives its error.
    func failure() async throws -> LoginError {
        try #require(await thrown { try await run() } as? LoginError)
    }

    /// Runs a login that must succeed, as the server and the other device see it too.
    func expectSuccess() async throws {
        try await run()
        let outcome = try await peer.outcome()
        switch (signedIn, linked) {
        case (.verified(let session, let secrets, .current), _):
            #expect(outcome == .sentSecrets(deviceId: session.deviceId()))
            #expect(server.isCrossSigned(deviceId: session.deviceId()))
            #expect(server.isTokenActive(token: session.accessToken()))
            #expect(try secrets.toJson() == server.secrets.toJson())
        case (_, .secretsSent(let deviceId)):
            #expect(outcome == .receivedSecrets(deviceId: deviceId, hasBackupKey: true))
            #expect(server.isCrossSigned(deviceId: deviceId))
        default:
            Issue.record("The login did not complete:\n\(login?.log() ?? "")")
        }
    }

    var session: Session {
        get throws {
            guard case .verified(let session, _, _) = signedIn else { throw Unexpected() }
            return session
        }
    }
}

extension TestHomeserver {
    var account: Account { Account(homeserverUrl: baseUrl(), userId: userId()) }
    var secrets: Secrets { get throws { try Secrets.fromJson(secretsJson()) } }
}

extension LoginError {
    var caseName: String { Mirror(reflecting: self).children.first?.label ?? "" }
}

struct Unexpected: Error {}

extension Trait where Self == TimeLimitTrait {
    /// It only ends a test that hangs, so it leaves room for a busy machine.
    static var patient: Self { .timeLimit(.minutes(10)) }
}

@MainActor func thrown<Value>(by call: @MainActor () async throws -> Value) async -> Error? {
    do {
        _ = try await call()
        return nil
    } catch {
        return error
    }
}

/// The suite's time limit ends the wait if the condition never holds.
@MainActor func until(_ condition: () throws -> Bool) async throws {
    while try !condition() { try await Task.sleep(for: .milliseconds(10)) }
}

func untilCancelled() async throws -> Never {
    while true { try await Task.sleep(for: .seconds(3600)) }
}
