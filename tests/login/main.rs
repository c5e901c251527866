//! Whole logins through the public API. All but `sockets` and `certificates` run in memory, on tokio's paused clock.

mod bad_networks;
mod cancelling;
#[cfg(feature = "reqwest")]
mod certificates;
mod discovery;
mod endings;
mod evidence;
mod flows;
mod harness;
mod hostile_peers;
mod hostile_servers;
mod next_clients;
mod oauth_servers;
mod recovery;
mod registration;
mod renewal;
mod results;
mod screen;
mod screen_simulation;
mod secrecy;
mod servers;
mod session_simulation;
mod sessions;
mod shown_text;
mod simulation;
mod slow_people;
#[cfg(feature = "reqwest")]
mod sockets;
mod someone_else;
mod stray_devices;
mod support;
mod token_poll;
