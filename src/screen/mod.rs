//! The screens' logic for all four flows, on top of the callbacks: what to show, and what may be answered.

mod attempt;
mod board;
mod facts;
mod machine;
pub(crate) mod qr_login;
mod role;
pub(crate) mod setup;
pub(crate) mod state;
