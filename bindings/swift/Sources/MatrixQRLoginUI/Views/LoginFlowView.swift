#if os(iOS)
    import Combine
    import SwiftUI
    import UIKit

    /// Draws a flow's screen, and tells the flow who can see it.
    struct LoginFlowView: View {
        @ObservedObject var flow: LoginFlow
        @Environment(\.replacedScreens) private var replaced
        @State private var isOnScreen = false

        var body: some View {
            ZStack {
                let standard = LoginScreenView(flow.screen, deadline: flow.deadline) {
                    flow.act($0)
                }
                if let replaced { replaced(standard) } else { standard }
            }
            // Only a button leaves, so that the person misses no warning and the app no result.
            .interactiveDismissDisabled().navigationBarBackButtonHidden(true)
            .onAppear {
                isOnScreen = true
                flow.isActive = UIApplication.shared.applicationState == .active
                noteCapture()
            }
            .onDisappear {
                isOnScreen = false
                flow.isActive = false
            }
            // `scenePhase` stays at `background` in an app that UIKit starts.
            .onReceive(posts(UIApplication.didBecomeActiveNotification)) { _ in
                flow.isActive = isOnScreen
            }
            .onReceive(posts(UIApplication.willResignActiveNotification)) { _ in
                flow.isActive = false
            }
            .onReceive(posts(UIScreen.capturedDidChangeNotification)) { _ in noteCapture() }
            .onReceive(posts(UIApplication.userDidTakeScreenshotNotification)) { _ in
                flow.screenshotWasTaken()
            }
        }

        private func posts(_ name: Notification.Name) -> NotificationCenter.Publisher {
            NotificationCenter.default.publisher(for: name)
        }

        private func noteCapture() {
            flow.isCaptured = UIWindowScene.inFront?.screen.isCaptured ?? false
        }
    }

    extension View {
        /// Lets the app draw any screen of the login views inside this one. `content` is given the
        /// ready-made view, with its `screen` and `act`, and returns it for the screens that stay.
        public func replacingLoginScreens<Content: View>(
            @ViewBuilder with content: @escaping @MainActor (LoginScreenView) -> Content
        ) -> some View {
            environment(\.replacedScreens, { AnyView(content($0)) })
        }
    }

    private typealias Replacement = @MainActor (LoginScreenView) -> AnyView

    private struct ReplacedScreens: EnvironmentKey {
        static var defaultValue: Replacement? { nil }
    }

    extension EnvironmentValues {
        fileprivate var replacedScreens: Replacement? {
            get { self[ReplacedScreens.self] }
            set { self[ReplacedScreens.self] = newValue }
        }
    }
#endif
