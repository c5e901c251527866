import Foundation
import MatrixQRLogin

extension LoginFlow {
    /// Takes what the person does.
    public func act(_ action: LoginAction) {
        guard !isFinished else { return }
        switch (action, screen) {
        case (.close, _) where !isUnderWay: finish()
        case (.close, _), (.cancel, _): cancel()
        case (.scan, .start), (.scan, .failed): askForCamera()
        case (.scanned(let bytes), .scan): start(.scan(bytes))
        case (.showCode, .start), (.showCode, .failed): showCode()
        case (.server(let typed), .server): start(.show(server: typed))
        case (.checkCode(let typed, let id), _):
            login?.answerCheckCode(questionId: id, typed: typed)
        case (.noDigits, .enterCheckCode): cancel(then: .noDigits)
        case (.approve(true, let id), .approve(_, let asked, _)) where id == asked:
            if let login { consent.approve(id, of: login) }
        case (.approve(false, let id), _): login?.answerApproval(questionId: id, approved: false)
        case (.openPage, _): if let login { consent.openPage(of: login) }
        case (.confirmAccount(let isExpected, let id), _):
            login?.answerAccount(questionId: id, isExpected: isExpected)
        case (.continueWithoutSecrets, .silentDevice): login?.continueWithoutSecrets()
        case (.useRecoveryKey, .failed(_)) where purpose.role == .existingDevice:
            cancel(then: .recoveryKey(purpose.role, isChecking: false, problem: nil))
        case (.recoveryKey(let key), .recoveryKey): recover(with: key)
        case (.eraseStoredAccount, .storedAccount): eraseStoredAccount()
        case (.openSettings, _): phone.openSettings()
        case (.copyLog, _): phone.copyToClipboard(login?.log() ?? "")
        default: break
        }
        refresh()
    }

    /// iOS cannot prevent a screenshot, so the code in it is withdrawn, and a new one is shown.
    public func screenshotWasTaken() {
        guard let login, case .showQrCode = login.state() else { return }
        login.cancel()
        attempt?.hadScreenshot = true
        attempt?.start(login)
        refresh()
    }

    private func finish() {
        isFinished = true
        (errand, attempt) = (nil, nil)
        purpose.finish(on: screen)
    }

    private func cancel(then next: LoginScreen? = nil) {
        (errand, attempt) = (nil, nil)
        // A login that ended a moment ago keeps its result, which the person has yet to see.
        if !isUnderWay { login?.startAgain() }
        login?.cancel()
        idleScreen = next ?? purpose.firstScreen(on: phone)
    }

    private func start(_ side: Attempt.Side) {
        guard let login else { return }
        attempt = Attempt(side)
        attempt?.start(login)
        // A scan of something else starts nothing, and the camera stays on.
        if case .ready = login.state() { return }
        idleScreen = .start(purpose.role)
    }

    private func showCode() {
        if purpose.role == .existingDevice { return start(.show(server: nil)) }
        if case .failed = screen, let side = attempt?.side, case .show = side { return start(side) }
        cancel(then: .server(typed: "", problem: nil))
    }

    private func askForCamera() {
        cancel()
        errand = Task { [weak self, phone, role = purpose.role] in
            let access = await phone.requestCamera()
            guard !Task.isCancelled, let self, !isUnderWay else { return }
            idleScreen =
                access == .allowed
                ? .scan(role, hint: nil) : .noCamera(isRefused: access == .refused)
            refresh()
        }
    }

    private func recover(with key: String) {
        idleScreen = .recoveryKey(purpose.role, isChecking: true, problem: nil)
        errand = Task { [weak self, purpose] in
            var problem: ScreenError?
            do { try await purpose.recover(with: key) } catch { problem = ScreenError(error) }
            guard !Task.isCancelled, let self else { return }
            if problem == nil {
                replaceLogin()
                idleScreen = purpose.firstScreen(on: phone)
            } else {
                idleScreen = .recoveryKey(purpose.role, isChecking: false, problem: problem)
            }
            refresh()
        }
    }

    private func eraseStoredAccount() {
        do {
            try purpose.eraseUnreadableAccount()
            idleScreen = purpose.firstScreen(on: phone)
        } catch {
            idleScreen = .storedAccount(ScreenError(error))
        }
    }
}
