//! The screens' logic for all four flows, on top of the callbacks: what to show, and what may be answered.

mod attempt;
mod machine;
pub(crate) mod qr_login;
mod role;
mod running_login;
pub(crate) mod setup;
mod shared_state;
pub(crate) mod state;
