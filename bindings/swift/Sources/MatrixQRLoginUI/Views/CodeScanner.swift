#if os(iOS)
    @preconcurrency import AVFoundation
    import CoreImage
    import SwiftUI
    import UIKit

    /// Shows the camera, and reports every QR code in each frame. Ask `SystemPhone` for the camera
    /// first, and warn never to scan a code that someone else has sent or shown.
    public struct CodeScanner: UIViewRepresentable {
        private let onScan: @MainActor (Data) -> Void

        /// `onScan` gets what `QrLogin.scanned` takes.
        public init(onScan: @escaping @MainActor (Data) -> Void) {
            self.onScan = onScan
        }

        public func makeUIView(context: Context) -> UIView { CameraView() }

        public func updateUIView(_ view: UIView, context: Context) {
            (view as? CameraView)?.onScan = onScan
        }
    }

    /// The camera runs while the view is in a window.
    private final class CameraView: UIView, AVCaptureMetadataOutputObjectsDelegate {
        var onScan: @MainActor (Data) -> Void = { _ in }
        private let session = AVCaptureSession()
        private let output = AVCaptureMetadataOutput()
        /// Starting and stopping a camera block.
        private let queue = DispatchQueue(label: "matrix-qr-login camera")

        override class var layerClass: AnyClass { AVCaptureVideoPreviewLayer.self }
        private var preview: AVCaptureVideoPreviewLayer? { layer as? AVCaptureVideoPreviewLayer }

        override func didMoveToWindow() {
            let isShown = window != nil
            if isShown, session.inputs.isEmpty { connectCamera() }
            output.setMetadataObjectsDelegate(isShown ? self : nil, queue: .main)
            queue.async { [session] in isShown ? session.startRunning() : session.stopRunning() }
        }

        override func layoutSubviews() {
            super.layoutSubviews()
            // The two types number the orientations alike.
            guard let number = window?.windowScene?.interfaceOrientation.rawValue, number != 0,
                let orientation = AVCaptureVideoOrientation(rawValue: number),
                let connection = preview?.connection, connection.isVideoOrientationSupported
            else { return }
            connection.videoOrientation = orientation
        }

        private func connectCamera() {
            guard let camera = AVCaptureDevice.default(for: .video),
                let input = try? AVCaptureDeviceInput(device: camera),
                session.canAddInput(input), session.canAddOutput(output)
            else { return }
            session.addInput(input)
            session.addOutput(output)
            // An output offers no types until it is in a session.
            output.metadataObjectTypes = output.availableMetadataObjectTypes.filter { $0 == .qr }
            preview?.session = session
            preview?.videoGravity = .resizeAspectFill
        }

        nonisolated func metadataOutput(
            _ output: AVCaptureMetadataOutput, didOutput objects: [AVMetadataObject],
            from connection: AVCaptureConnection
        ) {
            // The code is binary, so `stringValue` is of no use.
            for case let code as AVMetadataMachineReadableCodeObject in objects {
                guard let symbol = code.descriptor as? CIQRCodeDescriptor else { continue }
                let bytes = symbol.errorCorrectedPayload
                Task { @MainActor in self.onScan(bytes) }
            }
        }
    }
#endif
