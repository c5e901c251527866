import Foundation
import MatrixQRLogin

/// Keeps one account's session and secrets, for an app and its extensions. `AccountStore.keychain()`
/// makes the usual one. Each method throws a `StorageError`, or what the vault throws.
public final class AccountStore: Sendable {
    private let vault: any Vault
    private let options: LoginOptions

    /// - Parameters:
    ///   - vault: Holds the value.
    ///   - options: For the requests that refresh and end the session.
    public init(vault: any Vault, options: LoginOptions = LoginOptions()) {
        self.vault = vault
        self.options = options
    }

    /// Nil only if nobody is signed in.
    public func load() throws -> StoredAccount? {
        try vault.read().map { StoredAccount(try session(in: Record(decoding: $0)), in: self) }
    }

    /// Stores a sign-in, in one write. It replaces nothing.
    @discardableResult public func save(_ result: LoginResult) throws -> StoredAccount {
        let record = Record(session: result.session.toStored(), secrets: result.secrets?.toJson())
        guard try vault.replace(nil, with: record.encoded()) else { throw StorageError.occupied }
        return StoredAccount(result.session, in: self)
    }

    /// Erases a value that is too new or damaged, and its keys with it. Ask the person first.
    public func eraseIfUnreadable() throws {
        guard let value = try vault.read() else { return }
        do {
            _ = try session(in: Record(decoding: value))
        } catch is StorageError {
            _ = try vault.replace(value, with: nil)
        }
    }

    /// Nil once that session's record is erased, even if another has taken its place.
    func record(of owner: Session) throws -> Record? {
        try read(owner)?.record
    }

    /// Edits that session's record, or erases it if the edit leaves nil. Gives false if there is
    /// none, or the edit declines. It starts again whenever another process has written first.
    func changeRecord(of owner: Session, by edit: (inout Record?) -> Bool) throws -> Bool {
        while let current = try read(owner) {
            var record: Record? = current.record
            guard edit(&record) else { break }
            if try vault.replace(current.value, with: record?.encoded()) { return true }
        }
        return false
    }

    private func read(_ owner: Session) throws -> (value: Data, record: Record)? {
        guard let value = try vault.read() else { return nil }
        let record = try Record(decoding: value)
        let stored = try session(in: record)
        let isOwners = stored.userId() == owner.userId() && stored.deviceId() == owner.deviceId()
        return isOwners ? (value, record) : nil
    }

    private func session(in record: Record) throws -> Session {
        do {
            return try Session.restore(stored: record.session, options: options)
        } catch let error as LoginError where error.info.reason == "stored_session_too_new" {
            throw StorageError.tooNew
        } catch let error as LoginError where error.info.reason == "stored_session_damaged" {
            throw StorageError.damaged
        }
    }
}

extension AccountStore: SignInHandler {
    /// Saves the result. If that fails, the library revokes the session.
    public func onSignedIn(result: LoginResult) throws {
        _ = try StoreFailure.marking { try save(result) }
    }
}

/// Tells a failure of the store from that of any other callback.
struct StoreFailure: Error {
    let cause: any Error

    static func marking<Value>(_ call: () throws -> Value) throws -> Value {
        do {
            return try call()
        } catch {
            throw StoreFailure(cause: error)
        }
    }
}
