//! The OAuth server: its metadata, registration, the device grant, refreshing and revoking.

pub(crate) mod client;
pub(crate) mod client_metadata;
pub(crate) mod grant;
mod poll_schedule;
pub(crate) mod refresh;
pub(crate) mod registration;
pub(crate) mod revocation;
pub(crate) mod server;
pub(crate) mod token_poll;
pub(crate) mod tokens;
