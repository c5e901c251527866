//! Where the app keeps a session.

use async_trait::async_trait;

use crate::base::callback::CallbackError;

/// Where the app keeps a session.
#[uniffi::export(foreign)]
#[async_trait]
pub trait SessionStore: Send + Sync {
    /// Replace the stored session with this one, and return only when it is safely written.
    /// If this throws, the new tokens stay unused and the next call saves them again. It must not
    /// ask the session for a token.
    async fn save(&self, stored: Vec<u8>) -> Result<(), CallbackError>;
}

/// A store that several processes use.
#[uniffi::export(foreign)]
#[async_trait]
pub trait SharedSessionStore: Send + Sync {
    /// Return what is stored now, whichever process wrote it.
    async fn load(&self) -> Result<Option<Vec<u8>>, CallbackError>;
}
