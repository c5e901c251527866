import Foundation

/// A loopback server that answers every request with the same bytes, however wrong.
final class RawServer: @unchecked Sendable {
    enum Afterwards {
        case hangUp, staySilent, trickle, sendForever, answerAgain
    }

    let url: String
    private let listener: Int32
    private let record = Record()

    /// The head of each request, in lower case.
    var requests: [String] { record.lock.withLock { record.requests } }
    var connections: Int { record.lock.withLock { record.opened } }
    var closedConnections: Int { record.lock.withLock { record.closed } }

    private final class Record: @unchecked Sendable {
        let lock = NSLock()
        var requests: [String] = []
        var opened = 0
        var closed = 0
    }

    convenience init(status: Int = 200, headers: [String] = [], body: String = "{}") throws {
        let framing = ["Content-Length: \(body.utf8.count)", "Connection: close", "", body]
        let lines = ["HTTP/1.1 \(status) Reply"] + headers + framing
        try self.init(sending: lines.joined(separator: "\r\n"), then: .hangUp)
    }

    init(sending reply: String, then afterwards: Afterwards) throws {
        #if os(Linux)
            let listener = socket(AF_INET, Int32(SOCK_STREAM.rawValue), 0)
        #else
            let listener = socket(AF_INET, SOCK_STREAM, 0)
        #endif
        var address = sockaddr_in()
        address.sin_family = sa_family_t(AF_INET)
        address.sin_addr.s_addr = inet_addr("127.0.0.1")
        var size = socklen_t(MemoryLayout<sockaddr_in>.size)
        let isListening = withUnsafeMutablePointer(to: &address) {
            $0.withMemoryRebound(to: sockaddr.self, capacity: 1) {
                bind(listener, $0, size) == 0 && listen(listener, 16) == 0
                    && getsockname(listener, $0, &size) == 0
            }
        }
        guard isListening else { throw Unexpected() }
        self.listener = listener
        url = "http://127.0.0.1:\(UInt16(bigEndian: address.sin_port))"
        Thread.detachNewThread { [record] in
            while case let connection = accept(listener, nil, nil), connection >= 0 {
                record.lock.withLock { record.opened += 1 }
                Thread.detachNewThread { Self.serve(connection, reply, afterwards, record) }
            }
            close(listener)
        }
    }

    deinit {
        shutdown(listener, Int32(SHUT_RDWR))
    }

    /// A client that has hung up must not raise SIGPIPE, which the tests leave as an app has it.
    private static func transmit(_ bytes: [UInt8], to connection: Int32) -> Bool {
        send(connection, bytes, bytes.count, Int32(MSG_NOSIGNAL)) > 0
    }

    private static func serve(
        _ connection: Int32, _ reply: String, _ afterwards: Afterwards, _ record: Record
    ) {
        var buffer = [UInt8](repeating: 0, count: 16384)
        while case let count = read(connection, &buffer, buffer.count), count > 0 {
            let head = String(decoding: buffer[..<count], as: UTF8.self).lowercased()
            // A body may arrive apart from its head.
            if afterwards == .answerAgain, !head.contains(" http/1.1\r\n") { continue }
            record.lock.withLock { record.requests.append(head) }
            _ = transmit(Array(reply.utf8), to: connection)
            if afterwards != .answerAgain { break }
        }
        switch afterwards {
        case .hangUp, .answerAgain: break
        case .staySilent: while read(connection, &buffer, buffer.count) > 0 {}
        case .trickle: while transmit([UInt8(ascii: " ")], to: connection) { usleep(100_000) }
        // Without the pause, Linux's URLSession may never leave its read loop to see a cancel.
        case .sendForever: while transmit(buffer, to: connection) { usleep(1000) }
        }
        close(connection)
        record.lock.withLock { record.closed += 1 }
    }
}
