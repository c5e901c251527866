import Foundation

extension QrLogin {
    /// The current update, and then each newer one, until the reading task is cancelled. A slow
    /// reader skips to the newest.
    public var updates: AsyncStream<ScreenUpdate> {
        stream(of: { $0 }, next: { try await self.updateAfter(version: $0) })
    }

    /// Like `updates`, but only the states, and only when there is a new one.
    public var states: AsyncStream<ScreenState> {
        stream(of: { $0.state }, next: { try await self.stateAfter(version: $0) })
    }

    private func stream<Part: Sendable>(
        of part: @escaping @Sendable (ScreenUpdate) -> Part,
        next: @escaping @Sendable (Int64) async throws -> ScreenUpdate
    ) -> AsyncStream<Part> {
        let seen = Seen()
        // Nothing is read ahead, or a reader could be given a question that it has just answered.
        return AsyncStream(unfolding: {
            guard let update = try? await next(seen.version) else { return nil }
            await seen.note(update.version)
            return part(update)
        })
    }
}

private actor Seen {
    private(set) var version: Int64 = -1

    func note(_ version: Int64) { self.version = version }
}

extension Waiting {
    /// When the time for this step runs out.
    public var deadline: Date? {
        deadlineMs.map { Date(timeIntervalSince1970: TimeInterval($0) / 1000) }
    }
}
