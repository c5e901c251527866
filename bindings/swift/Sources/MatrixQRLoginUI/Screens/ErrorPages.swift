import MatrixQRLogin

extension Page {
    static func storedAccount(_ error: ScreenError) -> Page {
        let close = Button.prominent("button_close", .close)
        guard error.name != ScreenError.storeUnavailable else {
            return Page(error, buttons: [close, .startAgain])
        }
        return Page(error, buttons: [close, .plain("stored_delete", .eraseStoredAccount)])
            .warning("stored_warning")
    }

    static func failed(_ error: ScreenError) -> Page {
        let remedy = error.loginError.flatMap(Button.remedy)
        let buttons =
            remedy.map { [$0, .close] } ?? [.prominent("button_close", .close), .startAgain]
        return Page(error, buttons: buttons)
            .stating("label_server", error.loginError?.info.host)
            .stating("label_device", error.strayDeviceId, spelledOut: true)
            .warning("stray_text", if: error.strayDeviceId != nil)
    }

    private init(_ error: ScreenError, buttons: [Button]) {
        self.init("error_\(error.name)", text: "error_\(error.name)_next", buttons: buttons)
        details = error.details
        // To the library, a refused local network permission looks like any other dead connection.
        if case .network = error.loginError { texts.append("ios_local_network") }
        if error.name == ScreenError.storeUnavailable { texts.append("ios_unlock_first") }
    }
}

extension Page.Button {
    /// Nil where trying again at once is unsafe, or of no use.
    fileprivate static func remedy(for error: LoginError) -> Self? {
        let reason = error.info.reason ?? ""
        if reason == "own_secrets_stale" {
            return .prominent("button_use_recovery_key", .useRecoveryKey)
        }
        switch error {
        case .codeNoLongerValid, .unsupported(_, [.rendezvousPermission]):
            return .prominent("button_scan", .scan)
        case .expiredBeforeScan:
            return .prominent("button_new_code", .showCode)
        case .wrongCheckCode, .insecure, .codeAlreadyUsed, .unsafeUrl, .tls, .unsupported,
            .misconfigured, .unauthorized, .secretsMismatch, .invalidInput, .refused,
            .unexpectedMessage:
            return nil
        default:
            let lasts =
                reason.hasPrefix("account_")
                || ["terms_not_accepted", "rendezvous_too_brief"].contains(reason)
            return lasts ? nil : .prominent("button_start_again", .cancel)
        }
    }
}
