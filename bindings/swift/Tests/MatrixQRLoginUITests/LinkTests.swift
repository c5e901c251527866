import Foundation
import MatrixQRLogin
import MatrixQRLoginTestKit
import Testing

@testable import MatrixQRLoginUI

@MainActor @Suite(.serialized, .patient) struct LinkTests {
    private let existing: Device
    /// A second copy of the app, which unlike a scripted device waits for real consent.
    private let new: Device
    private var server: TestHomeserver { existing.server }
    private var phone: PlayedPhone { existing.phone }

    init() async throws {
        try await self.init(config: ServerConfig())
    }

    private init(config: ServerConfig) async throws {
        existing = try await Device.signedIn(config: config)
        new = Device(on: existing.server)
        try existing.openLink()
    }

    private func reachApproval() async throws {
        new.openSignIn()
        try await new.scan(existing.show())
        try await new.reach("check_code")
        try await existing.reach("enter")
        guard case .characters(let digits) = new.page.picture else { throw Refusal() }
        try existing.tap("button_continue", typed: digits)
        try await existing.reach("approve")
    }

    private func reachConsent() async throws {
        try await reachApproval()
        try existing.tap("approve_yes")
        try await until { phone.isShowingPage }
        try await new.reach("user_code")
    }

    @Test(arguments: [true, false])
    func anAccountWithAnExpiredTokenLinksADevice(shows: Bool) async throws {
        server.expireAccessTokensOf(deviceId: try existing.account.session.deviceId())
        let peer = server.newDevice(ending: .success)
        try await existing.run(with: peer, shows: shows)
        try existing.tap("button_done")
        guard case .receivedSecrets(let id, true) = try await peer.outcome() else {
            throw Refusal()
        }
        #expect(existing.links == [.secretsSent(deviceId: id)])
        #expect(server.isTokenActive(token: try existing.account.session.accessToken()))
    }

    @Test func keysThatMayHaveLeftAreReported() async throws {
        try await existing.run(with: server.newDeviceLosingSecrets(), shows: true)
        #expect(existing.page.title == "maybe_linked_title")
    }

    @Test func aPhoneWithNoPasscodeMustSetOne() throws {
        phone.hasScreenLock = false
        try existing.openLink()
        existing.flow.act(.showCode)
        #expect(existing.flow.screen == .noScreenLock)
        try existing.tap("button_open_settings")
        #expect(existing.flow.screen == .start(.existingDevice))
    }

    @Test func aDeviceWithoutTheKeysLinksAfterTheRecoveryKey() async throws {
        let device = try await Device.signedIn(withSecrets: false)
        try device.openLink()
        try device.tap("button_continue", typed: device.server.recoveryPassphrase())
        try await device.reach("link")
        try await device.run(with: device.server.newDevice(ending: .success))
        #expect(device.page.title == "linked_title")
        #expect(try device.account.secrets() != nil)
    }

    @Test func staleKeysLeadToTheRecoveryKey() async throws {
        server.resetCrossSigning()
        try await existing.run(with: server.newDevice(ending: .success))
        try existing.tap("button_use_recovery_key")
        #expect(existing.page.field == .recoveryKey)
    }

    @Test func aDeviceThatWasSignedOutIsToldSo() async throws {
        server.signOut(deviceId: try existing.account.session.deviceId())
        try await existing.run(with: server.newDevice(ending: .success))
        #expect(existing.page.title == "error_unauthorized_title")
    }

    @Test func nothingIsApprovedWithoutTheOwner() async throws {
        try await reachApproval()
        phone.faceId = { false }
        try existing.tap("approve_yes")
        try await until { existing.page.warnings == ["approve_not_confirmed"] }
        #expect(phone.pages.isEmpty)
    }

    @Test func faceIdForOneDeviceDoesNotApproveTheNext() async throws {
        try await reachApproval()
        let staleYes = try #require(existing.page.buttons.first?.action(""))
        var prompt: CheckedContinuation<Bool, Never>?
        phone.faceId = { await withCheckedContinuation { prompt = $0 } }
        existing.flow.act(staleYes)
        try await until { prompt != nil }
        existing.flow.act(.close)
        try await existing.reach("link")
        try await reachApproval()

        phone.faceId = { true }
        existing.flow.act(staleYes)
        prompt?.resume(returning: true)
        try await Task.sleep(for: .milliseconds(200))
        #expect(existing.page.title == "approve_title" && existing.links.isEmpty)
    }

    @Test func thePageOpensOnceWhenTheAppIsActiveAndClosesAtTheEnd() async throws {
        try await reachApproval()
        existing.flow.isActive = false
        try existing.tap("approve_yes")
        try await existing.reach("browser")
        #expect(phone.pages.isEmpty && phone.isKeptRunning)

        for isActive in [true, false, true] { existing.flow.isActive = isActive }
        try await until { phone.isShowingPage }
        try server.approve(uri: phone.pages[0])
        try await new.reach("account")
        try new.tap("account_yes")
        try await new.reach("signed_in")
        try await existing.reach("linked")
        try await until { !phone.isShowingPage }
        #expect(phone.pages.count == 1 && !phone.isKeptRunning && !phone.isScreenKeptOn)
    }

    @Test func theNewDeviceCanGoOnWithoutASilentOne() async throws {
        let gate = Gate()
        gate.isOpen = true
        existing.options.transport = gate
        try existing.openLink()
        try await reachConsent()
        gate.isOpen = false
        try server.approve(uri: phone.pages[0])
        try await new.reach("account")
        try new.tap("account_yes")
        try await new.reach("silent")
        try new.tap("silent_continue")
        try await new.reach("recovery")
    }

    @Test func aLatePersonIsToldBeforehandAndStillGetsTheKeys() async throws {
        let link = try await Self(config: ServerConfig(rendezvousLifetimeSeconds: 30))
        let (new, server) = (link.new, link.server)
        try await link.reachConsent()
        try await until { new.page.texts.contains("late_text") }
        #expect(new.page.buttons.map(\.label) == ["button_start_again"])
        try server.approve(uri: link.phone.pages[0])
        try await new.reach("account")
        try new.tap("account_yes")
        try await new.reach("recovery")
        try new.tap("button_continue", typed: server.recoveryKey())
        try await new.reach("signed_in")
    }

    @Test func thePageCanAlwaysBeOpenedAgain() async throws {
        try await reachApproval()
        phone.hasBrowser = false
        try existing.tap("approve_yes")
        try await until { existing.page.warnings == ["browser_failed"] }
        phone.hasBrowser = true
        // The second tap finds a browser that has not said that it is gone.
        for count in 1...2 {
            try existing.tap("browser_open")
            try await until { phone.pages.count == count }
        }
        try existing.tap("button_cancel")
        try await until { !phone.isShowingPage }
    }
}
