import Foundation
import MatrixQRLogin

/// An error as a person should be told it, in their language.
public struct ScreenError: Equatable, Sendable {
    /// The library's error, unless the storage is at fault.
    public let loginError: LoginError?
    /// The sentence for developers, in English.
    public let details: String
    /// A device that may be left in the account.
    let strayDeviceId: String?
    /// Its words have the keys `error_NAME_title` and `error_NAME_next`.
    let name: String

    /// What happened.
    public var title: String { Words.standard["error_\(name)_title"] }
    /// One sentence on what to do now.
    public var nextStep: String { Words.standard["error_\(name)_next"] }

    /// Takes what a login, a session or an `AccountStore` throws.
    public init(_ error: any Error) {
        let outer = error as? LoginError
        let error = Self.unwrapping(error)
        loginError = error as? LoginError
        strayDeviceId = outer?.info.strayDeviceId ?? loginError?.info.strayDeviceId
        // An app's own vault could put anything in its error's text.
        details =
            loginError?.description ?? "\((error as NSError).domain) \((error as NSError).code)"
        switch error {
        case let error as LoginError where !(error.cause is StoreFailure): name = error.name
        case StorageError.tooNew: name = "stored_session_too_new"
        case StorageError.damaged: name = "stored_session_damaged"
        default: name = Self.storeUnavailable
        }
    }

    /// A callback that failed with one of our errors, such as a refresh that found the device
    /// signed out, is that error.
    private static func unwrapping(_ error: any Error) -> any Error {
        guard let cause = (error as? LoginError)?.cause as? LoginError else { return error }
        return unwrapping(cause)
    }

    static let storeUnavailable = "store_unavailable"
}

extension LoginError {
    /// The reason if that has words, or else the case and its problem.
    fileprivate var name: String {
        if let reason = info.reason, Words.standard.find("error_\(reason)_title") != nil {
            return reason
        }
        switch self {
        case .notALoginCode(_, let problem): return "not_a_login_code_\(snakeCase(problem))"
        case .network(_, let problem): return "network_\(snakeCase(problem))"
        case .misconfigured(_, let problem): return "misconfigured_\(snakeCase(problem))"
        case .unsupported(_, let missing):
            return "unsupported_\(snakeCase(missing.first ?? .rendezvous))"
        default: return snakeCase(Mirror(reflecting: self).children.first?.label ?? "server")
        }
    }
}

private func snakeCase(_ name: Any) -> String {
    "\(name)".map { $0.isUppercase ? "_\($0.lowercased())" : "\($0)" }.joined()
}
