import Foundation

/// The texts in `Resources`. An app's own `Localizable.strings` comes first.
struct Words: Sendable {
    static let standard = Words(bundles: [.main, .module])

    let bundles: [Bundle]

    subscript(key: String) -> String { find(key) ?? "qr_login_\(key)" }

    func find(_ key: String) -> String? {
        let absent = "\u{1}"
        return bundles.lazy
            .map { $0.localizedString(forKey: "qr_login_\(key)", value: absent, table: nil) }
            .first { $0 != absent }
    }

    func timeLeft(_ interval: TimeInterval) -> String {
        let seconds = interval > 0 ? Int(min(interval, 86_400).rounded(.up)) : 0
        let time = String(format: "%d:%02d", seconds / 60, seconds % 60)
        return self["time_left"].replacingOccurrences(of: "%1$@", with: time)
    }
}
