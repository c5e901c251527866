#if os(iOS)
    import CryptoKit
    import Foundation
    import MatrixQRLogin
    import Security

    extension AccountStore {
        /// Keeps the account in the Keychain, from where no backup takes it to another device.
        /// - Parameters:
        ///   - name: Tells one account from another, in an app that has several.
        ///   - appGroup: Shares the account with the app's extensions in that group.
        public static func keychain(
            name: String = "account", appGroup: String? = nil,
            options: LoginOptions = LoginOptions()
        ) -> AccountStore {
            let files = FileManager.default
            let folder =
                if let appGroup {
                    files.containerURL(forSecurityApplicationGroupIdentifier: appGroup)
                } else {
                    files.urls(for: .applicationSupportDirectory, in: .userDomainMask).first
                }
            guard let folder else { preconditionFailure("The app is not in that app group.") }
            let vault = VaultOfThisInstall(
                vault: Keychain(name: name, appGroup: appGroup),
                marker: folder.appendingPathComponent("matrix-qr-login/\(name)"))
            return AccountStore(vault: vault, options: options)
        }
    }

    /// One item. An attribute holds the value's hash, so that a query can name the value.
    struct Keychain: Vault {
        let name: String
        let appGroup: String?

        private var item: [CFString: Any] {
            var item: [CFString: Any] = [
                kSecClass: kSecClassGenericPassword,
                // A query with no group would also find a group's item of the same name.
                kSecAttrService: "matrix-qr-login \(appGroup ?? "")",
                kSecAttrAccount: name,
            ]
            item[kSecAttrAccessGroup] = appGroup
            return item
        }

        func read() throws -> Data? {
            var query = item
            query[kSecReturnData] = true
            var value: CFTypeRef?
            return try succeeds(SecItemCopyMatching(query as CFDictionary, &value))
                ? value as? Data : nil
        }

        func replace(_ expected: Data?, with value: Data?) throws -> Bool {
            var query = item
            query[kSecAttrGeneric] = expected.map(hash)
            switch (expected, value) {
            case (nil, nil):
                return try read() == nil
            case (nil, let value?):
                let added = item.merging(fields(for: value)) { _, field in field }
                return try succeeds(SecItemAdd(added as CFDictionary, nil))
            case (_, let value?):
                let changed = fields(for: value) as CFDictionary
                return try succeeds(SecItemUpdate(query as CFDictionary, changed))
            case (_, nil):
                return try succeeds(SecItemDelete(query as CFDictionary))
            }
        }

        private func hash(of value: Data) -> Data { Data(SHA256.hash(data: value)) }

        private func fields(for value: Data) -> [CFString: Any] {
            [
                kSecValueData: value, kSecAttrGeneric: hash(of: value),
                kSecAttrAccessible: kSecAttrAccessibleAfterFirstUnlockThisDeviceOnly,
            ]
        }

        private func succeeds(_ status: OSStatus) throws -> Bool {
            switch status {
            case errSecSuccess: return true
            case errSecItemNotFound, errSecDuplicateItem: return false
            default: throw NSError(domain: NSOSStatusErrorDomain, code: Int(status))
            }
        }
    }
#endif
