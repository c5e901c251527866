//! Where the app keeps a session.

use std::{sync::Arc, time::Duration};

use async_trait::async_trait;

use crate::base::{
    callback::CallbackError,
    error::{LoginError, error},
};

/// How long each call of a store may take.
pub(super) const STORE_TIMEOUT: Duration = Duration::from_secs(10);

/// Where the app keeps a session that only one process uses.
#[uniffi::export(foreign)]
#[async_trait]
pub trait SessionStore: Send + Sync {
    /// Replace the stored session with this one, and return only when it is safely written.
    /// If this throws or takes over ten seconds, the new tokens stay unused and are saved again
    /// later. It must not ask the session for a token.
    async fn save(&self, stored: Vec<u8>) -> Result<(), CallbackError>;
}

/// Where the app keeps a session that several processes use, such as an app and its extension.
///
/// The app writes the first value, and deletes it to sign out. It needs no lock across a request:
/// processes take turns through the value itself. Each call has ten seconds, and must not ask the
/// session for a token.
#[uniffi::export(foreign)]
#[async_trait]
pub trait SharedSessionStore: Send + Sync {
    /// Return what is stored now, whichever process wrote it. Nothing means signed out, so throw if
    /// the store cannot be read.
    async fn load(&self) -> Result<Option<Vec<u8>>, CallbackError>;

    /// If the value is exactly `expected`, safely write `stored` and return true. Otherwise, or if
    /// there is none, write nothing and return false. No other write may come between the two.
    async fn replace(&self, expected: Vec<u8>, stored: Vec<u8>) -> Result<bool, CallbackError>;
}

#[derive(Clone)]
pub(super) enum Store {
    OneProcess(Arc<dyn SessionStore>),
    Shared(Arc<dyn SharedSessionStore>),
}

impl Store {
    pub(super) fn shared(&self) -> Option<&dyn SharedSessionStore> {
        match self {
            Self::OneProcess(_) => None,
            Self::Shared(store) => Some(store.as_ref()),
        }
    }
}

pub(super) fn store_timed_out(method: &str) -> LoginError {
    let sentence = format!("The app's {method} callback did not return in time.");
    error!(CallbackFailed, sentence).because("store_timed_out")
}
