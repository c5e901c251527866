import Foundation
import MatrixQRLogin
import MatrixQRLoginTestKit
import Testing

@testable import MatrixQRLoginUI

@MainActor @Suite(.serialized, .patient) struct SignInTests {
    private let server: TestHomeserver
    private let vault = MemoryVault()
    private let device: Device

    init() throws {
        server = try TestHomeserver.start()
        device = Device(on: server, vault: vault)
        device.openSignIn()
    }

    @Test(arguments: [true, false])
    func aSignInIsStoredAndReportedOnce(shows: Bool) async throws {
        try await device.run(with: server.existingDevice(ending: .success), shows: shows)
        #expect(device.flow.screen == .signedIn(userId: server.userId()) && device.signIns.isEmpty)
        for _ in 1...2 { try device.tap("button_done") }
        let account = try #require(device.signIns.compactMap { $0 }.first)
        #expect(device.signIns.count == 1)
        #expect(server.isTokenActive(token: try await account.validAccessToken()))
        #expect(
            try device.account.secrets()?.toJson()
                == Secrets.fromJson(server.secretsJson()).toJson())
    }

    @Test(arguments: [
        (ScriptedEnding.denied, "declined"), (.expired, "authorization_expired"),
        (.cancelled, "cancelled_by_other_device"),
    ])
    func noOtherEndingStoresAnything(ending: ScriptedEnding, name: String) async throws {
        try await device.run(with: server.existingDevice(ending: ending))
        #expect(device.page.title == "error_\(name)_title")
        #expect(try vault.read() == nil)
        device.flow.act(.copyLog)
        #expect(device.phone.clipboard.contains(server.serverName()))
        try device.tap("button_start_again")
        try device.tap("button_close")
        #expect(device.signIns.map { $0 == nil } == [true])
    }

    @Test func aNoLeadsBackToTheStart() async throws {
        try await device.run(with: server.existingDevice(ending: .success), upTo: "account")
        #expect(try #require(device.flow.deadline) > Date())
        try device.tap("account_no")
        try await device.reach("sign_in")
        try await until { server.deviceIds() == [server.deviceId()] }
    }

    @Test func aSessionThatCannotBeStoredIsRevoked() async throws {
        vault.allow(writing: false)
        try await device.run(with: server.existingDevice(ending: .success))
        #expect(device.page.title == "error_store_unavailable_title")
        #expect(try vault.read() == nil)
        try await until { server.deviceIds() == [server.deviceId()] }
    }

    @Test func theCameraStaysOnUntilItSeesALoginCode() async throws {
        let peer = server.existingDevice(ending: .success)
        let code = try peer.showCode()
        device.flow.act(.scanned(code))
        #expect(!device.flow.isUnderWay)

        try await device.scan(Data("https://example.org/menu".utf8))
        #expect(device.page.picture == .camera && device.phone.isScreenKeptOn)
        #expect(device.page.warnings.contains("error_not_a_login_code_web_link_title"))
        device.flow.act(.scanned(code))
        try await device.reach("check_code")
        device.flow.isCaptured = true
        #expect(device.page.picture == nil)
    }

    @Test(arguments: [CameraAccess.refused, .noCamera])
    func withNoCameraThePersonCanGoBack(access: CameraAccess) async throws {
        device.phone.camera = access
        try device.tap("button_scan")
        try await until { device.flow.screen == .noCamera(isRefused: access == .refused) }
        try device.tap("button_back")
        #expect(device.flow.screen == .start(.newDevice))
    }

    @Test(arguments: [("", "empty"), ("a b", "malformed"), ("bücher.test", "international")])
    func aBadServerNameIsAskedForAgain(typed: String, name: String) async throws {
        try device.tap("button_show")
        try device.tap("button_continue", typed: typed)
        try await until { !device.flow.isUnderWay }
        #expect(device.page.field == .server && device.page.typed == typed)
        #expect(device.page.warnings.first == "error_server_name_\(name)_title")
    }

    @Test func noDigitsCancelsAndSaysWhatThatMeans() async throws {
        let peer = server.existingDevice(ending: .success)
        try await device.run(with: peer, shows: true, upTo: "enter")
        try device.tap("enter_no_digits")
        try await device.reach("no_digits")
        try await until { server.openRendezvousCount() == 0 }
    }

    @Test func theRecoveryKeyFinishesASignInEvenAfterARestart() async throws {
        let device = try await Device.signedIn(withSecrets: false)
        try device.tap("recovery_skip")
        #expect(device.signIns.map { $0 != nil } == [true])

        device.openSignIn()
        try device.tap("button_continue", typed: server.recoveryKey())
        try await until { device.page.warnings.first == "error_recovery_key_wrong_title" }
        device.server.expireAccessTokensOf(deviceId: try device.account.session.deviceId())
        try device.tap("button_continue", typed: device.server.recoveryKey())
        try await until { device.page.picture == nil }
        #expect(device.page.title == "signed_in_title")
        #expect(try device.account.secrets() != nil)
    }

    @Test func aDeviceThatWasRemovedMeanwhileEndsWithNoAccount() async throws {
        let device = try await Device.signedIn(withSecrets: false)
        device.server.signOut(deviceId: try device.account.session.deviceId())
        try device.tap("button_continue", typed: device.server.recoveryKey())
        try await until { device.page.warnings.first == "error_unauthorized_title" }
        try device.tap("recovery_skip")
        #expect(device.signIns.map { $0 != nil } == [false])
    }

    @Test func aCancelThatMayLeaveADeviceSaysSo() async throws {
        try await device.run(with: server.existingDevice(ending: .success), upTo: "account")
        let added = server.deviceIds().filter { $0 != server.deviceId() }
        server.stop()
        try device.tap("account_no")
        try await until { !device.flow.isUnderWay }
        try await device.reach("stray")
        #expect(device.page.facts.map(\.value) == added)
        try device.tap("button_understood")
        #expect(device.flow.screen == .start(.newDevice))
    }

    @Test(arguments: [
        (#"{"version":2}"#, "too_new"), (#"{"version":1,"session":"AAAA"}"#, "damaged"),
        ("not JSON", "damaged"),
    ])
    func anUnreadableAccountIsKeptUntilThePersonDeletesIt(value: String, name: String) throws {
        try #require(try vault.replace(nil, with: Data(value.utf8)))
        device.openSignIn()
        device.flow.act(.showCode)
        #expect(device.page.title == "error_stored_session_\(name)_title")
        #expect(try vault.read() == Data(value.utf8))
        try device.tap("stored_delete")
        #expect(device.flow.screen == .start(.newDevice))
    }

    @Test func aLockedStoreIsNotTakenForAnEmptyOne() throws {
        vault.allow(reading: false)
        device.openSignIn()
        #expect(device.page.buttons.map(\.label) == ["button_close", "button_start_again"])
        vault.allow()
        try device.tap("button_start_again")
        #expect(device.flow.screen == .start(.newDevice))
    }
}
