import MatrixQRLogin
import MatrixQRLoginUI
import SwiftUI

struct SignInButton: View {
    @Binding var account: StoredAccount?
    @State private var isShown = false
    let app = ClientMetadata(clientName: "My app", clientUri: "https://example.org/")
    var body: some View {
        Button("Sign in with a QR code") { isShown = true }.sheet(isPresented: $isShown) {
            QrSignInView(client: app) { (account, isShown) = ($0, false) }
        }
    }
}
