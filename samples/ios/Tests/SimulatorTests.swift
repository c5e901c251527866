import MatrixQRLogin
import MatrixQRLoginTestKit
import SwiftUI
import Testing

@testable import MatrixQRLoginUI

/// What Linux cannot run. The project adds the package's harness, and its test of a panic.
@MainActor @Suite(.serialized, .patient) struct SimulatorTests {
    @Test func aSignInOutlivesARestartInTheKeychain() async throws {
        let name = UUID().uuidString
        let device = try await Device.signedIn(vault: Keychain(name: name, appGroup: nil))
        let account = try #require(try device.store.load())
        let token = try await account.validAccessToken(refusedToken: account.session.accessToken())
        #expect(try device.store.load()?.session.accessToken() == token)

        // No marker was written for this name, as after a reinstall.
        #expect(try AccountStore.keychain(name: name).load() == nil)
        #expect(try device.store.load() == nil)
    }

    @Test func theKeychainReplacesOnlyWhatIsExpected() throws {
        let keychain = Keychain(name: UUID().uuidString, appGroup: nil)
        let (one, two) = (Data([1]), Data([2]))
        let steps: [(Data?, Data?)] = [
            (one, two), (nil, one), (nil, two), (two, one), (one, two), (one, nil), (two, nil),
        ]
        let results = try steps.map { try keychain.replace($0.0, with: $0.1) }
        #expect(results == [false, true, false, false, true, false, true])
    }

    @Test func everyScreenCanBeDrawnOnASmallPhoneOnItsSide() {
        for screen in LoginScreen.examples {
            let view = LoginScreenView(screen, deadline: Date()).dynamicTypeSize(.accessibility5)
            let size = UIHostingController(rootView: view)
                .sizeThatFits(in: CGSize(width: 568, height: 320))
            #expect(size.width <= 568 && size.height > 0)
        }
    }
}
