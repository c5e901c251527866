import Foundation
import MatrixQRLogin
import MatrixQRLoginTestKit
import Testing

@MainActor @Suite(.serialized, .patient) struct SessionTests {
    @MainActor private final class Store: SessionStore {
        var failure: (any Error)?
        private(set) var saved: [Data] = []

        func save(stored: Data) throws {
            if let failure { throw failure }
            saved.append(stored)
        }
    }

    private let store = Store()
    private let scenario: Scenario

    init() async throws {
        scenario = try Scenario(.newScans)
        try await scenario.run()
    }

    private func restored() throws -> Session {
        let stored = try #require(scenario.signedIn).session.toStored()
        return try Session.restore(stored: stored, options: scenario.options)
    }

    @Test func manyCallersCauseOneRefreshWhichIsSaved() async throws {
        let session = try restored()
        let refused = session.accessToken()
        let callers = (1...20).map { [store] _ in
            Task.detached {
                try await session.validAccessToken(store: store, refusedToken: refused)
            }
        }
        var tokens: Set<String> = []
        for caller in callers { tokens.insert(try await caller.value) }
        let saved = try store.saved.map { try Session.restore(stored: $0).accessToken() }
        #expect(Array(tokens) == saved)
        #expect(saved.map(scenario.server.isTokenActive) == [true])
    }

    @Test func whatTheStoreThrowsIsTheCause() async throws {
        let session = try restored()
        store.failure = Unexpected()
        let error = await thrown {
            try await session.validAccessToken(store: store, refusedToken: session.accessToken())
        }
        #expect((error as? LoginError)?.cause is Unexpected)
    }

    @Test func aBugInATransportIsTheCauseAndIsNotRetried() async throws {
        @MainActor final class Broken: HttpTransport {
            var calls = 0

            func send(request: HttpRequest) throws -> HttpResponse {
                calls += 1
                throw Unexpected()
            }
        }
        let transport = Broken()
        scenario.options.transport = transport
        let session = try restored()
        let error = await thrown {
            try await session.validAccessToken(store: store, refusedToken: session.accessToken())
        }
        #expect((error as? LoginError)?.caseName == "callbackFailed")
        #expect((error as? LoginError)?.cause is Unexpected)
        #expect(transport.calls == 1)
    }
}
