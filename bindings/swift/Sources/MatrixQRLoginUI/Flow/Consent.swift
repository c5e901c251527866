import Foundation
import MatrixQRLogin

/// The owner check and the consent browser. Each is dismissed when the login moves on.
@MainActor final class Consent {
    var onChange: @MainActor () -> Void = {}
    private(set) var ownerCheckFailed = false
    private(set) var browserFailed = false

    private let phone: any Phone
    private var ownerCheck: (questionId: Int64, task: Task<Void, Never>)?
    private var browser: Task<Void, Never>?

    init(phone: any Phone) {
        self.phone = phone
    }

    deinit {
        ownerCheck?.task.cancel()
        browser?.cancel()
    }

    func follow(_ login: QrLogin, isActive: Bool) {
        let update = login.update()
        if ownerCheck?.questionId != update.questionId {
            ownerCheck?.task.cancel()
            (ownerCheck, ownerCheckFailed) = (nil, false)
        }
        if case .consentInBrowser = update.state {
            // The browser does not start until the scene is active again after Face ID.
            if isActive, login.takeUrlToOpen() != nil { openPage(of: login) }
        } else {
            browser?.cancel()
            browserFailed = false
        }
    }

    /// The answer names its question, so a slow yes cannot approve another device.
    func approve(_ questionId: Int64, of login: QrLogin) {
        ownerCheck?.task.cancel()
        ownerCheckFailed = false
        let task = Task { [weak self, phone] in
            let isOwner = await phone.confirmOwner(reason: Words.standard["approve_reason"])
            guard !Task.isCancelled else { return }
            if isOwner { login.answerApproval(questionId: questionId, approved: true) }
            self?.ownerCheckFailed = !isOwner
            self?.onChange()
        }
        ownerCheck = (questionId, task)
    }

    /// It replaces any earlier browser, since one that never appeared may never report its end.
    /// Closing the page cancels nothing: the person may have consented a moment before.
    func openPage(of login: QrLogin) {
        guard case .consentInBrowser(let page) = login.state() else { return }
        let earlier = browser
        earlier?.cancel()
        browserFailed = false
        browser = Task { [weak self, phone] in
            await earlier?.value
            guard !Task.isCancelled else { return }
            if let url = URL(string: page.url), await phone.showPage(at: url) { return }
            self?.browserFailed = true
            self?.onChange()
        }
    }
}
