//! One login's HTTP: what may be requested, how often it is tried, and who sends it.

#[cfg(feature = "reqwest")]
mod built_in;
pub(crate) mod client;
mod health;
pub(crate) mod outcome;
pub(crate) mod probe;
pub(crate) mod request;
pub(crate) mod response;
pub(crate) mod retry;
pub(crate) mod settings;
#[cfg(feature = "reqwest")]
mod tls;
pub(crate) mod transport;
pub(crate) mod waits;
