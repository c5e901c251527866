//! An embedded homeserver and a scripted other device, for testing QR login.
//!
//! [`TestHomeserver`] answers on a loopback port as Synapse and Matrix Authentication Service (MAS)
//! do. [`Server`] is the same without sockets, for an in-memory transport and tokio's paused clock.
//! A [`ScriptedDevice`] plays the other device of a login, and its person.
//!
//! Nothing here protects a secret: it is for tests, and must not ship in an app.

mod config;
mod error;
mod homeserver;
mod listener;
mod scripted;
mod server;
mod signing;

pub use config::ServerConfig;
pub use error::TestKitError;
pub use homeserver::TestHomeserver;
pub use scripted::{ScriptedDevice, ScriptedEnding, ScriptedOutcome};
pub use server::{LoggedRequest, Server};
pub use signing::make_device_keys;

uniffi::setup_scaffolding!();
