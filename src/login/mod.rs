//! The login itself: the two roles, and what they share.

mod callbacks;
mod conversation;
mod driver;
mod existing_device;
mod handles;
pub(crate) mod message;
mod new_device;
mod pairing;
mod results;
mod run;
mod verification;

pub use self::{
    callbacks::*,
    handles::{Account, ExistingDeviceLogin, NewDeviceLogin},
    results::{BackupStatus, LinkResult, LoginResult, Session},
};
