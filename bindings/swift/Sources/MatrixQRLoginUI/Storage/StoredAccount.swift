import Foundation
import MatrixQRLogin

/// A signed-in account in an `AccountStore`. An app and its extensions may each hold one.
public final class StoredAccount: Sendable {
    /// Whose account it is. Take its tokens from `validAccessToken` here, which stores each refresh.
    public let session: Session
    private let store: AccountStore

    init(_ session: Session, in store: AccountStore) {
        self.session = session
        self.store = store
    }

    /// Nil if they have not arrived. The recovery key can fetch them.
    public func secrets() throws -> Secrets? {
        try store.record(of: session)?.secrets.map(Secrets.fromJson)
    }

    /// Stores secrets that came after the sign-in.
    public func save(_ secrets: Secrets) throws {
        let isSaved = try store.changeRecord(of: session) { record in
            record?.secrets = secrets.toJson()
            return true
        }
        if !isSaved { throw StorageError.erased }
    }

    /// Call this before each request, and again with the token after a 401.
    /// Only `LoginError.unauthorized` means that the device is signed out, and erases the account.
    public func validAccessToken(refusedToken: String? = nil) async throws -> String {
        try await erasingIfSignedOut {
            try await session.validSharedAccessToken(store: shared, refusedToken: refusedToken)
        }
    }

    /// Ends the session, and erases the account. After `LoginError.unauthorized` it is erased too,
    /// but must be removed from another device. After any other error it is kept, to try again.
    public func signOut() async throws {
        try await erasingIfSignedOut { try await session.revokeShared(store: shared) }
        try erase()
    }

    /// Erases the session and the secrets, and does not tell the server.
    public func erase() throws {
        _ = try store.changeRecord(of: session) { record in
            record = nil
            return true
        }
    }

    private var shared: SharedSession { SharedSession(store: store, owner: session) }

    private func erasingIfSignedOut<Value>(_ call: () async throws -> Value) async throws -> Value {
        do {
            return try await call()
        } catch LoginError.unauthorized(let info) {
            try erase()
            throw LoginError.unauthorized(info: info)
        }
    }
}

extension StoredAccount: AccessTokenSource {
    /// Gives a token to the login that links another device.
    public func accessToken(request: TokenRequest) async throws -> String {
        try await erasingIfSignedOut {
            try await session.sharedAccessTokenFor(request: request, store: shared)
        }
    }
}

/// The session's part of the record.
private final class SharedSession: SharedSessionStore {
    private let store: AccountStore
    private let owner: Session

    init(store: AccountStore, owner: Session) {
        self.store = store
        self.owner = owner
    }

    func load() throws -> Data? {
        try StoreFailure.marking { try store.record(of: owner)?.session }
    }

    func replace(expected: Data, stored: Data) throws -> Bool {
        try StoreFailure.marking {
            try store.changeRecord(of: owner) { record in
                guard record?.session == expected else { return false }
                record?.session = stored
                return true
            }
        }
    }
}
