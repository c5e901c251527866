import Foundation
import Testing

@testable import MatrixQRLogin

// Other platforms cannot start a process.
#if os(Linux) || os(macOS)
    /// Runs the cases in `tests/transports`, whose `main.rs` describes these lines.
    @Suite(.serialized, .patient) struct TransportTableTests {
        @Test func urlSessionPassesTheTable() async throws {
            let (table, requests, outcomes) = (Process(), Pipe(), Pipe())
            let path = try #require(ProcessInfo.processInfo.environment["TRANSPORT_TABLE"])
            table.executableURL = URL(fileURLWithPath: path)
            (table.standardOutput, table.standardInput) = (requests, outcomes)
            try table.run()

            let transport = URLSessionTransport()
            var fields = try await nextFields(from: requests)
            while fields.first == "send" {
                let outcome = try await outcome(of: Array(fields.dropFirst()), through: transport)
                try outcomes.fileHandleForWriting.write(contentsOf: Data("\(outcome)\n".utf8))
                fields = try await nextFields(from: requests)
            }
            #expect(fields == ["faults"])
        }

        /// The table prints one line and then waits. Reading blocks, so it gets a thread.
        private func nextFields(from pipe: Pipe) async throws -> [String] {
            var line = Data()
            while line.last != UInt8(ascii: "\n") {
                let more = await withCheckedContinuation { reader in
                    Thread.detachNewThread {
                        reader.resume(returning: pipe.fileHandleForReading.availableData)
                    }
                }
                try #require(!more.isEmpty)
                line += more
            }
            return String(decoding: line.dropLast(), as: UTF8.self).components(separatedBy: "\t")
        }

        private func outcome(of fields: [String], through transport: URLSessionTransport)
            async throws -> String
        {
            let headers = fields.dropFirst(5).map { $0.components(separatedBy: ": ") }
            let request = Outgoing(
                method: fields[0], url: fields[1],
                headers: Dictionary(uniqueKeysWithValues: headers.map { ($0[0], $0[1]) }),
                body: fields[4] == "-" ? nil : Data(fields[4].utf8),
                timeout: try #require(Double(fields[2])) / 1000,
                maxResponseBytes: try #require(Int(fields[3])))
            do {
                let reply = try await transport.exchange(request)
                let start = ["\(reply.status)", String(decoding: reply.body, as: UTF8.self)]
                return (start + reply.headers.map { "\($0): \($1)" }).joined(separator: "\t")
            } catch let failure as TransportError {
                return switch failure {
                case .tls: "Tls"
                case .unreachable: "Unreachable"
                case .timedOut: "TimedOut"
                case .tooLarge: "TooLarge"
                }
            }
        }
    }
#endif
