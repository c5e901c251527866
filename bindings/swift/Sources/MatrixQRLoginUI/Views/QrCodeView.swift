#if os(iOS)
    import MatrixQRLogin
    import SwiftUI
    import UIKit

    /// A code, with a white margin. Beside it, warn never to send it to anyone.
    public struct QrCodeView: View {
        private let code: QrCode

        /// It is square, and as large as it may be.
        public init(_ code: QrCode) {
            self.code = code
        }

        public var body: some View {
            Image(uiImage: UIImage(data: code.png()) ?? UIImage())
                .interpolation(.none).resizable().scaledToFit()
                .accessibilityIgnoresInvertColors()
                .accessibilityLabel(Words.standard["code_image"])
        }
    }
#endif
