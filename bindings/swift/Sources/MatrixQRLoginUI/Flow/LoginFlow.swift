import Foundation
import MatrixQRLogin

#if canImport(Combine)
    import Combine
#else
    import CombineStandIn
#endif

/// All that the ready-made views do but draw: show `screen`, and pass what the person does to `act`.
/// Letting go of the flow cancels its login.
@MainActor public final class LoginFlow: ObservableObject {
    /// What to show now.
    @Published public private(set) var screen: LoginScreen
    /// When the time for this screen runs out.
    @Published public private(set) var deadline: Date?
    /// While this is true, keep the view, or the person may miss a result or a warning.
    @Published public private(set) var isUnderWay = false

    /// Whether the view is on screen, in a scene that is in front and takes touches.
    public var isActive = true { didSet { refresh() } }
    /// Whether the screen is being recorded, mirrored or shared.
    public var isCaptured = false { didSet { refresh() } }

    let purpose: any Purpose
    let phone: any Phone
    let consent: Consent
    private(set) var login: QrLogin?
    var attempt: Attempt?
    /// What to show while no login runs.
    var idleScreen: LoginScreen
    var isFinished = false
    /// Asks for the camera, or checks a recovery key.
    var errand: Task<Void, Never>? { didSet { oldValue?.cancel() } }
    private var following: Task<Void, Never>? { didSet { oldValue?.cancel() } }

    /// Signs this device in. `onFinished` is called once, with the account if one is stored.
    public convenience init(
        setup: SignInSetup, store: AccountStore, options: LoginOptions = LoginOptions(),
        phone: any Phone, onFinished: @escaping @MainActor (StoredAccount?) -> Void
    ) {
        let purpose = SigningIn(
            setup: setup, options: options, store: store, onFinished: onFinished)
        self.init(purpose, phone: phone)
    }

    /// Links another device to a stored account.
    public convenience init(
        account: StoredAccount, options: LoginOptions = LoginOptions(), phone: any Phone,
        onFinished: @escaping @MainActor (LinkResult?) -> Void
    ) {
        self.init(
            account: account.address, secrets: try? account.secrets(), tokens: account,
            options: options, phone: phone, onFinished: onFinished)
    }

    /// Links another device to an account that the app keeps. With no secrets, it asks for the
    /// recovery key.
    public convenience init(
        account: Account, secrets: Secrets?, tokens: any AccessTokenSource,
        options: LoginOptions = LoginOptions(), phone: any Phone,
        onFinished: @escaping @MainActor (LinkResult?) -> Void
    ) {
        let purpose = Linking(
            account: account, secrets: secrets, tokens: tokens, options: options,
            onFinished: onFinished)
        self.init(purpose, phone: phone)
    }

    private init(_ purpose: any Purpose, phone: any Phone) {
        self.purpose = purpose
        self.phone = phone
        consent = Consent(phone: phone)
        let first = purpose.firstScreen(on: phone)
        idleScreen = first
        screen = first
        consent.onChange = { [weak self] in self?.refresh() }
        replaceLogin()
    }

    deinit {
        errand?.cancel()
        following?.cancel()
        login?.cancel()
        Task { @MainActor [phone] in
            phone.keepScreenOn(false)
            phone.keepRunningInBackground(false)
        }
    }

    func replaceLogin() {
        login = purpose.makeLogin()
        guard let login else { return }
        following = Task { [weak self] in
            for await _ in login.updates { self?.refresh() }
        }
    }

    /// Does what the login and the phone now call for, and then publishes the screen.
    func refresh() {
        if idleScreen == .noScreenLock { idleScreen = purpose.firstScreen(on: phone) }
        if let login {
            attempt?.follow(login, isActive: isActive, isCaptured: isCaptured)
            consent.follow(login, isActive: isActive)
            takeOverEnding(of: login)
        }
        let update = login?.update()
        screen = update.map(screen(for:)) ?? idleScreen
        deadline = update?.waiting.deadline
        isUnderWay = update?.state.isUnderWay ?? false
        let isScanning = if case .scan = screen { true } else { false }
        phone.keepScreenOn(isActive && (isUnderWay || isScanning))
        phone.keepRunningInBackground(isUnderWay && !isActive)
    }

    /// These endings lead on to a screen of the flow's own.
    private func takeOverEnding(of login: QrLogin) {
        switch (login.state(), attempt?.side) {
        case (.signedIn, _):
            idleScreen = purpose.firstScreen(on: phone)
        case (.failed(let error), .show(let server?)) where error.blamesTheServersName:
            idleScreen = .server(typed: server, problem: ScreenError(error))
        default:
            return
        }
        attempt = nil
        login.startAgain()
    }
}

extension ScreenState {
    fileprivate var isUnderWay: Bool {
        switch self {
        case .ready, .signedIn, .linked, .failed: false
        default: true
        }
    }
}

extension LoginError {
    fileprivate var blamesTheServersName: Bool {
        info.reason?.hasPrefix("server_name_") == true
            || (info.reason == "not_the_homeserver" && info.stage == .preparing)
    }
}
