import MatrixQRLogin
import MatrixQRLoginUI
import SwiftUI

struct AccountView: View {
    let account: StoredAccount
    @Binding var notice: ScreenError?
    let onSignedOut: @MainActor () -> Void
    @Environment(\.scenePhase) private var scenePhase
    @State private var isLinking = false

    var body: some View {
        Text(account.session.userId()).font(.title2)
            .task(id: scenePhase) {
                // A real app does this before each request, and sends the token that it returns.
                if scenePhase == .active { await run { _ = try await account.validAccessToken() } }
            }
        Button("Link another device") { isLinking = true }.sheet(isPresented: $isLinking) {
            QrLinkDeviceView(account: account) { _ in isLinking = false }
        }
        Button("Sign out", role: .destructive) { Task { await run(signOut) } }
    }

    private func signOut() async throws {
        try await account.signOut()
        onSignedOut()
    }

    private func run(_ call: @MainActor () async throws -> Void) async {
        do {
            try await call()
            notice = nil
        } catch {
            guard !Task.isCancelled else { return }
            notice = ScreenError(error)
            if case LoginError.unauthorized = error { onSignedOut() }
        }
    }
}
