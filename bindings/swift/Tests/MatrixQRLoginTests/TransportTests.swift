import Foundation
import MatrixQRLoginTestKit
import Testing

@testable import MatrixQRLogin

#if canImport(FoundationNetworking)
    import FoundationNetworking
#endif

@MainActor @Suite(.serialized, .patient) struct TransportTests {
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

    @Test func nothingInTheAppsConfigurationReachesTheHost() async throws {
        class Interceptor: URLProtocol {
            override class func canInit(with request: URLRequest) -> Bool {
                Issue.record("The app's protocol class saw the request.")
                return false
            }
        }
        let server = try RawServer(status: 401, headers: [#"WWW-Authenticate: Basic realm="a""#])
        let url = try #require(URL(string: server.url))
        let configuration = URLSessionConfiguration.ephemeral
        configuration.httpAdditionalHeaders = ["Authorization": "private", "X-Key": "private"]
        configuration.protocolClasses?.insert(Interceptor.self, at: 0)
        let cookies = HTTPCookie.cookies(
            withResponseHeaderFields: ["Set-Cookie": "id=private"], for: url)
        try #require(configuration.httpCookieStorage).setCookie(try #require(cookies.first))
        try #require(configuration.urlCredentialStorage).setDefaultCredential(
            URLCredential(user: "a", password: "b", persistence: .forSession),
            for: URLProtectionSpace(
                host: "127.0.0.1", port: try #require(url.port), protocol: "http", realm: "a",
                authenticationMethod: NSURLAuthenticationMethodHTTPBasic))

        let transport = URLSessionTransport(configuration: configuration)
        #expect(try await failure(at: server.url, through: transport) == nil)
        #expect(server.requests.map { $0.contains("private") } == [false])
        #expect(configuration.httpAdditionalHeaders?.count == 2)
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

    @Test func aHostThatAsksForAPasswordGetsNone() async throws {
        let server = try RawServer(status: 401, headers: [#"WWW-Authenticate: Basic realm="a""#])
        let transport = URLSessionTransport { _ in
            Issue.record("The app was asked for a password.")
            return (.useCredential, URLCredential(user: "a", password: "b", persistence: .none))
        }
        #expect(try await failure(at: server.url, through: transport) == nil)
        #expect(server.requests.map { $0.contains("authorization") } == [false])
    }

    // Linux's URLSession raises no TLS challenges.
    #if !canImport(FoundationNetworking)
        @Test func aChallengeThatTheAppCancelsIsATlsFailure() async throws {
            let server = try TestHomeserver.start(config: ServerConfig(tls: true))
            defer { server.stop() }
            try await confirmation { asked in
                let transport = URLSessionTransport { _ in
                    asked()
                    return (.cancelAuthenticationChallenge, nil)
                }
                #expect(try await failure(at: server.baseUrl(), through: transport) == .tls)
            }
        }
    #endif

    @Test func aConnectionThatBreaksInTheHandshakeIsWorthAnotherTry() async throws {
        let server = try RawServer(sending: "", then: .hangUp)
        let url = server.url.replacingOccurrences(of: "http:", with: "https:")
        #expect(try await failure(at: url) == .unreachable)
        #expect(!server.requests.isEmpty)
    }

    /// The codes under `secureConnectionFailed`, as iOS reports them.
    @Test(arguments: [
        (3, -9816, TransportError.unreachable), (3, -9806, .unreachable), (3, -9805, .unreachable),
        (1, 54, .unreachable), (3, -9802, .tls), (3, -9824, .tls), (3, -9836, .tls),
    ])
    func onlyARefusedHandshakeIsATlsFailure(domain: Int, code: Int, expected: TransportError) {
        let details = ["_kCFStreamErrorDomainKey": domain, "_kCFStreamErrorCodeKey": code]
        let error = URLError(.secureConnectionFailed, userInfo: details)
        #expect(TransportError(system: error) == expected)
    }

    @Test func readsAndWritesShareOneConnection() async throws {
        let reply = "HTTP/1.1 200 OK\r\nContent-Length: 0\r\n\r\n"
        let server = try RawServer(sending: reply, then: .answerAgain)
        let transport = URLSessionTransport()
        let methods = ["GET", "PUT", "GET", "POST", "POST", "PUT", "DELETE"]
        for method in methods {
            let request = Outgoing(
                method: method, url: server.url, headers: [:],
                body: method.hasPrefix("P") ? Data("message".utf8) : nil, timeout: 60,
                maxResponseBytes: 0)
            #expect(try await transport.exchange(request).status == 200)
        }
        #expect(server.requests.count == methods.count)
        #expect(server.connections == 1)
    }
}
