#if os(iOS)
    import SwiftUI
    import UIKit

    /// One ready-made screen, in the app's tint and fonts. It runs no login, so it can be previewed.
    public struct LoginScreenView: View {
        /// What it shows.
        public let screen: LoginScreen
        /// When the time for it runs out.
        public let deadline: Date?
        /// Takes what the person does.
        public let act: @MainActor (LoginAction) -> Void

        /// `LoginScreen.examples` has a screen of each kind.
        public init(
            _ screen: LoginScreen, deadline: Date? = nil,
            act: @escaping @MainActor (LoginAction) -> Void = { _ in }
        ) {
            self.screen = screen
            self.deadline = deadline
            self.act = act
        }

        public var body: some View {
            let page = screen.page
            // A new title is a new view, with an empty field.
            PageView(page: page, deadline: deadline, act: act).id(page.title)
        }
    }

    private struct PageView: View {
        let page: Page
        let deadline: Date?
        let act: @MainActor (LoginAction) -> Void
        @State private var typed = ""
        @State private var isRevealed = false

        private var words: Words { .standard }

        var body: some View {
            ScrollView {
                VStack(spacing: 16) {
                    picture
                    Text(words[page.title]).font(.title2.bold()).accessibilityAddTraits(.isHeader)
                    ForEach(page.texts, id: \.self) { Text(words[$0]) }
                    ForEach(page.facts, id: \.label) { fact($0) }
                    field.textFieldStyle(.roundedBorder)
                        .textInputAutocapitalization(.never).disableAutocorrection(true)
                    ForEach(page.warnings, id: \.self) {
                        Label(words[$0], systemImage: "exclamationmark.triangle.fill").font(
                            .headline)
                    }
                    timeLeft
                    ForEach(page.buttons, id: \.label) { button($0) }
                    details
                }
                .multilineTextAlignment(.center).controlSize(.large)
                .frame(maxWidth: 480).padding().frame(maxWidth: .infinity)
            }
            .onAppear {
                typed = page.typed
                UIAccessibility.post(notification: .screenChanged, argument: words[page.title])
            }
            .onChange(of: page.warnings) { warnings in
                let text = warnings.map { words[$0] }.joined(separator: "\n")
                UIAccessibility.post(notification: .announcement, argument: text)
            }
        }

        @ViewBuilder private var picture: some View {
            switch page.picture {
            case .progress: ProgressView()
            case .camera:
                CodeScanner { act(.scanned($0)) }
                    .aspectRatio(1, contentMode: .fit).frame(maxHeight: 280)
                    .accessibilityElement().accessibilityLabel(words["scan_camera"])
            case .qrCode(let code): QrCodeView(code).frame(maxHeight: 280)
            case .characters(let code):
                Text(code).font(.largeTitle.monospaced()).speechSpellsOutCharacters()
                    .environment(\.layoutDirection, .leftToRight)
            case nil: EmptyView()
            }
        }

        private func fact(_ fact: Page.Fact) -> some View {
            VStack {
                Text(words[fact.label]).font(.subheadline)
                Text(fact.value).font(.body.monospaced())
                    .speechSpellsOutCharacters(fact.isSpelledOut)
                    .environment(\.layoutDirection, .leftToRight)
            }
        }

        @ViewBuilder private var field: some View {
            if let field = page.field {
                if field == .recoveryKey && !isRevealed {
                    SecureField(words[field.rawValue], text: $typed)
                } else {
                    TextField(words[field.rawValue], text: $typed)
                        .keyboardType(
                            field == .digits
                                ? .asciiCapableNumberPad : field == .server ? .URL : .default)
                }
                if field == .recoveryKey {
                    // The app switcher keeps a picture of the screen.
                    let leaving = UIApplication.willResignActiveNotification
                    Toggle(words["recovery_reveal"], isOn: $isRevealed)
                        .onReceive(NotificationCenter.default.publisher(for: leaving)) { _ in
                            isRevealed = false
                        }
                }
            }
        }

        @ViewBuilder private var timeLeft: some View {
            if let deadline {
                TimelineView(.periodic(from: Date(), by: 1)) { tick in
                    Text(words.timeLeft(deadline.timeIntervalSince(tick.date))).monospacedDigit()
                }
            }
        }

        @ViewBuilder private func button(_ button: Page.Button) -> some View {
            let action = button.action(typed)
            let view = Button {
                if let action { act(action) }
            } label: {
                Text(words[button.label]).frame(maxWidth: .infinity)
            }
            .disabled(action == nil)
            if button.isProminent {
                view.buttonStyle(.borderedProminent)
            } else {
                view.buttonStyle(.bordered)
            }
        }

        @ViewBuilder private var details: some View {
            if let details = page.details {
                DisclosureGroup(words["button_details"]) {
                    Text(details).font(.footnote).textSelection(.enabled)
                    button(.plain("button_copy_log", .copyLog))
                }
            }
        }
    }
#endif
