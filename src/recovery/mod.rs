//! The account's secrets from its secret storage, for a device that has the recovery key or passphrase.

mod cipher;
mod passphrase;
pub(crate) mod recover;
mod storage;
mod typed_key;
