import Foundation
import MatrixQRLogin

/// The shortest whole login: this device is new, and has scanned the other one's code.
public func signIn(
    scanned: Data, device: NewDevice, screen: ScanningScreen, options: LoginOptions,
    save: (Session, Secrets?) -> Void
) async throws {
    // README start
    let code = try QrCode.fromScan(scanned)  // the camera's bytes, as they come
    let login = NewDeviceLogin(device: device, options: options)
    switch try await login.scan(code: code, screen: screen) {  // cancel the task to cancel it
    case .verified(let session, let secrets, _):
        save(session, secrets)  // signed in and cross-signed
    case .keyUploadPending(let session, let secrets, _, _):
        save(session, secrets)  // upload the device's keys yourself
    case .signedInWithoutSecrets(let session, _):
        save(session, nil)  // verify the device another way
    }
    // README end
}
