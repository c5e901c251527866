import Foundation
import MatrixQRLogin
import Testing

@testable import MatrixQRLoginUI

struct WordsTests {
    private static let info = ErrorInfo(sentence: "For developers.", stage: .preparing)

    private static var errors: [LoginError] {
        let plain: [(ErrorInfo) -> LoginError] = [
            LoginError.invalidInput, LoginError.sameRole, LoginError.codeNoLongerValid,
            LoginError.codeAlreadyUsed, LoginError.wrongCheckCode, LoginError.insecure,
            LoginError.unsafeUrl, LoginError.declined, LoginError.refused, LoginError.cancelled,
            LoginError.cancelledByOtherDevice, LoginError.closedByOtherDevice,
            LoginError.expiredBeforeScan, LoginError.expiredAfterScan,
            LoginError.authorizationExpired, LoginError.deviceIdInUse, LoginError.deviceNotFound,
            LoginError.otherDeviceFailed, LoginError.unexpectedMessage, LoginError.secretsMismatch,
            LoginError.unauthorized, LoginError.tokenLost, LoginError.tls, LoginError.server,
            LoginError.callbackFailed,
        ]
        let codes: [CodeProblem] = [
            .verificationCode, .webLink, .olderVersion, .laterVersion, .cutShort, .mangledAsText,
            .damaged, .unrelated,
        ]
        let features: [Feature] = [
            .oauthApi, .deviceGrant, .clientRegistration, .rendezvous, .rendezvousPermission,
        ]
        let networks: [NetworkProblem] = [.unreachable, .timedOut, .replyLost]
        let proxies: [ProxyProblem] = [.rendezvousNotRouted, .etagRemoved, .etagAltered]
        var all = plain.map { $0(info) }
        all += codes.map { .notALoginCode(info: info, problem: $0) }
        all += features.map { .unsupported(info: info, missing: [$0]) }
        all += networks.map { .network(info: info, problem: $0) }
        return all + proxies.map { .misconfigured(info: info, problem: $0) }
    }

    private func words(in language: String) throws -> Words {
        let folder = try #require(Bundle.module.resourceURL).appendingPathComponent(
            "\(language).lproj")
        return Words(bundles: [try #require(Bundle(url: folder))])
    }

    @Test(arguments: ["en", "de", "fr", "es"])
    func everyScreenAndErrorHasWords(language: String) throws {
        let words = try words(in: language)
        let screens = LoginScreen.examples + Self.errors.map { .failed(ScreenError($0)) }
        let keys = screens.map(\.page).flatMap { page -> [String] in
            let labels = page.facts.map(\.label) + page.buttons.map(\.label)
            return [page.title, page.field?.rawValue ?? page.title] + page.texts + page.warnings
                + labels
        }
        #expect(keys.filter { words.find($0) == nil } == [])
        #expect(words.timeLeft(64.5).hasSuffix("1:05") && words.timeLeft(.nan).hasSuffix("0:00"))
        #expect((words["button_cancel"] == "Cancel") == (language == "en"))
    }

    @Test func eachErrorHasItsOwnWords() {
        #expect(Set(Self.errors.map { ScreenError($0).name }).count == Self.errors.count)
    }

    @Test(arguments: [
        ("certificate_expired", "The server’s certificate has expired"),
        ("from_a_later_release", "No secure connection"),
    ])
    func aReasonComesFirstIfItHasWords(reason: String, title: String) throws {
        let error = ScreenError(
            LoginError.tls(info: ErrorInfo(sentence: "", stage: .done, reason: reason)))
        #expect(try words(in: "en")["error_\(error.name)_title"] == title)
        #expect(!error.title.hasPrefix("qr_login_") && !error.nextStep.hasPrefix("qr_login_"))
    }

    @Test func anAppsTextComesFirst() throws {
        let app = FileManager.default.temporaryDirectory.appendingPathComponent(UUID().uuidString)
        try FileManager.default.createDirectory(at: app, withIntermediateDirectories: true)
        defer { try? FileManager.default.removeItem(at: app) }
        try Data(#""qr_login_button_done" = "Onwards";"#.utf8)
            .write(to: app.appendingPathComponent("Localizable.strings"))
        let words = Words(bundles: try [#require(Bundle(url: app))] + words(in: "en").bundles)
        #expect([words["button_done"], words["button_back"]] == ["Onwards", "Back"])
    }

    @Test func underAWarningTheProminentButtonIsTheSafeOne() {
        let warned = LoginScreen.examples.map(\.page).filter {
            $0.warnings.contains { $0.hasSuffix("_warning") || $0.hasPrefix("warning_") }
        }
        let prominent = warned.flatMap { $0.buttons.filter(\.isProminent).map { $0.action("") } }
        #expect(
            prominent == [
                .approve(false, questionId: 0), .confirmAccount(false, questionId: 0), .close,
            ])
    }

    @Test func aShownCodeWarnsNeverToSendIt() {
        let pages = LoginScreen.examples.map(\.page).filter {
            if case .qrCode = $0.picture { true } else { false }
        }
        #expect(pages.map(\.warnings) == [["warning_never_send"], ["warning_never_send"]])
    }

    @Test func anActionPrintsNoRecoveryKey() {
        let action = LoginAction.recoveryKey("hunter2")
        var text = "\(action) \(String(reflecting: action))"
        dump(action, to: &text)
        #expect(!text.contains("hunter2"))
    }
}
