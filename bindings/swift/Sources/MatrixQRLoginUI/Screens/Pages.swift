import Foundation
import MatrixQRLogin

extension LoginScreen {
    var page: Page {
        switch self {
        case .storedAccount(let error): return .storedAccount(error)
        case .failed(let error): return .failed(error)
        case .noScreenLock: return Page("no_lock", buttons: [.settings, .close])
        case .start(let role): return .start(role)
        case .server(let typed, let problem):
            return Page("server", buttons: [.submit { .server($0) }, .back])
                .asking(for: .server, typed: typed).warning(of: problem)
        case .scan(let role, let hint):
            return Page("scan", text: "scan_text_\(role.key)", buttons: [.back])
                .showing(.camera).warning(of: hint).warning("warning_never_scan")
        case .noCamera(isRefused: true): return Page("camera", buttons: [.settings, .back])
        case .noCamera: return Page("scan", text: "scan_camera_failed", buttons: [.back])
        case .code(let role, let code, let afterScreenshot):
            return Page("code", text: "code_text_\(role.key)", buttons: [.cancel])
                .showing(code.map { .qrCode($0) }).noting("ios_code_hidden", if: code == nil)
                .warning(afterScreenshot ? "ios_code_withdrawn" : "warning_never_send")
        case .working(let stage):
            return Page(title: stage.title, text: "working_text", buttons: [.cancel])
                .showing(.progress)
        case .silentDevice:
            let goOn = Page.Button.prominent("silent_continue", .continueWithoutSecrets)
            return Page("silent", buttons: [goOn, .cancel])
        case .checkCode(let codes):
            return Page("check_code", buttons: [.cancel])
                .showing(codes.map { .characters($0.checkCode) })
                .noting("ios_code_hidden", if: codes == nil)
                .stating("check_code_user_code", codes?.userCode, spelledOut: true)
        case .enterCheckCode(let request, let id):
            let submit = Page.Button.submit { $0.count == 2 ? .checkCode($0, questionId: id) : nil }
            return Page("enter", buttons: [submit, .plain("enter_no_digits", .noDigits), .cancel])
                .asking(for: .digits)
                .warning("enter_not_two_digits", if: request.lastWasNotTwoDigits)
        case .noDigits:
            return Page("no_digits", buttons: [.prominent("button_close", .close), .startAgain])
        case .userCode(let code, let isLate):
            return Page("user_code", buttons: [isLate ? .startAgain : .cancel])
                .showing(.characters(code)).noting("late_text", if: isLate)
        case .approve(let login, let id, let ownerCheckFailed):
            return Page.question("approve", warns: !login.urlIsOnIssuerHost) {
                .approve($0, questionId: id)
            }
            .stating("label_new_device", login.deviceId, spelledOut: true)
            .stating("approve_page", URL(string: login.url)?.host ?? login.url)
            .warning("approve_not_confirmed", if: ownerCheckFailed)
        case .browser(let didFail):
            return Page("browser", buttons: [.plain("browser_open", .openPage), .cancel])
                .warning("browser_failed", if: didFail)
        case .confirmAccount(let account, let id, let isLate):
            return Page.question("account", warns: !account.userIdIsOnHomeserver) {
                .confirmAccount($0, questionId: id)
            }
            .stating("label_account", account.userId)
            .stating("label_server", account.homeserverHost)
            .noting("late_text", if: isLate).changed { $0.buttons += isLate ? [.startAgain] : [] }
        case .recoveryKey(let role, let isChecking, let problem):
            let submit = Page.Button.submit { isChecking ? nil : .recoveryKey($0) }
            let leave: Page.Button = role == .newDevice ? .plain("recovery_skip", .close) : .close
            return Page("recovery", text: "recovery_text_\(role.key)", buttons: [submit, leave])
                .asking(for: .recoveryKey).warning(of: problem)
                .showing(isChecking ? .progress : nil).noting("recovery_checking", if: isChecking)
        case .signedIn(let userId):
            return Page("signed_in", buttons: [.done]).stating("label_account", userId)
        case .linked(let result):
            let isSure = result == .secretsSent(deviceId: result.deviceId)
            return Page(isSure ? "linked" : "maybe_linked", buttons: [.done])
                .stating("label_new_device", result.deviceId, spelledOut: true)
        case .strayDevice(let deviceId):
            return Page("stray", buttons: [.prominent("button_understood", .cancel)])
                .stating("label_device", deviceId, spelledOut: true)
        }
    }
}

extension Page {
    fileprivate static func start(_ role: Role) -> Page {
        let links = role == .existingDevice
        let scan = Button(label: "button_scan", isProminent: !links) { _ in .scan }
        return Page(role.key, buttons: [scan, .plain("button_show", .showCode), .close])
            .warning("warning_never_scan", if: links).warning("warning_never_send", if: links)
    }

    /// Under a warning, the no comes first and is the prominent one.
    fileprivate static func question(_ name: String, warns: Bool, answer: (Bool) -> LoginAction)
        -> Page
    {
        let buttons: [Button] =
            warns
            ? [.prominent("\(name)_no", answer(false)), .plain("\(name)_yes_anyway", answer(true))]
            : [.prominent("\(name)_yes", answer(true)), .plain("\(name)_no", answer(false))]
        return Page(name, buttons: buttons).warning("\(name)_warning", if: warns)
    }
}

extension Role {
    fileprivate var key: String { self == .newDevice ? "sign_in" : "link" }
}

extension Stage {
    fileprivate var title: String {
        switch self {
        case .preparing: "working_preparing"
        case .waitingForScan, .connecting, .waitingForCheckCode: "working_connecting"
        case .requestingLogin, .waitingForConsent: "working_waiting"
        case .confirmingLogin: "working_confirming"
        case .transferringSecrets, .uploadingKeys, .done: "working_keys"
        }
    }
}
