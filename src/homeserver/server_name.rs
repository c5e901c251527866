//! Where the server name in a user ID leads.

use std::time::Duration;

use tokio::time::timeout;
use url::Url;

use crate::{
    address::{server::ServerAddress, url::is_same_place},
    base::runtime::boxed,
    homeserver::{
        discovery::{expect_homeserver, locate},
        well_known::{self, Patience, WellKnown},
    },
    http::client::Http,
};

/// How long showing a code may wait to learn where the server's name leads.
const CODE_TIMEOUT: Duration = Duration::from_secs(1);
/// How long the account's confirmation may wait for the same.
const CONFIRMATION_TIMEOUT: Duration = Duration::from_secs(8);

/// Whether a device that reads the name in a code is sure to come to this homeserver. It would
/// follow a well-known that names another, even on the homeserver's own host.
pub(crate) async fn may_stand_in_a_code(http: &Http, root: &Url, homeserver: &Url) -> bool {
    match timeout(CODE_TIMEOUT, well_known::fetch(http, root, Patience::Hurried)).await {
        Ok(Ok((_, WellKnown::Names(url)) | (url, WellKnown::NotFound | WellKnown::Absent))) => {
            is_same_place(&url, homeserver)
        }
        // The other device may be able to read what this one cannot.
        _ => false,
    }
}

/// Whether the name belongs to this very homeserver. Any server can claim any user ID, so only the
/// name's own site can say so. False if it does not answer.
pub(crate) async fn leads_to(http: &Http, root: &Url, homeserver: &Url) -> bool {
    if is_same_place(root, homeserver) {
        return true;
    }
    let name = ServerAddress::Name(root.clone());
    let found = locate(http, &name, |url| match is_same_place(&url, homeserver) {
        true => boxed(std::future::ready(Ok(()))),
        false => expect_homeserver(http, url),
    });
    matches!(timeout(CONFIRMATION_TIMEOUT, found).await, Ok(Ok((url, ()))) if is_same_place(&url, homeserver))
}
