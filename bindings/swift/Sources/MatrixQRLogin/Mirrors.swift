extension LoginOptions: CustomReflectable {
    /// Keeps `dump` from printing the proxy's URL, which may hold a password.
    public var customMirror: Mirror { Mirror(self, children: []) }
}

extension ClientMetadata: CustomReflectable {
    /// Keeps `dump` from printing the initial access tokens.
    public var customMirror: Mirror { Mirror(self, children: []) }
}
