#if canImport(Combine)
    import Combine
#else
    import CombineStandIn
#endif

/// A `QrLogin` that SwiftUI can observe, from iOS 15. Hold it in a `@StateObject`, show `state`,
/// and give the person's answers to `login`. Letting go of the model cancels the login.
@MainActor public final class QrLoginModel: ObservableObject {
    /// Takes the person's choices and answers, and the camera's scans.
    public let login: QrLogin

    /// What to show now.
    @Published public private(set) var state: ScreenState

    private var following: Task<Void, Never>?

    /// Follows a login from `QrLogin.signIn` or `QrLogin.linkDevice`.
    public init(_ login: QrLogin) {
        self.login = login
        state = login.state()
        following = Task { [weak self] in
            for await state in login.states { self?.state = state }
        }
    }

    deinit {
        following?.cancel()
        login.cancel()
    }
}

extension QrLogin {
    /// The current state, and then each newer one, until the reading task is cancelled. A slow
    /// reader skips to the newest.
    public var states: AsyncStream<ScreenState> {
        AsyncStream(bufferingPolicy: .bufferingNewest(1)) { stream in
            let following = Task {
                var version: Int64 = -1
                while let update = try? await stateAfter(version: version) {
                    version = update.version
                    stream.yield(update.state)
                }
                stream.finish()
            }
            stream.onTermination = { _ in following.cancel() }
        }
    }
}
