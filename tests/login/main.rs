//! Whole logins through the public API. All but `sockets` run in memory, on tokio's paused clock.

mod bad_networks;
mod cancelling;
mod endings;
mod flows;
mod harness;
mod hostile_peers;
mod hostile_servers;
mod results;
mod secrecy;
mod simulation;
#[cfg(feature = "reqwest")]
mod sockets;
mod support;
