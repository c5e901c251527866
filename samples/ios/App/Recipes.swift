// The guides quote these. The app does not use them.

import MatrixQRLoginUI
import SwiftUI

struct SignInWithAScreenOfItsOwn: View {
    @Binding var account: StoredAccount?

    var body: some View {
        SignInButton(account: $account).replacingLoginScreens { view in
            if case .signedIn = view.screen { Button("Welcome") { view.act(.close) } } else { view }
        }
    }
}

struct EveryScreen: PreviewProvider {
    static var previews: some View {
        ForEach(Array(LoginScreen.examples.enumerated()), id: \.offset) {
            LoginScreenView($0.element)
        }
    }
}
