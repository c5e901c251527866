/// Lets a callback wait for a button. Unlike a bare continuation, it ends when the login does.
@MainActor final class Question<Answer: Sendable> {
    private var waiting: AsyncStream<Answer>.Continuation?

    func ask() async throws -> Answer {
        for await answer in AsyncStream(Answer.self, { waiting = $0 }) { return answer }
        throw CancellationError()
    }

    /// False if nobody is asking.
    func answer(_ answer: Answer) -> Bool {
        defer { waiting = nil }
        guard case .enqueued = waiting?.yield(answer) else { return false }
        return true
    }
}
