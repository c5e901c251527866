import Foundation

#if canImport(FoundationNetworking)
    import FoundationNetworking
#endif

extension TransportError {
    /// Drops the system's error, whose text holds the URL.
    init(system error: any Error) {
        switch (error as? URLError)?.code {
        case .timedOut?:
            self = .timedOut
        // A request that we cancel is forgotten first, so only a refused challenge gets here.
        case .cancelled?, .userCancelledAuthentication?:
            self = .tls
        case .secureConnectionFailed?:
            self = Self.isRefusal(error as NSError) ? .tls : .unreachable
        case .serverCertificateUntrusted?, .serverCertificateHasBadDate?,
            .serverCertificateHasUnknownRoot?, .serverCertificateNotYetValid?,
            .clientCertificateRejected?, .clientCertificateRequired?,
            .appTransportSecurityRequiresSecureConnection?:
            self = .tls
        #if canImport(FoundationNetworking)
            // Off Apple's platforms, only libcurl's text tells a TLS failure.
            case .unknown? where error.localizedDescription.hasPrefix("SSL"):
                self = .tls
        #endif
        default:
            self = .unreachable
        }
    }

    /// `errSSLClosedGraceful`, `errSSLClosedAbort` and `errSSLClosedNoNotify`.
    private static let closedInTheHandshake = [-9805, -9806, -9816]
    private static let tlsStreamDomain = 3

    /// A connection that breaks in the handshake is worth another try. Only the code under
    /// `secureConnectionFailed` tells it from one that either side has refused.
    private static func isRefusal(_ error: NSError) -> Bool {
        guard error.userInfo["_kCFStreamErrorDomainKey"] as? Int == tlsStreamDomain,
            let code = error.userInfo["_kCFStreamErrorCodeKey"] as? Int
        else { return false }
        return !closedInTheHandshake.contains(code)
    }
}

extension CertificateProblem {
    /// Nil where the system says no more than that the certificate is not trusted.
    init?(system error: any Error) {
        switch (error as? URLError)?.code {
        case .serverCertificateHasBadDate?: self = .expired
        case .serverCertificateNotYetValid?: self = .notYetValid
        case .serverCertificateHasUnknownRoot?: self = .unknownIssuer
        default: return nil
        }
    }
}
