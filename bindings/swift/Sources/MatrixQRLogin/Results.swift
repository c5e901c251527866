extension LoginResult {
    /// The tokens, and whose they are, whatever the case.
    public var session: Session {
        switch self {
        case .verified(let session, _, _), .keyUploadPending(let session, _, _, _),
            .signedInWithoutSecrets(let session, _):
            session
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
