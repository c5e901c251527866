//! The new device's session after the login: storing it, keeping its token valid, and becoming verified.

mod cross_sign;
pub(crate) mod handle;
mod keeper;
pub(crate) mod store;
mod stored;
