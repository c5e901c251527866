import Foundation

/// What the app's callbacks threw. Rust is told only a number, since an error's text may hold a
/// secret, and puts it in its own error. That can come out of Rust many times, so an entry stays
/// until newer ones push it out.
final class ThrownErrors: @unchecked Sendable {
    static let shared = ThrownErrors()
    static let capacity: Int64 = 128

    private let lock = NSLock()
    private var latest: [Int64: any Error] = [:]
    private var nextId: Int64 = 0

    /// Gives the text for Rust. Nobody hears of a call that Rust has abandoned, so its error is
    /// not kept.
    func keep(_ error: any Error) -> String {
        if Task.isCancelled { return "abandoned" }
        return lock.withLock {
            defer { nextId += 1 }
            latest[nextId] = error
            latest[nextId - Self.capacity] = nil
            return "thrown:\(nextId)"
        }
    }

    func find(_ id: Int64) -> (any Error)? {
        lock.withLock { latest[id] }
    }
}

extension TransportError {
    /// The failure of the network that a transport's error stands for. Nil for a fault in the app.
    init?(thrown error: any Error) {
        if let error = error as? TransportError {
            self = error
        } else if Self.isFromTheNetwork(error, depth: 4) {
            self = .unreachable
        } else {
            return nil
        }
    }

    private static let networkDomains = [
        NSURLErrorDomain, NSPOSIXErrorDomain, "kCFErrorDomainCFNetwork", "Network.NWError",
    ]

    /// HTTP libraries wrap the system's error in one of their own.
    private static func isFromTheNetwork(_ error: any Error, depth: Int) -> Bool {
        let bridged = error as NSError
        if networkDomains.contains(bridged.domain) { return true }
        let inner =
            [bridged.userInfo[NSUnderlyingErrorKey] as Any]
            + parts(of: error).flatMap {
                $0 is any Error ? [$0] : parts(of: $0)
            }
        return depth > 0
            && inner.compactMap { $0 as? any Error }
                .contains { isFromTheNetwork($0, depth: depth - 1) }
    }

    private static func parts(of value: Any) -> [Any] {
        Mirror(reflecting: value).children.map(\.value)
    }
}
