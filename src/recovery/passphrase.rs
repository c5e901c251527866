//! From a passphrase to a key, with work that is bounded, stops on a cancel, and holds up no task.

use std::{
    cell::RefCell,
    sync::{Arc, Weak},
};

use hmac::{
    Hmac,
    digest::{
        FixedOutput, InvalidLength, Key, KeyInit, Output, OutputSizeUser, Update,
        common::KeySizeUser,
    },
};
use serde_json::Value;
use sha2::Sha512;
use zeroize::Zeroizing;

use crate::{
    base::{
        encoding::Fields,
        error::{Result, error},
        runtime::task_lost,
    },
    recovery::cipher::StorageKey,
};

/// The server chooses the number. This is ten times what Element does.
const MAX_ITERATIONS: u32 = 5_000_000;
const DEFAULT_BITS: u64 = 256;

/// The parameters of `m.pbkdf2`.
#[derive(Clone)]
pub(super) struct Derivation {
    salt: String,
    iterations: u32,
    key_bytes: usize,
}

impl Derivation {
    /// Reads the `passphrase` field of a key's description.
    pub(super) fn parse(settings: &Value) -> Result<Self> {
        Self::within_limits(settings).ok_or_else(|| {
            let sentence = "The account's passphrase has unknown settings, or would take too long \
                            to check. Use the recovery key instead.";
            error!(Server, sentence).because("secret_storage_unsupported")
        })
    }

    fn within_limits(settings: &Value) -> Option<Self> {
        let iterations = u32::try_from(settings.field("iterations").as_u64()?).ok()?;
        let bits = usize::try_from(settings.field("bits").as_u64().unwrap_or(DEFAULT_BITS)).ok()?;
        // Each further 512 bits would take all the iterations again.
        let is_usable = settings.text("algorithm") == Some("m.pbkdf2")
            && (1..=MAX_ITERATIONS).contains(&iterations)
            && (128..=512).contains(&bits)
            && bits.is_multiple_of(8);
        let salt = settings.text("salt")?.to_owned();
        is_usable.then_some(Self { salt, iterations, key_bytes: bits / 8 })
    }

    pub(super) async fn key_from(&self, passphrase: &str) -> Result<StorageKey> {
        let Self { salt, iterations, key_bytes } = self.clone();
        let passphrase = Zeroizing::new(passphrase.to_owned());
        let dropped_with_this_future = Arc::new(());
        let caller = Arc::downgrade(&dropped_with_this_future);
        let work = tokio::task::spawn_blocking(move || {
            CALLER.set(caller);
            let mut key = Zeroizing::new(vec![0; key_bytes]);
            let (passphrase, salt) = (passphrase.as_bytes(), salt.as_bytes());
            pbkdf2::pbkdf2::<CancellableHmac>(passphrase, salt, iterations, &mut key).ok()?;
            Some(StorageKey(key))
        });
        work.await.ok().flatten().ok_or_else(task_lost)
    }
}

thread_local! {
    /// Alive while someone waits for the key that this thread derives.
    static CALLER: RefCell<Weak<()>> = const { RefCell::new(Weak::new()) };
}

/// HMAC-SHA-512, until nobody waits for the key.
///
/// The `pbkdf2` crate cannot be interrupted, but it clones its hash function for each iteration.
/// After a cancel the clones are empty, so that the remaining iterations do no hashing.
struct CancellableHmac(Option<Hmac<Sha512>>);

impl Clone for CancellableHmac {
    fn clone(&self) -> Self {
        let is_awaited = CALLER.with_borrow(Weak::strong_count) > 0;
        Self(self.0.as_ref().filter(|_| is_awaited).cloned())
    }
}

impl KeySizeUser for CancellableHmac {
    type KeySize = <Hmac<Sha512> as KeySizeUser>::KeySize;
}

impl KeyInit for CancellableHmac {
    fn new(key: &Key<Self>) -> Self {
        Self(Some(Hmac::new(key)))
    }

    fn new_from_slice(key: &[u8]) -> Result<Self, InvalidLength> {
        Ok(Self(Some(Hmac::new_from_slice(key)?)))
    }
}

impl Update for CancellableHmac {
    fn update(&mut self, data: &[u8]) {
        if let Some(hmac) = &mut self.0 {
            hmac.update(data);
        }
    }
}

impl OutputSizeUser for CancellableHmac {
    type OutputSize = <Hmac<Sha512> as OutputSizeUser>::OutputSize;
}

impl FixedOutput for CancellableHmac {
    fn finalize_into(self, output: &mut Output<Self>) {
        if let Some(hmac) = self.0 {
            hmac.finalize_into(output);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_iteration_hashes_once_the_caller_has_gone() {
        let caller = Arc::new(());
        CALLER.set(Arc::downgrade(&caller));
        let hmac = CancellableHmac::new(&Key::<CancellableHmac>::default());
        assert!(hmac.clone().0.is_some());
        drop(caller);
        assert!(hmac.clone().0.is_none());
    }
}
