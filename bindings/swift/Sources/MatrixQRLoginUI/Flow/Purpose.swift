import MatrixQRLogin

/// What differs between signing this device in and linking another.
@MainActor protocol Purpose: AnyObject {
    var role: Role { get }
    /// The screen that the stored account and the phone call for, while no login runs.
    func firstScreen(on phone: any Phone) -> LoginScreen
    /// Nil while there are no secrets to link with.
    func makeLogin() -> QrLogin?
    /// Fetches the secrets, and keeps them.
    func recover(with key: String) async throws
    func eraseUnreadableAccount() throws
    func finish(on screen: LoginScreen)
}

@MainActor final class SigningIn: Purpose {
    let role = Role.newDevice
    private let setup: SignInSetup
    private let options: LoginOptions
    private let store: AccountStore
    private let onFinished: @MainActor (StoredAccount?) -> Void
    private var account: StoredAccount?

    init(
        setup: SignInSetup, options: LoginOptions, store: AccountStore,
        onFinished: @escaping @MainActor (StoredAccount?) -> Void
    ) {
        (self.setup, self.options, self.store) = (setup, options, store)
        self.onFinished = onFinished
    }

    func firstScreen(on phone: any Phone) -> LoginScreen {
        do {
            account = try store.load()
        } catch {
            return .storedAccount(ScreenError(error))
        }
        guard let account else { return .start(role) }
        return (try? account.secrets()) == nil
            ? .recoveryKey(role, isChecking: false, problem: nil)
            : .signedIn(userId: account.session.userId())
    }

    func makeLogin() -> QrLogin? {
        QrLogin.signIn(setup: setup, options: options, handler: store)
    }

    func recover(with key: String) async throws {
        guard let account else { throw StorageError.erased }
        try account.save(
            await recoverSecrets(of: account.address, tokens: account, key: key, options: options))
    }

    func eraseUnreadableAccount() throws { try store.eraseIfUnreadable() }

    func finish(on screen: LoginScreen) {
        // A refresh that was refused has erased it meanwhile.
        if case .success(nil) = Result(catching: store.load) { account = nil }
        onFinished(account)
    }
}

@MainActor final class Linking: Purpose {
    let role = Role.existingDevice
    private let account: Account
    private let tokens: any AccessTokenSource
    private let options: LoginOptions
    private let onFinished: @MainActor (LinkResult?) -> Void
    private var secrets: Secrets?

    init(
        account: Account, secrets: Secrets?, tokens: any AccessTokenSource, options: LoginOptions,
        onFinished: @escaping @MainActor (LinkResult?) -> Void
    ) {
        (self.account, self.secrets, self.tokens, self.options) = (
            account, secrets, tokens, options
        )
        self.onFinished = onFinished
    }

    func firstScreen(on phone: any Phone) -> LoginScreen {
        guard phone.hasScreenLock else { return .noScreenLock }
        return secrets == nil ? .recoveryKey(role, isChecking: false, problem: nil) : .start(role)
    }

    func makeLogin() -> QrLogin? {
        secrets.map {
            QrLogin.linkDevice(account: account, secrets: $0, options: options, tokens: tokens)
        }
    }

    func recover(with key: String) async throws {
        let recovered = try await recoverSecrets(
            of: account, tokens: tokens, key: key, options: options)
        try (tokens as? StoredAccount)?.save(recovered)
        secrets = recovered
    }

    func eraseUnreadableAccount() {}

    func finish(on screen: LoginScreen) {
        if case .linked(let result) = screen { onFinished(result) } else { onFinished(nil) }
    }
}

/// A token can be refused before its time, so a refusal gets one more try with a new one.
private func recoverSecrets(
    of account: Account, tokens: any AccessTokenSource, key: String, options: LoginOptions,
    lastWasRefused: Bool = false
) async throws -> Secrets {
    let token = try await tokens.accessToken(request: TokenRequest(lastWasRefused: lastWasRefused))
    do {
        return try await recoverSecrets(
            account: account, accessToken: token, recoveryKey: key, options: options)
    } catch LoginError.unauthorized where !lastWasRefused {
        return try await recoverSecrets(
            of: account, tokens: tokens, key: key, options: options, lastWasRefused: true)
    }
}

extension StoredAccount {
    var address: Account {
        Account(homeserverUrl: session.homeserverUrl(), userId: session.userId())
    }
}
