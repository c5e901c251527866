//! The homeserver and its OAuth server: finding them, signing in, devices and keys.

mod api;
mod devices;
mod discovery;
mod grant;
mod keys;
mod oauth;

pub use self::oauth::ClientMetadata;
pub(crate) use self::{
    api::{Api, TokenSource},
    devices::{DeviceCheck, check_own_device_id, random_device_id},
    discovery::{ServerAddress, locate, name_leads_to},
    grant::{Grant, TokenPoll, Tokens, authorization_expired, declined},
    keys::{CurrentBackup, PublishedKeys},
    oauth::{OauthClient, OauthServer},
};
