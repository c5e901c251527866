//! The login itself. Read `new_device` and `existing_device` first: each lists its role's steps.

mod approval;
mod context;
pub(crate) mod controls;
mod conversation;
mod driver;
mod existing_device;
pub(crate) mod handles;
mod handover;
mod interruption;
pub(crate) mod message;
mod new_device;
mod own_secrets;
mod pairing;
pub(crate) mod results;
mod secrets_request;
pub(crate) mod support;
pub(crate) mod verification;
