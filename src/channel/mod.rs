//! The secure channel over a rendezvous.
//!
//! The scanning device has the showing device's key from the code, so a verified handshake tells it
//! who it is talking to. The showing device knows nothing until the check code matches. Only those
//! two events give `Trusted` keys, and only those make a `Channel`.

pub(crate) mod check_code;
pub(crate) mod cipher;
mod ecies;
pub(crate) mod handshake;
mod hpke;
#[cfg(test)]
mod oracle_tests;
mod sealing;
pub(crate) mod secure;
pub(crate) mod suite;
