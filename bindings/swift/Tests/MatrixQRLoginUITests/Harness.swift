import Foundation
import MatrixQRLogin
import MatrixQRLoginTestKit
import Testing

@testable import MatrixQRLoginUI

struct Refusal: Error {}

extension Trait where Self == TimeLimitTrait {
    /// It only ends a test that hangs, so it leaves room for a busy machine.
    static var patient: Self { .timeLimit(.minutes(10)) }
}

@MainActor func until(_ condition: () throws -> Bool) async throws {
    while try !condition() { try await Task.sleep(for: .milliseconds(10)) }
}

final class MemoryVault: Vault, @unchecked Sendable {
    private let lock = NSLock()
    private var value: Data?
    private var canRead = true
    private var canWrite = true

    init(_ value: Data? = nil) {
        self.value = value
    }

    func allow(reading: Bool = true, writing: Bool = true) {
        lock.withLock { (canRead, canWrite) = (reading, writing) }
    }

    func read() throws -> Data? {
        try lock.withLock {
            guard canRead else { throw Refusal() }
            return value
        }
    }

    func replace(_ expected: Data?, with new: Data?) throws -> Bool {
        try lock.withLock {
            guard canWrite else { throw Refusal() }
            guard value == expected else { return false }
            value = new
            return true
        }
    }
}

/// While it is shut it fails every request, as iOS does while it asks about the local network.
@MainActor final class Gate: HttpTransport {
    var isOpen = false
    private let network = URLSessionTransport()

    func send(request: HttpRequest) async throws -> HttpResponse {
        guard isOpen else { throw TransportError.unreachable }
        return try await network.send(request: request)
    }
}

@MainActor final class PlayedPhone: Phone {
    var hasScreenLock = true
    var camera = CameraAccess.allowed
    var faceId: @MainActor () async -> Bool = { true }
    var hasBrowser = true
    /// Set it to false to close the page as a person would.
    var isShowingPage = false
    private(set) var pages: [String] = []
    private(set) var clipboard = ""
    private(set) var isScreenKeptOn = false
    private(set) var isKeptRunning = false

    func requestCamera() -> CameraAccess { camera }
    func confirmOwner(reason: String) async -> Bool { await faceId() }
    func openSettings() { hasScreenLock = true }
    func copyToClipboard(_ text: String) { clipboard = text }
    func keepScreenOn(_ isNeeded: Bool) { isScreenKeptOn = isNeeded }
    func keepRunningInBackground(_ isNeeded: Bool) { isKeptRunning = isNeeded }

    func showPage(at url: URL) async -> Bool {
        guard hasBrowser else { return false }
        pages.append(url.absoluteString)
        isShowingPage = true
        try? await until { !isShowingPage }
        isShowingPage = false
        return true
    }
}

/// An app on one phone, and a person who reads its pages and taps their buttons.
@MainActor final class Device {
    let server: TestHomeserver
    let vault: any Vault
    let phone = PlayedPhone()
    var options = LoginOptions(allowPlainHttp: true)
    var flow: LoginFlow!
    private(set) var signIns: [StoredAccount?] = []
    private(set) var links: [LinkResult?] = []

    var store: AccountStore { AccountStore(vault: vault, options: options) }
    var account: StoredAccount { get throws { try #require(try store.load()) } }
    var page: Page { flow.screen.page }

    init(on server: TestHomeserver, vault: any Vault = MemoryVault()) {
        self.server = server
        self.vault = vault
    }

    static func signedIn(
        vault: any Vault = MemoryVault(), withSecrets: Bool = true, config: ServerConfig = .init()
    ) async throws -> Device {
        let server = try TestHomeserver.start(config: config)
        let device = Device(on: server, vault: vault)
        device.openSignIn()
        let peer =
            withSecrets
            ? server.existingDevice(ending: .success) : server.existingDeviceWithholdingSecrets()
        try await device.run(with: peer)
        try #require(device.page.title == (withSecrets ? "signed_in_title" : "recovery_title"))
        return device
    }

    func openSignIn() {
        let client = ClientMetadata(clientName: "Test", clientUri: "https://example.org/")
        flow = LoginFlow(
            setup: SignInSetup(client: client), store: store, options: options, phone: phone
        ) { [weak self] in self?.signIns.append($0) }
    }

    func openLink() throws {
        flow = LoginFlow(account: try account, options: options, phone: phone) { [weak self] in
            self?.links.append($0)
        }
    }

    func tap(_ label: String, typed: String = "") throws {
        let button = try #require(page.buttons.first { $0.label == label }, "on \(page.title)")
        flow.act(try #require(button.action(typed)))
    }

    /// Waits for the page with the key `NAME_title`.
    func reach(_ name: String) async throws {
        try await until {
            if case .failed(let error) = flow.screen, !name.hasPrefix("error_") {
                throw error.loginError ?? Refusal() as any Error
            }
            return page.title == "\(name)_title"
        }
    }

    func scan(_ code: Data) async throws {
        try tap("button_scan")
        try await reach("scan")
        flow.act(.scanned(code))
    }

    func show() async throws -> Data {
        try tap("button_show")
        if page.field == .server { try tap("button_continue", typed: server.serverName()) }
        return try await shownCode()
    }

    func shownCode() async throws -> Data {
        while true {
            try await reach("code")
            if case .qrCode(let code) = page.picture { return code.bytes() }
            try await Task.sleep(for: .milliseconds(10))
        }
    }

    /// Carries the codes across and agrees, until the login has ended or the page is `last`.
    func run(with peer: ScriptedDevice, shows: Bool = false, upTo last: String = "") async throws {
        if shows { try peer.scan(code: await show()) } else { try await scan(peer.showCode()) }
        while flow.isUnderWay, page.title != "\(last)_title" {
            switch (page.title, page.picture) {
            case ("check_code_title", .characters(let digits)): peer.enterCheckCode(code: digits)
            case ("enter_title", _): try tap("button_continue", typed: await peer.checkCode())
            case ("account_title", _): try tap("account_yes")
            case ("approve_title", _): try tap("approve_yes")
            default: break
            }
            try await Task.sleep(for: .milliseconds(10))
        }
    }
}
