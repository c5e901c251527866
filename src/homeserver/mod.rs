//! The homeserver: finding it, and asking it about the account, its devices and its keys.

pub(crate) mod api;
pub(crate) mod devices;
pub(crate) mod discovery;
pub(crate) mod keys;
pub(crate) mod refusal;
pub(crate) mod server_name;
mod well_known;
