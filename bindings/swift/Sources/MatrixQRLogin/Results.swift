extension LoginResult {
    /// The tokens, and whose they are, whatever the case.
    public var session: Session {
        switch self {
        case .verified(let session, _, _), .keyUploadPending(let session, _, _, _),
            .signedInWithoutSecrets(let session, _):
            session
        }
    }

    /// The account's keys, unless they did not come.
    public var secrets: Secrets? {
        switch self {
        case .verified(_, let secrets, _), .keyUploadPending(_, let secrets, _, _): secrets
        case .signedInWithoutSecrets: nil
        }
    }
}

extension LinkResult {
    /// The new device's ID, whatever the case.
    public var deviceId: String {
        switch self {
        case .secretsSent(let deviceId), .secretsMayHaveBeenSent(let deviceId, _): deviceId
        }
    }
}
