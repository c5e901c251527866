// adapter GENERATED_FILE
// Prints UniFFI's Swift with what its settings cannot give: task cancellation, Swift's spelling of
// error cases, and no public plumbing. It stops if a pattern no longer matches.

import Foundation

func stop(_ reason: String) -> Never {
    FileHandle.standardError.write(Data("error: \(reason)\n".utf8))
    exit(1)
}

struct Source {
    var text: String

    /// The first group of each match.
    func captures(_ pattern: String) throws -> [String] {
        let whole = NSString(string: text)
        let matches = try NSRegularExpression(pattern: pattern, options: .anchorsMatchLines)
            .matches(in: text, range: NSRange(location: 0, length: whole.length))
        if matches.isEmpty {
            stop("the generated Swift has changed, and no longer matches \(pattern)")
        }
        return matches.map { whole.substring(with: $0.range(at: min(1, $0.numberOfRanges - 1))) }
    }

    mutating func replace(_ pattern: String, with template: String, times: Int? = nil) throws {
        let count = try captures(pattern).count
        if let times, count != times {
            stop("the generated Swift has changed: \(count) matches, not \(times), of \(pattern)")
        }
        text = text.replacingOccurrences(
            of: "(?m)" + pattern, with: template, options: .regularExpression)
    }

    /// Cancelling a task ends its Rust future. One that has already finished still gives its result.
    mutating func passOnCancellation() throws {
        try replace(
            #"^    freeFunc: \(UInt64\) -> \(\),$"#,
            with: "$0\n    cancelFunc: @Sendable (UInt64) -> (),", times: 1)
        try replace(
            #"^( +)freeFunc: (\w+_rust_future)_free_(\w+),$"#,
            with: "$0\n$1cancelFunc: { $2_cancel_$3(\\$0) },")
        try replace(
            #"^    var pollResult: Int8;\n[^/]+?while pollResult != UNIFFI_RUST_FUTURE_POLL_READY$"#,
            with: """
                await withTaskCancellationHandler {
                $0
                } onCancel: { cancelFunc(rustFuture) }
                """, times: 1)
        try replace(
            #"fatalError\("Cancellation not supported yet"\)"#, with: "throw CancellationError()",
            times: 1)
    }

    /// A login is asked to stop and then awaited, never dropped: only it knows whether the secrets
    /// have left, or a session has been made that the app must now store or revoke.
    mutating func letLoginsFinish() throws {
        let call = #"try +await uniffiRustCallAsync\(\s+rustFutureFunc: \{\s+"#
        try replace(
            #"(\#(call)\w+devicelogin_(?:show|scan)\([^}]+\}[^{]+cancelFunc: )\{.+\}([^)]+\))"#,
            with: "try await reportingCancellation { $1{ _ in self.cancel() }$2 }", times: 4)
        // A call that cannot throw just returns when it is cancelled.
        try replace(
            #"return\s+try! +await uniffiRustCallAsync"#, with: "try? await uniffiRustCallAsync")
    }

    mutating func lowerErrorCases() throws {
        for name in Set(try captures(#"^    case ([A-Z]\w*)"#)) {
            let lowered = name.prefix(1).lowercased() + name.dropFirst()
            try replace(
                #"(^    case |case \.|case let \.|return \.)\#(name)\b"#, with: "$1" + lowered)
        }
    }

    mutating func hidePlumbing() throws {
        try replace(#"^import (\w+FFI)$"#, with: "internal import $1", times: 1)
        try replace(#"^#if swift.*\n *@_documentation\(visibility: private\)\n#endif\n"#, with: "")
        try replace(#"public (?=(struct|func) (FfiConverter|NoHandle|uniffi))"#, with: "")
        try replace(#"public (?=static func (lift|lower|read|write)\()"#, with: "")
        try replace(#"public (?=init\((unsafeFromHandle|noHandle))"#, with: "")
        for name in try captures(#"^open class (\w+): \1Protocol\b"#) {
            try replace("^public (?=protocol \(name)Protocol:)", with: "", times: 1)
            try replace("^open (?=class \(name):)", with: "public final ", times: 1)
        }
        try replace(#"^open (?=func )"#, with: "public ")
    }

    /// Only the library has logins, callbacks and these constructors.
    mutating func adaptLibrary() throws {
        try letLoginsFinish()
        try replace(#"^open (?=class \w+Impl:)"#, with: "final ")
        try replace(#"static func (fromScan|fromJson)\("#, with: "$0_ ", times: 2)
    }
}

guard CommandLine.arguments.count == 2 else { stop("usage: adapter GENERATED_FILE") }
let file = URL(fileURLWithPath: CommandLine.arguments[1])
var source = Source(text: try String(contentsOf: file, encoding: .utf8))
try source.passOnCancellation()
try source.lowerErrorCases()
try source.hidePlumbing()
if file.lastPathComponent == "MatrixQRLogin.swift" { try source.adaptLibrary() }
if source.text.range(of: #"try! +await"#, options: .regularExpression) != nil {
    stop("an async call that cannot throw would crash in a cancelled task")
}
print(source.text)
