//! The account that a device is signed in to.

use url::Url;

use crate::{
    address::server::ServerAddress,
    base::{
        encoding::trim_blanks,
        error::{Result, error},
    },
};

/// The account that an existing device is signed in to.
#[derive(Clone, Debug, PartialEq, Eq, uniffi::Record)]
#[non_exhaustive]
pub struct Account {
    /// The homeserver's base URL, the only place that the access token is sent to.
    pub homeserver_url: String,
    /// Such as `@alice:example.org`.
    pub user_id: String,
}

impl Account {
    /// An account with its two required fields.
    pub fn new(homeserver_url: impl Into<String>, user_id: impl Into<String>) -> Self {
        Self { homeserver_url: homeserver_url.into(), user_id: user_id.into() }
    }

    pub(crate) fn base_url(&self) -> Result<Url> {
        match ServerAddress::parse(trim_blanks(&self.homeserver_url)) {
            Ok(ServerAddress::BaseUrl(url)) => Ok(url),
            _ => Err(error!(InvalidInput, "The account's homeserver URL is not a base URL.")),
        }
    }
}
