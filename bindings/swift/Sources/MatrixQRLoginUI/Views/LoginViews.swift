#if os(iOS)
    import MatrixQRLogin
    import SwiftUI

    /// Signs this device in, and stores the account.
    public struct QrSignInView: View {
        @StateObject private var flow: LoginFlow

        /// `onFinished` is called once, with nil if the person leaves without signing in.
        public init(
            client: ClientMetadata, onFinished: @escaping @MainActor (StoredAccount?) -> Void
        ) {
            self.init(
                setup: SignInSetup(client: client), store: .keychain(), onFinished: onFinished)
        }

        /// With a store and options of the app's own.
        public init(
            setup: SignInSetup, store: AccountStore, options: LoginOptions = LoginOptions(),
            onFinished: @escaping @MainActor (StoredAccount?) -> Void
        ) {
            _flow = StateObject(
                wrappedValue: LoginFlow(
                    setup: setup, store: store, options: options, phone: SystemPhone(),
                    onFinished: onFinished))
        }

        public var body: some View { LoginFlowView(flow: flow) }
    }

    /// Signs another device in to this one's account.
    public struct QrLinkDeviceView: View {
        @StateObject private var flow: LoginFlow

        /// `onFinished` is called once, with nil if no secrets have left.
        public init(
            account: StoredAccount, options: LoginOptions = LoginOptions(),
            onFinished: @escaping @MainActor (LinkResult?) -> Void
        ) {
            _flow = StateObject(
                wrappedValue: LoginFlow(
                    account: account, options: options, phone: SystemPhone(), onFinished: onFinished
                ))
        }

        /// For an account that the app keeps. With no secrets, it asks for the recovery key.
        public init(
            account: Account, secrets: Secrets?, tokens: any AccessTokenSource,
            options: LoginOptions = LoginOptions(),
            onFinished: @escaping @MainActor (LinkResult?) -> Void
        ) {
            _flow = StateObject(
                wrappedValue: LoginFlow(
                    account: account, secrets: secrets, tokens: tokens, options: options,
                    phone: SystemPhone(), onFinished: onFinished))
        }

        public var body: some View { LoginFlowView(flow: flow) }
    }
#endif
