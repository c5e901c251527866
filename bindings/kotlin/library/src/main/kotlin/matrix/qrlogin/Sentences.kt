package matrix.qrlogin

// The exceptions' messages, with no call into the native library. A test holds them equal to Rust's.

internal fun LoginException.sentence(): String = info.sentence + info.host?.let { " (Host: $it)" }.orEmpty()

internal fun TransportException.sentence(): String = when (this) {
    is TransportException.Tls -> "A trusted TLS connection to the server could not be made."
    is TransportException.Unreachable -> "The server could not be reached."
    is TransportException.TimedOut -> "The server did not answer in time."
    is TransportException.TooLarge -> "The server's reply is too large."
}
