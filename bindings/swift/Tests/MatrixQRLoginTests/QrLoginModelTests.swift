import Foundation
import MatrixQRLogin
import MatrixQRLoginTestKit
import Testing

@MainActor final class ResultRecorder: SignInHandler {
    private(set) var stored: [LoginResult] = []

    func onSignedIn(result: LoginResult) { stored.append(result) }
}

@MainActor @Suite(.serialized, .patient) struct QrLoginModelTests {
    private let server: TestHomeserver
    private let results = ResultRecorder()

    init() throws {
        server = try TestHomeserver.start()
    }

    private func makeLogin() -> QrLogin {
        let client = ClientMetadata(clientName: "Test", clientUri: "https://example.org/")
        return QrLogin.signIn(
            setup: SignInSetup(client: client), options: LoginOptions(allowPlainHttp: true),
            handler: results)
    }

    @Test func theStateFollowsAWholeLogin() async throws {
        let peer = server.existingDevice(ending: .success)
        let model = QrLoginModel(makeLogin())
        guard case .ready(hint: nil) = model.state else { throw Unexpected() }

        model.login.scanned(scan: try peer.showCode())
        try await until {
            switch model.state {
            case .showCheckCode(let codes): peer.enterCheckCode(code: codes.checkCode)
            case .confirmAccount:
                #expect(try #require(model.update.waiting.deadline) > Date())
                model.login.answerAccount(questionId: model.update.questionId, isExpected: true)
            case .signedIn: return true
            case .failed(let error): throw error
            default: break
            }
            return false
        }
        await model.login.waitForCleanup()
        #expect(
            results.stored.map { server.isTokenActive(token: $0.session.accessToken()) } == [true])
    }

    @Test func aLateReaderStartsAtTheCurrentState() async throws {
        let model = QrLoginModel(makeLogin())
        model.login.showCode(server: server.baseUrl())
        try await until { if case .showQrCode = model.state { true } else { false } }
        var reader = model.login.states.makeAsyncIterator()
        guard case .showQrCode = await reader.next() else { throw Unexpected() }
    }

    @Test func lettingGoOfTheModelCancelsALoginThatOthersStillHold() async throws {
        let login = makeLogin()
        var model: QrLoginModel? = QrLoginModel(login)
        login.showCode(server: server.baseUrl())
        try await until { if case .showQrCode = model?.state { true } else { false } }
        #expect(server.openRendezvousCount() > 0)

        model = nil
        try await until { server.openRendezvousCount() == 0 }
        try await until { if case .ready = login.state() { true } else { false } }
    }

    @Test func neitherTheModelNorAFinishedReaderKeepsTheLoginAlive() async throws {
        var model: QrLoginModel? = QrLoginModel(makeLogin())
        weak var login = model?.login
        for await _ in try #require(login).states { break }
        #expect(login != nil)

        model = nil
        try await until { login == nil }
    }
}
