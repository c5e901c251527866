//! The kit's homeserver, beyond the rendezvous table.

#[path = "../common/mod.rs"]
mod common;
mod harness;
mod keys;
mod oauth;
mod rendezvous;
mod sockets;
