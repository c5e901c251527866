import MatrixQRLogin

extension LoginFlow {
    func screen(for update: ScreenUpdate) -> LoginScreen {
        let (id, isLate) = (update.questionId, update.waiting.secretsCannotCome)
        switch update.state {
        case .ready(let hint):
            if let stray = hint?.info.strayDeviceId { return .strayDevice(deviceId: stray) }
            if attempt?.isPaused == true { return code(nil) }
            guard case .scan(let role, _) = idleScreen else { return idleScreen }
            return .scan(role, hint: hint.map { ScreenError($0) })
        case .working(let progress):
            if attempt?.isPaused == true { return code(nil) }
            return update.waiting.otherDeviceIsSilent ? .silentDevice : .working(progress.stage)
        case .showQrCode(let prompt):
            return code(isActive && !isCaptured ? prompt.code : nil)
        case .showCheckCode(let codes):
            return .checkCode(isCaptured ? nil : codes)
        case .enterCheckCode(let request):
            return .enterCheckCode(request, questionId: id)
        case .showUserCode(let prompt):
            return .userCode(prompt.code, isLate: isLate)
        case .approveLogin(let login):
            return .approve(login, questionId: id, ownerCheckFailed: consent.ownerCheckFailed)
        case .consentInBrowser:
            return .browser(didFail: consent.browserFailed)
        case .confirmAccount(let account):
            return .confirmAccount(account, questionId: id, isLate: isLate)
        case .signedIn:
            return .working(.done)
        case .linked(let result):
            return .linked(result)
        case .failed(let error):
            let isHidden = attempt?.willRepeat(after: error) == true
            return isHidden ? .working(error.info.stage) : .failed(ScreenError(error))
        }
    }

    private func code(_ code: QrCode?) -> LoginScreen {
        .code(purpose.role, code, afterScreenshot: attempt?.hadScreenshot == true)
    }
}
