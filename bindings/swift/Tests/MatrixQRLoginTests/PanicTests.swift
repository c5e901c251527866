import MatrixQRLoginFFI
import Testing

// Only `make test-swift-linking` builds this library.
#if canImport(OtherRustLibrary)
    import OtherRustLibrary
#endif

/// The API has no way to panic, but UniFFI's own plumbing does when it is given no bytes to copy.
/// A library whose exception tables or handler were lost in packaging ends the process here.
struct PanicTests {
    private let panicked: Int8 = 2

    @Test func aPanicInTheLibraryComesBackAsAStatus() {
        var status = RustCallStatus()
        _ = ffi_matrix_qr_login_rustbuffer_from_bytes(ForeignBytes(len: 1, data: nil), &status)
        #expect(status.code == panicked)
    }

    #if canImport(OtherRustLibrary)
        @Test func anotherRustLibraryUnwinds() {
            #expect(other_library_unwinds())
        }
    #endif
}
