#if os(iOS)
    import AVFoundation
    import AuthenticationServices
    import LocalAuthentication
    import UIKit

    /// The camera's permission, the owner check and the consent browser, as iOS has them.
    @MainActor public final class SystemPhone: NSObject, Phone {
        private var backgroundTask = UIBackgroundTaskIdentifier.invalid
        private var isKeepingScreenOn = false

        public var hasScreenLock: Bool {
            LAContext().canEvaluatePolicy(.deviceOwnerAuthentication, error: nil)
        }

        public func requestCamera() async -> CameraAccess {
            guard AVCaptureDevice.default(for: .video) != nil else { return .noCamera }
            return await AVCaptureDevice.requestAccess(for: .video) ? .allowed : .refused
        }

        public func copyToClipboard(_ text: String) {
            UIPasteboard.general.string = text
        }

        public func openSettings() {
            guard let url = URL(string: UIApplication.openSettingsURLString) else { return }
            UIApplication.shared.open(url)
        }

        public func confirmOwner(reason: String) async -> Bool {
            let context = LAContext()
            defer { context.invalidate() }
            let (answers, answer) = AsyncStream.makeStream(of: Bool.self)
            context.evaluatePolicy(.deviceOwnerAuthentication, localizedReason: reason) {
                @Sendable isOwner, _ in answer.yield(isOwner)
            }
            for await isOwner in answers { return isOwner }
            return false
        }

        public func showPage(at url: URL) async -> Bool {
            let (closing, close) = AsyncStream.makeStream(of: Void.self)
            let browser = ASWebAuthenticationSession(url: url, callbackURLScheme: nil) {
                @Sendable _, _ in close.finish()
            }
            browser.presentationContextProvider = self
            guard browser.start() else { return false }
            for await _ in closing {}
            browser.cancel()
            return true
        }

        public func keepScreenOn(_ isNeeded: Bool) {
            // An app that keeps the screen on by itself is left to do so.
            guard isNeeded ? !UIApplication.shared.isIdleTimerDisabled : isKeepingScreenOn else {
                return
            }
            isKeepingScreenOn = isNeeded
            UIApplication.shared.isIdleTimerDisabled = isNeeded
        }

        public func keepRunningInBackground(_ isNeeded: Bool) {
            if isNeeded, backgroundTask == .invalid {
                backgroundTask = UIApplication.shared.beginBackgroundTask(expirationHandler: {
                    self.keepRunningInBackground(false)
                })
            } else if !isNeeded, backgroundTask != .invalid {
                UIApplication.shared.endBackgroundTask(backgroundTask)
                backgroundTask = .invalid
            }
        }
    }

    extension SystemPhone: ASWebAuthenticationPresentationContextProviding {
        public func presentationAnchor(for session: ASWebAuthenticationSession)
            -> ASPresentationAnchor
        {
            UIWindowScene.inFront?.keyWindow ?? ASPresentationAnchor()
        }
    }

    extension UIWindowScene {
        static var inFront: UIWindowScene? {
            let scenes = UIApplication.shared.connectedScenes.compactMap { $0 as? UIWindowScene }
            return scenes.first { $0.activationState == .foregroundActive } ?? scenes.first
        }
    }
#endif
