import Foundation

extension LoginOptions {
    /// Fills in what the app left out and only the platform knows. Every call that takes options
    /// goes through this.
    func withPlatformDefaults(phone: Phone? = .current) -> LoginOptions {
        var options = self
        if deviceModel == nil, let phone {
            options.deviceModel = phone.model
            options.deviceSystem = deviceSystem ?? phone.system
        }
        if transport == nil && !hasBuiltInClient() {
            options.transport = URLSessionTransport()
        }
        return options
    }
}

struct Phone {
    let model: String
    let system: String

    /// `UIDevice` would need the main actor.
    static var current: Phone? {
        #if os(iOS)
            let process = ProcessInfo.processInfo
            return Phone(
                machine: process.environment["SIMULATOR_MODEL_IDENTIFIER"] ?? machine,
                version: process.operatingSystemVersion)
        #else
            return nil
        #endif
    }

    /// On a phone, such as `iPhone16,2`.
    static var machine: String {
        var names = utsname()
        uname(&names)
        return withUnsafeBytes(of: names.machine) {
            String(decoding: $0.prefix { $0 != 0 }, as: UTF8.self)
        }
    }

    /// Leaves out the machine's number, which is not the one that the person knows.
    init(machine: String, version: OperatingSystemVersion) {
        model = String(machine.prefix(while: \.isLetter))
        system = "iOS \(version.majorVersion).\(version.minorVersion)"
    }
}
