import Foundation

#if canImport(FoundationNetworking)
    import FoundationNetworking
#endif

/// Sends the library's requests through `URLSession`, and so with the system's trusted
/// certificates, proxy and VPN. The slim package uses it when the app gives no transport.
///
/// It reuses connections, but never sends a body twice. It caches nothing, adds no headers, cookies
/// or passwords, follows no redirect, and stops reading at the request's limit. On Linux, use the
/// built-in client: Foundation there reads far ahead, and in Swift 6.0 crashes on a bare
/// `WWW-Authenticate: Bearer`.
public final class URLSessionTransport: HttpTransport {
    /// Answers an authentication challenge, as a `URLSessionDelegate` would.
    public typealias ChallengeHandler =
        @Sendable (URLAuthenticationChallenge) async -> (
            URLSession.AuthChallengeDisposition, URLCredential?
        )

    private let session: URLSession
    private let exchanges: Exchanges

    /// - Parameters:
    ///   - configuration: Says how to connect. A scanned code can name any host, so its headers,
    ///     cookies, credentials, cache and protocol classes are left out.
    ///   - onChallenge: For pinning, client certificates and a proxy's password. It never hears of
    ///     a host that asks for a password. Cancelling a challenge is a TLS error.
    public init(
        configuration: URLSessionConfiguration = .ephemeral, onChallenge: ChallengeHandler? = nil
    ) {
        exchanges = Exchanges(onChallenge: onChallenge)
        session = URLSession(
            configuration: configuration.forAnyHost(), delegate: exchanges, delegateQueue: nil)
    }

    deinit {
        session.finishTasksAndInvalidate()
    }

    /// Sends one request. Throws a `TransportError`, or `CancellationError` in a cancelled task.
    public func send(request: HttpRequest) async throws -> HttpResponse {
        let outgoing = Outgoing(
            method: request.method(), url: request.url(), headers: request.headers(),
            body: request.body(), timeout: request.timeout(),
            maxResponseBytes: Int(request.maxResponseBytes()))
        let reply = try await exchange(outgoing, reporting: request.reportCertificateProblem)
        return HttpResponse(status: reply.status, headers: reply.headers, body: reply.body)
    }

    func exchange(_ request: Outgoing, reporting report: (CertificateProblem) -> Void = { _ in })
        async throws -> Reply
    {
        try Task.checkCancellation()
        let task = session.dataTask(with: try URLRequest(request))
        let replies = exchanges.reply(to: task, for: request)
        task.resume()
        do {
            for try await reply in replies { return reply }
        } catch  where !(error is TransportError) {
            if let problem = CertificateProblem(system: error) { report(problem) }
            throw TransportError(system: error)
        }
        throw CancellationError()
    }
}

/// A request as plain data, which a test can make too.
struct Outgoing {
    let method: String
    let url: String
    let headers: [String: String]
    let body: Data?
    let timeout: TimeInterval
    let maxResponseBytes: Int

    /// `URLSession` resends plain data by itself when a connection breaks, but must ask for a
    /// second stream. Linux's asks in both cases, and would send a stream with no length.
    func makeBodyStream() -> InputStream? {
        #if canImport(FoundationNetworking)
            return nil
        #else
            return body.flatMap { $0.isEmpty ? nil : InputStream(data: $0) }
        #endif
    }
}

struct Reply {
    let status: Int32
    let headers: [String: String]
    let body: Data
}

extension URLRequest {
    fileprivate init(_ request: Outgoing) throws {
        guard let url = URL(string: request.url) else { throw TransportError.unreachable }
        self.init(url: url, cachePolicy: .reloadIgnoringLocalCacheData)
        // This bounds a silence. The library bounds the whole exchange, by cancelling it.
        timeoutInterval = request.timeout
        httpMethod = request.method
        allHTTPHeaderFields = request.headers
        if let stream = request.makeBodyStream(), let length = request.body?.count {
            httpBodyStream = stream
            setValue("\(length)", forHTTPHeaderField: "Content-Length")
        } else {
            httpBody = request.body
        }
    }
}

extension URLSessionConfiguration {
    /// A copy with nothing of the app's that a host could be sent, or could change.
    fileprivate func forAnyHost() -> URLSessionConfiguration {
        // A background session would follow every redirect without asking.
        let bare = (identifier == nil ? copy() as? URLSessionConfiguration : nil) ?? .ephemeral
        bare.connectionProxyDictionary = connectionProxyDictionary
        bare.httpAdditionalHeaders = nil
        bare.httpCookieStorage = nil
        bare.httpShouldSetCookies = false
        bare.urlCredentialStorage = nil
        bare.urlCache = nil
        bare.protocolClasses = URLSessionConfiguration.ephemeral.protocolClasses
        return bare
    }
}
