import Foundation

/// Why an account cannot be read or stored. What is stored is kept in every case.
public enum StorageError: Error, Equatable {
    /// A later release of the app wrote it. Ask the person to update the app.
    case tooNew
    /// It cannot be opened.
    case damaged
    /// A sign-in would replace what is stored. Sign that account out first.
    case occupied
    /// The account was erased, or another has taken its place.
    case erased
}

/// The stored form: one JSON value, so that the session and the secrets come and go together.
struct Record: Codable {
    private struct Header: Decodable {
        let version: Int
    }

    private static let currentVersion = 1

    private var version = currentVersion
    /// From `Session.toStored`.
    var session: Data
    /// From `Secrets.toJson`.
    var secrets: String?

    init(session: Data, secrets: String?) {
        self.session = session
        self.secrets = secrets
    }

    /// A decoder's own error can quote the value, so it is dropped.
    init(decoding value: Data) throws {
        let header = try? JSONDecoder().decode(Header.self, from: value)
        if let header, header.version > Self.currentVersion { throw StorageError.tooNew }
        guard let record = try? JSONDecoder().decode(Self.self, from: value) else {
            throw StorageError.damaged
        }
        self = record
    }

    func encoded() throws -> Data { try JSONEncoder().encode(self) }
}
