//! The rendezvous: one slot on an untrusted server, which two devices take turns to overwrite.
//!
//! `client`, `write`, `create` and `offer` send the requests. Every other file holds one rule or one
//! format, and does no I/O.

pub(crate) mod client;
pub(crate) mod contents;
pub(crate) mod create;
pub(crate) mod ending;
mod etag;
pub(crate) mod last_write;
mod lifetime;
pub(crate) mod offer;
pub(crate) mod pace;
mod put_style;
mod route;
mod sequence;
pub(crate) mod slot_api;
mod tag_search;
mod write;
