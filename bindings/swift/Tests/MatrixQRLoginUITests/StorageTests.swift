import Foundation
import MatrixQRLogin
import MatrixQRLoginTestKit
import Testing

@testable import MatrixQRLoginUI

@MainActor @Suite(.serialized, .patient) struct StorageTests {
    private let vault = MemoryVault()
    private let device: Device
    private let account: StoredAccount

    init() async throws {
        device = try await Device.signedIn(vault: vault)
        account = try device.account
    }

    @Test func versionOneKeepsOpening() throws {
        let sample = URL(fileURLWithPath: #filePath).deletingLastPathComponent()
            .appendingPathComponent("../stored/account-v1.json")
        let vault = MemoryVault(try Data(contentsOf: sample))
        let account = try #require(try AccountStore(vault: vault, options: device.options).load())
        #expect(account.session.userId() == "@ada:example.org")
        #expect(try account.secrets()?.masterKey() == "AQEBAQEBAQEBAQEBAQEBAQEBAQEBAQEBAQEBAQEBAQE")
    }

    @Test func whatIsWrittenIsVersionOne() throws {
        let value = try JSONSerialization.jsonObject(with: #require(try vault.read()))
        let fields = try #require(value as? [String: Any])
        #expect(fields.keys.sorted() == ["secrets", "session", "version"])
        #expect(fields["version"] as? Int == 1)
    }

    @Test func anAppAndItsExtensionShareEachRefresh() async throws {
        let inExtension = try device.account
        var refused = account.session.accessToken()
        for process in [inExtension, account, inExtension] {
            refused = try await process.validAccessToken(refusedToken: refused)
            #expect(device.server.isTokenActive(token: refused))
            #expect(try await account.validAccessToken() == refused)
        }
        #expect(try account.secrets() != nil)
    }

    @Test func theGuidesStoreKeepsTheAppSignedInWhenAnExtensionRefreshes() async throws {
        let (inApp, first) = (account.session, account.session.accessToken())
        let store = SharedKeychain(item: MemoryVault(inApp.toStored()))
        let second = try await tokenForAnExtension(
            store: store, options: device.options, refused: first)
        #expect(second != first)
        #expect(try await inApp.validSharedAccessToken(store: store) == second)
        #expect(device.server.isTokenActive(token: try #require(second)))
    }

    @Test func aSignInReplacesNothing() throws {
        let before = try vault.read()
        let result = LoginResult.signedInWithoutSecrets(
            session: account.session, cause: .cancelled(info: ErrorInfo(sentence: "", stage: .done))
        )
        #expect(throws: StorageError.occupied) { try device.store.save(result) }
        try device.store.eraseIfUnreadable()
        #expect(try vault.read() == before)
    }

    @Test func anAccountThatIsSignedOutCannotTouchTheNext() async throws {
        let secrets = try #require(try account.secrets())
        try await account.signOut()
        #expect(try vault.read() == nil && device.server.deviceIds() == [device.server.deviceId()])

        device.openSignIn()
        try await device.run(with: device.server.existingDevice(ending: .success))
        let next = try #require(try vault.read())
        #expect(throws: StorageError.erased) { try account.save(secrets) }
        await #expect(throws: LoginError.self) { try await account.validAccessToken() }
        try account.erase()
        #expect(try vault.read() == next)
    }

    @Test func aSignOutThatTheServerDidNotHearKeepsTheAccount() async throws {
        device.server.stop()
        await #expect(throws: LoginError.self) { try await account.signOut() }
        #expect(try device.account.secrets() != nil)
    }

    @Test func aDeviceThatWasSignedOutKeepsNoKeys() async throws {
        device.server.signOut(deviceId: account.session.deviceId())
        await #expect(throws: LoginError.self) {
            try await account.validAccessToken(refusedToken: account.session.accessToken())
        }
        #expect(try vault.read() == nil)
    }

    @Test func aLockedStoreSignsNobodyOut() async throws {
        vault.allow(reading: false)
        await #expect {
            try await account.validAccessToken(refusedToken: account.session.accessToken())
        } throws: {
            ScreenError($0).name == "store_unavailable"
        }
        vault.allow()
        #expect(device.server.isTokenActive(token: try await account.validAccessToken()))
    }

    @Test func aReinstallErasesWhatTheKeychainKept() throws {
        let files = FileManager.default.temporaryDirectory.appendingPathComponent(UUID().uuidString)
        let installed = VaultOfThisInstall(vault: vault, marker: files.appendingPathComponent("a"))
        for _ in 1...2 {
            #expect(try installed.read() == nil && vault.read() == nil)
            #expect(try installed.replace(nil, with: Data([1])))
            #expect(try installed.read() == Data([1]))
            try FileManager.default.removeItem(at: files)
        }
    }
}
