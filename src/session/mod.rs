//! The new device's session after the login: storing it, keeping its token valid, and becoming verified.

mod access;
mod cross_sign;
pub(crate) mod handle;
mod inner;
mod late_save;
mod saving;
mod shared;
mod sign_out;
mod state;
pub(crate) mod store;
mod stored;
mod turn;
