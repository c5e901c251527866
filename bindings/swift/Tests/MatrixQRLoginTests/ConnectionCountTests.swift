import Foundation
import MatrixQRLogin
import MatrixQRLoginTestKit
import Testing

#if os(Linux)
    /// Linux's Foundation is libcurl, so its speed says nothing of a phone's. Connections can be counted.
    @MainActor @Suite(.serialized, .patient) struct ConnectionCountTests {
        /// The kernel lists a connection for a minute after it has closed, at the end that closed it.
        private func clientPorts(of server: TestHomeserver) throws -> Set<Substring> {
            let port = try #require(URL(string: server.baseUrl())?.port)
            let address = Substring(String(format: "0100007F:%04X", port))
            let table = try FileHandle(forReadingAtPath: "/proc/net/tcp")?.readToEnd() ?? Data()
            let ends = String(decoding: table, as: UTF8.self).split(separator: "\n")
                .map { $0.split(separator: " ")[1...2] }
            return Set(ends.filter { $0.contains(address) }.joined())
        }

        private func connections(of flow: Flow, through transport: TappedTransport?) async throws
            -> Int
        {
            let scenario = try Scenario(flow)
            scenario.options.transport = transport
            let before = try clientPorts(of: scenario.server)
            try await scenario.expectSuccess()
            await scenario.login?.waitForCleanup()
            return try clientPorts(of: scenario.server).subtracting(before).count
        }

        @Test(arguments: Flow.allCases)
        func aLoginOpensNoConnectionForEachWrite(flow: Flow) async throws {
            let transport = TappedTransport()
            let ours = try await connections(of: flow, through: transport)
            let builtIn = try await connections(of: flow, through: nil)
            let writes = transport.requests.filter { $0.body() != nil }.count
            print(
                "Connections for \(flow): URLSession \(ours), built-in \(builtIn); \(writes) writes"
            )
            #expect((1..<writes).contains(ours))
        }
    }
#endif
