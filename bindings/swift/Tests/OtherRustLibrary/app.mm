// An iPhone app with the exception handlers of C++ and Objective-C, which calls both Rust libraries.
// Compiled as each language in turn. It is linked, and never run.

#ifdef __OBJC__
void from_objective_c(void (*call)(void)) {
    @try { call(); } @finally { call(); }
}
#else
extern "C" unsigned ffi_matrix_qr_login_uniffi_contract_version();
extern "C" bool other_library_unwinds();

int main() {
    try {
        return ffi_matrix_qr_login_uniffi_contract_version() + other_library_unwinds();
    } catch (...) {
        return 1;
    }
}
#endif
