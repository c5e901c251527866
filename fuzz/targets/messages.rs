#![no_main]

libfuzzer_sys::fuzz_target!(|input: &[u8]| matrix_qr_login::invariants::messages(input));
