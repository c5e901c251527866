import MatrixQRLogin

/// The URLSession transport, with a record of its requests and a way to withhold replies.
@MainActor final class TappedTransport: HttpTransport {
    private let network = URLSessionTransport()
    var withholds: (HttpRequest) -> Bool = { _ in false }
    private(set) var requests: [HttpRequest] = []
    private(set) var isWithholding = false

    func send(request: HttpRequest) async throws -> HttpResponse {
        requests.append(request)
        let response = try await network.send(request: request)
        guard withholds(request) else { return response }
        isWithholding = true
        defer { isWithholding = false }
        try await untilCancelled()
    }
}
