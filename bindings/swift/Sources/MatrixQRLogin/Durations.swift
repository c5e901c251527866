import Foundation

extension TimeInterval {
    /// The nearest time that Rust can hold. Less than zero, or not a number, is no time at all.
    var withinRustsRange: TimeInterval {
        let century: TimeInterval = 100 * 365 * 24 * 3600
        return self > 0 ? Swift.min(self, century) : 0
    }
}
