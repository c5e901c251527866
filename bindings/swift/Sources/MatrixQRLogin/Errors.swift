import Foundation

extension LoginError: LocalizedError, CustomStringConvertible {
    /// What happened, in English, with the host if one is at fault.
    public var errorDescription: String? { description }

    /// The sentence, the stage and the host, whatever the case.
    public var info: ErrorInfo {
        switch self {
        case .invalidInput(let info), .notALoginCode(let info, _), .sameRole(let info),
            .unsupported(let info, _), .codeNoLongerValid(let info), .codeAlreadyUsed(let info),
            .wrongCheckCode(let info), .insecure(let info), .unsafeUrl(let info),
            .declined(let info), .refused(let info), .cancelled(let info),
            .cancelledByOtherDevice(let info), .closedByOtherDevice(let info),
            .expiredBeforeScan(let info), .expiredAfterScan(let info),
            .authorizationExpired(let info), .deviceIdInUse(let info), .deviceNotFound(let info),
            .otherDeviceFailed(let info), .unexpectedMessage(let info), .secretsMismatch(let info),
            .unauthorized(let info), .tokenLost(let info), .network(let info, _), .tls(let info),
            .server(let info), .misconfigured(let info, _), .callbackFailed(let info):
            info
        }
    }

    /// For `callbackFailed`, what the app's callback or transport threw. Only the latest 128 of
    /// those are kept.
    public var cause: (any Error)? {
        info.thrownId.flatMap(ThrownErrors.shared.find)
    }
}

extension TransportError: LocalizedError, CustomStringConvertible {
    /// What happened, in English.
    public var errorDescription: String? { description }
}

extension CallbackError: LocalizedError, CustomStringConvertible {
    /// What happened, in English.
    public var errorDescription: String? { description }
}

/// Makes a login in a cancelled task throw what every other cancelled call throws.
func reportingCancellation<Result>(_ login: () async throws -> Result) async throws -> Result {
    do {
        return try await login()
    } catch LoginError.cancelled where Task.isCancelled {
        throw CancellationError()
    }
}
