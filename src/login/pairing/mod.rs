//! From a QR code to a conversation with a trusted device.
//!
//! | File | Does |
//! |---|---|
//! | `as_new_device`, `as_existing_device` | Each role's way in, and how the new device learns the server |
//! | `rendezvous_server` | Chooses where a showing device makes its rendezvous |
//! | `renewal` | Keeps a fresh code on the screen until one is scanned |
//! | `connect` | The handshake and the check code, which is gate 1 |

pub(super) mod as_existing_device;
pub(super) mod as_new_device;
pub(super) mod connect;
pub(super) mod rendezvous_server;
mod renewal;
