import Foundation
import MatrixQRLogin

/// One try at a login, which is started again where the phone, and not the person, has stopped it.
struct Attempt {
    enum Side {
        case show(server: String?)
        case scan(Data)
    }

    let side: Side
    /// Its code was withdrawn, since nobody, or anybody, could see it.
    private(set) var isPaused = false
    var hadScreenshot = false
    /// iOS may have asked about the local network, and fails connections until the person answers.
    private var wasInterrupted = false

    init(_ side: Side) {
        self.side = side
    }

    /// Whether the failure is hidden, because the attempt will be repeated.
    func willRepeat(after error: LoginError) -> Bool {
        guard wasInterrupted, case .network(let info, _) = error else { return false }
        return info.stage == .preparing || info.stage == .connecting
    }

    mutating func start(_ login: QrLogin) {
        (isPaused, wasInterrupted) = (false, false)
        login.startAgain()
        switch side {
        case .show(let server): login.showCode(server: server)
        case .scan(let bytes): login.scanned(scan: bytes)
        }
    }

    mutating func follow(_ login: QrLogin, isActive: Bool, isCaptured: Bool) {
        let mayShowCode = isActive && !isCaptured
        switch login.state() {
        case .showQrCode where !mayShowCode:
            isPaused = true
            login.cancel()
        case .ready(hint: nil) where isPaused && mayShowCode:
            start(login)
        case .working where !isActive && !isPaused:
            wasInterrupted = true
        case .failed(let error) where isActive && willRepeat(after: error):
            start(login)
        default:
            break
        }
    }
}
