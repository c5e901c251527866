import Foundation
import MatrixQRLogin
import MatrixQRLoginTestKit
import Testing

@testable import MatrixQRLoginUI

@MainActor @Suite(.serialized, .patient) struct InterruptionTests {
    private let server: TestHomeserver
    private let device: Device

    init() throws {
        server = try TestHomeserver.start()
        device = Device(on: server)
        device.openSignIn()
    }

    @Test(arguments: [true, false])
    func aCodeIsWithdrawnWhileItIsOutOfSightOrRecorded(isRecorded: Bool) async throws {
        let first = try await device.show()
        #expect(device.phone.isScreenKeptOn)
        (device.flow.isActive, device.flow.isCaptured) = (isRecorded, isRecorded)
        #expect(device.flow.screen == .code(.newDevice, nil, afterScreenshot: false))
        try await until { server.openRendezvousCount() == 0 && !device.flow.isUnderWay }

        (device.flow.isActive, device.flow.isCaptured) = (true, false)
        #expect(try await device.shownCode() != first)
    }

    @Test func aCodeInAScreenshotNoLongerWorks() async throws {
        let first = try await device.show()
        device.flow.screenshotWasTaken()
        #expect(try await device.shownCode() != first)
        #expect(device.page.warnings == ["ios_code_withdrawn"])
        try await until { server.openRendezvousCount() == 1 }
        #expect(throws: TestKitError.self) {
            try server.existingDevice(ending: .success).scan(code: first)
        }
    }

    @Test(arguments: [Role.newDevice, .existingDevice], [true, false])
    func thePersonCanTakeTheirTimeOverTheLocalNetwork(role: Role, shows: Bool) async throws {
        let device = role == .newDevice ? device : try await Device.signedIn()
        let (gate, server) = (Gate(), device.server)
        device.options.transport = gate
        if role == .newDevice { device.openSignIn() } else { try device.openLink() }
        let peer =
            role == .newDevice
            ? server.existingDevice(ending: .success) : server.newDevice(ending: .success)
        if shows {
            try device.tap("button_show")
            device.flow.act(.server(server.serverName()))
        } else {
            try await device.scan(peer.showCode())
        }
        device.flow.isActive = false
        try await until { !device.flow.isUnderWay }
        #expect(device.page.picture == .progress)

        gate.isOpen = true
        device.flow.isActive = true
        try #require(device.flow.isUnderWay)
        try await device.reach(shows ? "code" : "check_code")
    }

    @Test func aRefusedLocalNetworkEndsWithAdvice() async throws {
        device.options.transport = Gate()
        device.openSignIn()
        try await device.scan(server.existingDevice(ending: .success).showCode())
        for isActive in [false, true] { device.flow.isActive = isActive }
        try await device.reach("error_network_unreachable")
        #expect(device.page.texts.contains("ios_local_network"))
    }

    @Test func lettingGoOfTheFlowEndsItsLogin() async throws {
        _ = try await device.show()
        weak var flow = device.flow
        device.flow = nil
        #expect(flow == nil)
        try await until { server.openRendezvousCount() == 0 && !device.phone.isScreenKeptOn }
    }
}
