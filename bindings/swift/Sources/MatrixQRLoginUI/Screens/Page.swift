import Foundation
import MatrixQRLogin

/// All that a screen says and offers, so that one small view can draw any of them. It holds the
/// keys of its texts.
struct Page {
    enum Picture: Equatable {
        case progress, camera
        case qrCode(QrCode)
        /// To be typed on the other device.
        case characters(String)
    }

    struct Fact {
        let label: String
        let value: String
        var isSpelledOut = false
    }

    enum Field: String {
        case server = "server_label"
        case digits = "enter_label"
        case recoveryKey = "recovery_label"
    }

    struct Button {
        let label: String
        var isProminent = false
        /// Given the field's text. Nil disables the button.
        let action: @Sendable (String) -> LoginAction?

        static func plain(_ label: String, _ action: LoginAction) -> Button {
            Button(label: label) { _ in action }
        }

        static func prominent(_ label: String, _ action: LoginAction) -> Button {
            Button(label: label, isProminent: true) { _ in action }
        }

        static func submit(_ action: @escaping @Sendable (String) -> LoginAction?) -> Button {
            Button(label: "button_continue", isProminent: true, action: action)
        }

        static let back = plain("button_back", .cancel)
        static let cancel = plain("button_cancel", .cancel)
        static let close = plain("button_close", .close)
        static let startAgain = plain("button_start_again", .cancel)
        static let done = prominent("button_done", .close)
        static let settings = prominent("button_open_settings", .openSettings)
    }

    var picture: Picture?
    let title: String
    var texts: [String]
    var facts: [Fact] = []
    var field: Field?
    /// What the field holds at first.
    var typed = ""
    var warnings: [String] = []
    var buttons: [Button]
    /// For developers, and not a key.
    var details: String?

    /// For the keys `NAME_title` and `NAME_text`.
    init(_ name: String, text: String? = nil, buttons: [Button]) {
        self.init(title: "\(name)_title", text: text ?? "\(name)_text", buttons: buttons)
    }

    init(title: String, text: String, buttons: [Button]) {
        self.title = title
        texts = [text]
        self.buttons = buttons
    }

    func showing(_ picture: Picture?) -> Page { changed { $0.picture = picture } }

    func noting(_ text: String, if isShown: Bool) -> Page {
        changed { $0.texts += isShown ? [text] : [] }
    }

    func warning(_ text: String, if isShown: Bool = true) -> Page {
        changed { $0.warnings += isShown ? [text] : [] }
    }

    func warning(of error: ScreenError?) -> Page {
        guard let error else { return self }
        return warning("error_\(error.name)_title").warning("error_\(error.name)_next")
    }

    func stating(_ label: String, _ value: String?, spelledOut: Bool = false) -> Page {
        guard let value else { return self }
        return changed {
            $0.facts.append(Fact(label: label, value: value, isSpelledOut: spelledOut))
        }
    }

    func asking(for field: Field, typed: String = "") -> Page {
        changed { ($0.field, $0.typed) = (field, typed) }
    }

    func changed(by change: (inout Page) -> Void) -> Page {
        var page = self
        change(&page)
        return page
    }
}
