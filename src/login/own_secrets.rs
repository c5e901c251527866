//! Whether the existing device's secrets are still the account's.

use std::time::Duration;

use tokio::time::timeout;

use crate::{
    base::error::{Result, error},
    homeserver::{
        api::Api,
        keys::{KeyComparison, PublishedKeys, no_cross_signing},
    },
    keys::secrets::Secrets,
};

/// The login's own time is short, and the new device checks the secrets again.
const PATIENCE: Duration = Duration::from_secs(5);

/// Fails only on the homeserver's word. Without one, the login goes on.
pub(super) async fn check(api: &Api, user_id: &str, secrets: &Secrets) -> Result<()> {
    let Ok(Ok(published)) = timeout(PATIENCE, PublishedKeys::fetch_for_account(api, user_id)).await
    else {
        return Ok(());
    };
    match published.compare(secrets) {
        KeyComparison::Same | KeyComparison::Unknown => Ok(()),
        KeyComparison::NonePublished => Err(no_cross_signing()),
        KeyComparison::Different => {
            let sentence = "This device's cross-signing keys are not those that the account has \
                            now. Verify this device again.";
            Err(error!(SecretsMismatch, sentence).because("own_secrets_stale"))
        }
    }
}
