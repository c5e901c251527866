//! An embedded homeserver and a scripted other device, for testing QR login.
//!
//! [`TestHomeserver`] answers on a loopback port as Synapse and Matrix Authentication Service (MAS)
//! do. [`Server`] is the same without sockets, for an in-memory transport and tokio's paused clock.
//! Presets such as [`config_like_tuwunel`] make either answer as another server does.
//! A [`ScriptedDevice`] plays the other device of a login, and its person.
//!
//! Nothing here protects a secret: it is for tests, and must not ship in an app.

mod config;
mod error;
mod homeserver;
mod listener;
mod presets;
mod scripted;
mod server;
mod signing;

pub use config::{AccountState, ServerConfig, ServerDialect};
pub use error::TestKitError;
pub use homeserver::TestHomeserver;
pub use presets::{
    config_like_continuwuity, config_like_lax_oauth, config_like_older_synapse,
    config_like_synapse_with_mas, config_like_tuwunel,
};
pub use scripted::{
    device::ScriptedDevice,
    plot::{ScriptedEnding, ScriptedOutcome},
};
pub use server::{Server, history::LoggedRequest};
pub use signing::make_device_keys;

uniffi::setup_scaffolding!();
