import Foundation

#if canImport(FoundationNetworking)
    import FoundationNetworking
#endif

/// The requests that a `URLSessionTransport` has in flight. `lock` guards all that changes.
final class Exchanges: NSObject, URLSessionDataDelegate, @unchecked Sendable {
    typealias Replies = AsyncThrowingStream<Reply, any Error>

    private struct Exchange {
        let reply: Replies.Continuation
        let request: Outgoing
        var body = Data()
    }

    private let onChallenge: URLSessionTransport.ChallengeHandler?
    private let lock = NSLock()
    private var inFlight: [ObjectIdentifier: Exchange] = [:]

    init(onChallenge: URLSessionTransport.ChallengeHandler?) {
        self.onChallenge = onChallenge
    }

    /// A stream of one reply. Cancelling its reader cancels the request.
    func reply(to task: URLSessionTask, for request: Outgoing) -> Replies {
        Replies { reply in
            let exchange = Exchange(reply: reply, request: request)
            lock.withLock { inFlight[ObjectIdentifier(task)] = exchange }
            reply.onTermination = { _ in
                guard self.remove(task) != nil else { return }
                // On Linux this blocks while data pours in, which would pile up behind the delegate.
                DispatchQueue.global().async { task.cancel() }
            }
        }
    }

    private func remove(_ task: URLSessionTask) -> Exchange? {
        lock.withLock { inFlight.removeValue(forKey: ObjectIdentifier(task)) }
    }

    func urlSession(_ session: URLSession, dataTask: URLSessionDataTask, didReceive data: Data) {
        let overfull: Replies.Continuation? = lock.withLock {
            inFlight[ObjectIdentifier(dataTask)]?.body.append(data)
            let exchange = inFlight[ObjectIdentifier(dataTask)]
            return exchange.flatMap { $0.body.count > $0.request.maxResponseBytes ? $0.reply : nil }
        }
        overfull?.finish(throwing: TransportError.tooLarge)
    }

    func urlSession(
        _ session: URLSession, task: URLSessionTask, didCompleteWithError error: (any Error)?
    ) {
        if error == nil, let response = task.response as? HTTPURLResponse {
            finish(task, with: response)
        } else {
            remove(task)?.reply.finish(throwing: error ?? URLError(.badServerResponse))
        }
    }

    private func finish(_ task: URLSessionTask, with response: HTTPURLResponse) {
        guard let exchange = remove(task) else { return }
        let fields = response.allHeaderFields.map { ("\($0.key.base)", "\($0.value)") }
        exchange.reply.yield(
            Reply(
                status: Int32(clamping: response.statusCode),
                headers: Dictionary(fields) { first, _ in first }, body: exchange.body))
        exchange.reply.finish()
    }

    func urlSession(
        _ session: URLSession, task: URLSessionTask,
        willPerformHTTPRedirection response: HTTPURLResponse, newRequest request: URLRequest,
        completionHandler: @escaping @Sendable (URLRequest?) -> Void
    ) {
        completionHandler(nil)
    }

    func urlSession(
        _ session: URLSession, task: URLSessionTask,
        didReceive challenge: URLAuthenticationChallenge,
        completionHandler:
            @escaping @Sendable (URLSession.AuthChallengeDisposition, URLCredential?) -> Void
    ) {
        guard challenge.protectionSpace.isForTheApp else {
            #if canImport(FoundationNetworking)
                // Off Apple's platforms the 401 has been read by now, and any other answer hangs.
                if let response = challenge.failureResponse as? HTTPURLResponse {
                    finish(task, with: response)
                }
                return completionHandler(.cancelAuthenticationChallenge, nil)
            #else
                // Once every way to sign in is rejected, the 401 is the reply.
                return completionHandler(.rejectProtectionSpace, nil)
            #endif
        }
        Task {
            let (disposition, credential) =
                await onChallenge?(challenge) ?? (.performDefaultHandling, nil)
            completionHandler(disposition, credential)
        }
    }

    /// `URLSession` wants to send the request again. If any of the body has left, the server may
    /// have acted on it, and only the library can find that out.
    func urlSession(
        _ session: URLSession, task: URLSessionTask,
        needNewBodyStream completionHandler: @escaping @Sendable (InputStream?) -> Void
    ) {
        let exchange = lock.withLock { inFlight[ObjectIdentifier(task)] }
        if task.countOfBytesSent == 0 {
            return completionHandler(exchange?.request.makeBodyStream())
        }
        exchange?.reply.finish(throwing: TransportError.unreachable)
        completionHandler(nil)
    }
}

extension URLProtectionSpace {
    /// A host that asks for a password may be a stranger's. Linux raises no other challenge.
    fileprivate var isForTheApp: Bool {
        #if canImport(FoundationNetworking)
            return false
        #else
            let tls = [
                NSURLAuthenticationMethodServerTrust, NSURLAuthenticationMethodClientCertificate,
            ]
            return isProxy() || tls.contains(authenticationMethod)
        #endif
    }
}
