import Foundation
import MatrixQRLogin
import MatrixQRLoginTestKit
import Testing

@MainActor @Suite(.serialized, .patient) struct ValueTests {
    @Test(arguments: [.infinity, .greatestFiniteMagnitude, 1e19, TimeInterval(Int64.max)])
    func anEndlessRenewalShowsACodeThatWorks(duration: TimeInterval) async throws {
        let scenario = try Scenario(.newShows)
        scenario.options.renewCodeFor = duration
        try await scenario.expectSuccess()
    }

    @Test(arguments: [
        -1, -.infinity, .nan, .signalingNaN, -0.0, TimeInterval.leastNonzeroMagnitude,
    ])
    func aRenewalOfLessThanNothingIsOneOfNoTime(duration: TimeInterval) async throws {
        let scenario = try Scenario(.newShows)
        scenario.options.renewCodeFor = duration
        scenario.app.intercept = { if $0 == .showQrCode { try await untilCancelled() } }
        #expect(try await scenario.failure().caseName == "expiredBeforeScan")
    }

    @Test(arguments: [Int32.min, -1, 0, .max])
    func anySizeOfModuleGivesAnImage(pixels: Int32) throws {
        let scenario = try Scenario(.newScans)
        defer { scenario.server.stop() }
        let code = try QrCode.fromScan(scenario.peer.showCode())
        #expect(code.png(pixelsPerModule: pixels).dropFirst().starts(with: Data("PNG".utf8)))
    }

    @Test(arguments: [Int32.min, -1, 0, .max])
    func anyStatusFromATransportIsAnError(status: Int32) async throws {
        final class Fixed: HttpTransport {
            let status: Int32

            init(status: Int32) { self.status = status }

            func send(request: HttpRequest) -> HttpResponse {
                HttpResponse(status: status, headers: [:], body: Data())
            }
        }
        let options = LoginOptions(transport: Fixed(status: status))
        let error = await thrown { try await checkSupport(server: "home.test", options: options) }
        #expect(error is LoginError)
    }

    @Test func statesAreEqualIfTheyHoldTheSame() async throws {
        let (first, second) = (try Scenario(.newScans), try Scenario(.newScans))
        try await first.run()
        try await second.run()
        let states = try [first, first, second].map {
            ScreenState.signedIn(result: try #require($0.signedIn))
        }
        #expect(states[0] == states[1] && states[0] != states[2])
        #expect(ScreenState.ready(hint: nil) != states[0])
    }
}
