import Foundation
import MatrixQRLoginTestKit
import Testing

@testable import MatrixQRLogin

@MainActor @Suite(.serialized, .patient) struct PlatformDefaultsTests {
    @Test(arguments: [(nil, "Test on iPhone"), ("Kitchen tablet", "Test on Kitchen tablet")])
    func aPhoneNamesItselfUnlessTheAppDoes(given: String?, listed: String) async throws {
        let version = OperatingSystemVersion(majorVersion: 18, minorVersion: 2, patchVersion: 0)
        let scenario = try Scenario(.newScans)
        scenario.options.deviceModel = given
        scenario.options = scenario.options.withPlatformDefaults(
            phone: Phone(machine: "iPhone16,2", version: version))
        try await scenario.run()
        #expect(try scenario.server.deviceName(deviceId: scenario.session.deviceId()) == listed)
    }
}
