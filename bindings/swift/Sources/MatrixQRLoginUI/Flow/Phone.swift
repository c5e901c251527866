import Foundation

/// What a login needs from iOS. `SystemPhone` is the real one, and a test can play it.
@MainActor public protocol Phone: Sendable {
    /// Whether a passcode is set, without which the owner cannot be told from anyone else.
    var hasScreenLock: Bool { get }
    /// Asks the person the first time.
    func requestCamera() async -> CameraAccess
    /// Asks for Face ID, Touch ID or the passcode. Cancelling the task dismisses the prompt.
    func confirmOwner(reason: String) async -> Bool
    /// Shows the page in a system browser over the app, until the person closes it or the task is
    /// cancelled. Gives false if it cannot open.
    func showPage(at url: URL) async -> Bool
    /// Opens the app's page in Settings.
    func openSettings()
    /// Puts the text on the clipboard.
    func copyToClipboard(_ text: String)
    /// Keeps the phone from locking by itself.
    func keepScreenOn(_ isNeeded: Bool)
    /// Asks for the short time that iOS gives an app that the person has left.
    func keepRunningInBackground(_ isNeeded: Bool)
}

/// Whether a code can be scanned.
public enum CameraAccess: Sendable {
    /// The camera can be used.
    case allowed
    /// The person, or a restriction, does not allow it.
    case refused
    /// This device has none.
    case noCamera
}
