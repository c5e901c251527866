//! Someone else's Rust library.

use std::sync::atomic::{AtomicBool, Ordering};

static WAS_DROPPED: AtomicBool = AtomicBool::new(false);

struct Guard;

impl Drop for Guard {
    fn drop(&mut self) {
        WAS_DROPPED.store(true, Ordering::SeqCst);
    }
}

/// Whether a panic was caught, and ran a destructor on its way.
#[unsafe(no_mangle)]
pub extern "C" fn other_library_unwinds() -> bool {
    let outcome = std::panic::catch_unwind(|| {
        let _guard = Guard;
        panic!("this panic is meant");
    });
    outcome.is_err() && WAS_DROPPED.load(Ordering::SeqCst)
}
