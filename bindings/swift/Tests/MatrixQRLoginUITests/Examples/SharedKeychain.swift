import Foundation
import MatrixQRLogin
import MatrixQRLoginUI

/// A session that an app keeps by itself, in an item that its extensions can reach too.
final class SharedKeychain: SharedSessionStore {
    private let item: any Vault

    init(item: any Vault) {
        self.item = item
    }

    func load() throws -> Data? { try item.read() }
    func replace(expected: Data, stored: Data) throws -> Bool {
        try item.replace(expected, with: stored)
    }
}

/// Nil if nobody is signed in.
func tokenForAnExtension(store: SharedKeychain, options: LoginOptions, refused: String?)
    async throws -> String?
{
    guard let stored = try store.load() else { return nil }
    let session = try Session.restore(stored: stored, options: options)
    return try await session.validSharedAccessToken(store: store, refusedToken: refused)
}
