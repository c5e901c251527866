import Foundation
import MatrixQRLogin
import MatrixQRLoginTestKit
import Testing

#if canImport(FoundationNetworking)
    import FoundationNetworking
#endif

@MainActor @Suite(.timeLimit(.minutes(1))) struct TransportTests {
    /// Only the library can make a request, so this keeps the first of a support check unsent.
    @MainActor private final class Catcher: HttpTransport {
        var request: HttpRequest?

        func send(request: HttpRequest) async throws -> HttpResponse {
            self.request = self.request ?? request
            try await untilCancelled()
        }
    }

    private func request(to url: String) async throws -> HttpRequest {
        let catcher = Catcher()
        let options = LoginOptions(allowPlainHttp: true, transport: catcher)
        let check = Task { try await checkSupport(server: url, options: options) }
        defer { check.cancel() }
        try await until { catcher.request != nil }
        return try #require(catcher.request)
    }

    private func failure(at url: String, through transport: URLSessionTransport = .init())
        async throws -> TransportError?
    {
        let request = try await request(to: url)
        return await thrown { try await transport.send(request: request) } as? TransportError
    }

    @Test(arguments: Flow.allCases, [true, false])
    func aWholeLoginGoesThroughIt(flow: Flow, overMsc4108: Bool) async throws {
        let scenario = try Scenario(flow, config: ServerConfig(msc4108: overMsc4108))
        let transport = TappedTransport()
        scenario.options.transport = transport
        try await scenario.expectSuccess()
        #expect(transport.requests.contains { $0.method() == "PUT" })
    }

    @Test func aRefusedTokenReachesTheLibraryAsAReply() async throws {
        let scenario = try Scenario(.existingShows)
        scenario.options.transport = URLSessionTransport()
        scenario.app.intercept = { [server = scenario.server] in
            if $0 == .approveLogin { server.expireAccessToken() }
        }
        try await scenario.expectSuccess()
        #expect(scenario.app.arguments.contains { ($0 as? TokenRequest)?.lastWasRefused == true })
    }

    @Test func itKeepsNoCacheOrCookiesEvenIfTheConfigurationDoes() async throws {
        let server = try RawServer(headers: ["Cache-Control: max-age=600", "Set-Cookie: id=1"])
        let configuration = URLSessionConfiguration.ephemeral
        let cache = URLCache(memoryCapacity: 1 << 20, diskCapacity: 0, diskPath: nil)
        configuration.urlCache = cache
        configuration.httpShouldSetCookies = true
        let transport = URLSessionTransport(configuration: configuration)
        let request = try await request(to: server.url)
        for _ in 1...2 { _ = try await transport.send(request: request) }
        #expect(server.requests.count == 2)
        #expect(!server.requests.joined().contains("cookie"))
        #expect(cache.currentMemoryUsage == 0)
        #expect(configuration.urlCache === cache)
    }

    @Test(arguments: [301, 302, 307, 308])
    func itFollowsNoRedirect(status: Int) async throws {
        let elsewhere = try RawServer()
        let server = try RawServer(status: status, headers: ["Location: \(elsewhere.url)/"])
        #expect(try await failure(at: server.url) == nil)
        #expect(server.requests.count == 1)
        #expect(elsewhere.requests.isEmpty)
    }

    @Test func aRedirectIsLeftForTheLibraryToFollow() async throws {
        let rendezvous = try TestHomeserver.start()
        let config = ServerConfig(redirectRendezvousTo: rendezvous.baseUrl())
        let scenario = try Scenario(.newShows, config: config)
        let transport = TappedTransport()
        scenario.options.transport = transport
        scenario.app.intercept = { if $0 == .showQrCode { throw Unexpected() } }
        #expect(try await scenario.failure().caseName == "callbackFailed")
        let creations = transport.requests.filter { $0.method() == "POST" }
        #expect(creations.contains { $0.url().hasPrefix(rendezvous.baseUrl() + "/") })
    }

    @Test(arguments: [(0, nil), (1, TransportError.tooLarge)])
    func aBodyMayReachTheLimitButNotPassIt(excess: Int, expected: TransportError?) async throws {
        let limit = Int(try await request(to: "http://127.0.0.1:1").maxResponseBytes())
        let server = try RawServer(body: String(repeating: " ", count: limit + excess))
        #expect(try await failure(at: server.url) == expected)
        #expect(server.requests.count == 1)
    }

    @Test(arguments: [
        ("HTTP/1.1 200 OK\r\n\r\n", RawServer.Afterwards.sendForever, TransportError.tooLarge),
        ("HTTP/1.1 200 OK\r\nContent-Length: 9\r\n\r\n{", .hangUp, .unreachable),
        ("", .hangUp, .unreachable),
        ("", .staySilent, .timedOut),
    ])
    func eachFailureIsTypedAndClosesItsConnection(
        reply: String, afterwards: RawServer.Afterwards, expected: TransportError
    ) async throws {
        let server = try RawServer(sending: reply, then: afterwards)
        #expect(try await failure(at: server.url) == expected)
        try await until { server.closedConnections > 0 }
    }

    @Test func anUntrustedCertificateIsATlsFailure() async throws {
        let server = try TestHomeserver.start(config: ServerConfig(tls: true))
        defer { server.stop() }
        #expect(try await failure(at: server.baseUrl()) == .tls)
    }

    @Test func cancellingClosesTheConnection() async throws {
        let server = try RawServer(sending: "HTTP/1.1 200 OK\r\n\r\n", then: .trickle)
        let request = try await request(to: server.url)
        let task = Task { try await URLSessionTransport().send(request: request) }
        try await until { !server.requests.isEmpty }
        task.cancel()
        #expect(await thrown { try await task.value } is CancellationError)
        try await until { server.closedConnections == 1 }
    }

    // Linux's URLSession raises no TLS challenges, so HTTP's own stands in for them.
    @Test func aChallengeThatTheAppCancelsIsATlsFailure() async throws {
        let server = try RawServer(status: 401, headers: [#"WWW-Authenticate: Basic realm="a""#])
        let transport = URLSessionTransport { _ in (.cancelAuthenticationChallenge, nil) }
        #expect(try await failure(at: server.url, through: transport) == .tls)
    }
}
