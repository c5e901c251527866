import MatrixQRLoginUI
import SwiftUI

@main struct QRLoginSampleApp: App {
    // If the stored account cannot be read, the sign-in says why, and keeps it.
    @State private var account = try? AccountStore.keychain().load()
    @State private var notice: ScreenError?

    var body: some Scene {
        WindowGroup {
            VStack(spacing: 20) {
                if let notice {
                    Text(notice.title).font(.headline)
                    Text(notice.nextStep)
                }
                if let account {
                    AccountView(account: account, notice: $notice) { self.account = nil }
                } else {
                    SignInButton(account: $account)
                }
            }
            .buttonStyle(.bordered).multilineTextAlignment(.center).padding()
        }
    }
}
