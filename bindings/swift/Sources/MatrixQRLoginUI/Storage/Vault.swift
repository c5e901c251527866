import Foundation

/// A place for one secret value, which several processes may use at once. `Keychain` is one.
public protocol Vault: Sendable {
    /// The value now. Throws if that cannot be known, as before the phone's first unlock.
    func read() throws -> Data?

    /// In one step: if the value is `expected`, replaces it and returns true. Nil is no value.
    func replace(_ expected: Data?, with value: Data?) throws -> Bool
}

/// The Keychain outlives its app, and the app's files do not. So a value counts only beside a
/// file, and one that an earlier install has left is erased.
struct VaultOfThisInstall: Vault {
    let vault: any Vault
    let marker: URL

    func read() throws -> Data? {
        // The value is read first, since another process writes the marker before the value.
        guard let value = try vault.read() else { return nil }
        if try hasMarker() { return value }
        _ = try vault.replace(value, with: nil)
        return nil
    }

    func replace(_ expected: Data?, with value: Data?) throws -> Bool {
        if try !hasMarker() {
            _ = try read()
            try FileManager.default.createDirectory(at: marker, withIntermediateDirectories: true)
        }
        return try vault.replace(expected, with: value)
    }

    /// Any failure but "no such file" is thrown, since a wrong no would erase the account.
    private func hasMarker() throws -> Bool {
        if access(marker.path, F_OK) == 0 { return true }
        let code = errno
        guard code == ENOENT else { throw NSError(domain: NSPOSIXErrorDomain, code: Int(code)) }
        return false
    }
}
