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
    /// The same state, with the ID that names its question, and its deadline.
    @Published public private(set) var update: ScreenUpdate

    private var following: Task<Void, Never>?

    /// Follows a login from `QrLogin.signIn` or `QrLogin.linkDevice`.
    public init(_ login: QrLogin) {
        self.login = login
        let first = login.update()
        update = first
        state = first.state
        following = Task { [weak self] in
            for await update in login.updates { self?.show(update) }
        }
    }

    /// An app may start something on each state, so a new deadline alone does not publish one.
    private func show(_ next: ScreenUpdate) {
        let isNew = next.state != state || next.questionId != update.questionId
        update = next
        if isNew { state = next.state }
    }

    deinit {
        following?.cancel()
        login.cancel()
    }
}
