//! Cross-signing a device whose SDK has uploaded its own keys.

use std::time::Duration;

use tokio::time::{Instant, sleep};

use crate::{
    base::{
        encoding::{key_from_pasted_base64, trim_blanks},
        error::{Result, error},
    },
    homeserver::{
        api::Api,
        keys::{
            KeyComparison, PublishedDevice, PublishedKeys, keys_not_shown, no_cross_signing,
            stale_signature, upload_signature,
        },
    },
    keys::{secrets::Secrets, signing::DeviceKeys},
    session::stored::Identity,
};

/// How long the SDK gets for its upload, and then the server to show the signature.
const PATIENCE: Duration = Duration::from_secs(10);
const POLL_INTERVAL: Duration = Duration::from_millis(300);

/// Succeeds only once the server shows the whole chain that other devices check: from the master key,
/// through the self-signing key, to the app's own key. That it took the signature proves nothing.
pub(super) async fn cross_sign(
    api: &Api,
    identity: &Identity,
    secrets: &Secrets,
    ed25519_key: &str,
) -> Result<()> {
    let Identity { user_id, device_id, .. } = identity;
    let own_key =
        key_from_pasted_base64(trim_blanks(ed25519_key).trim_start_matches("ed25519:"))
            .ok_or_else(|| error!(InvalidInput, "The Ed25519 key is not 32 bytes in base64."))?;
    let mut signed_at: Option<Instant> = None;
    let started = Instant::now();
    loop {
        let published = PublishedKeys::fetch(api, user_id, device_id).await?;
        let keys = own_keys_among(&published, secrets, &own_key)?;
        if keys.is_some() && published.device_is_signed_with(secrets) {
            return Ok(());
        }
        match (keys, signed_at) {
            (Some(keys), None) => {
                let signed = keys.signed_only_by(secrets.self_signer());
                upload_signature(api, user_id, device_id, signed).await?;
                signed_at = Some(Instant::now());
            }
            _ if signed_at.unwrap_or(started).elapsed() < PATIENCE => sleep(POLL_INTERVAL).await,
            _ if published.device_has_stale_signature(secrets) => return Err(stale_signature()),
            (_, Some(_)) => {
                return Err(error!(Server, "The server took the signature, but does not show it."));
            }
            (None, None) => {
                let sentence =
                    "The server has no keys for this device. Let the SDK upload them first.";
                return Err(error!(DeviceNotFound, sentence));
            }
        }
    }
}

/// The device's keys, if they are uploaded. The server's word is not enough to sign them: the app's
/// own key must have signed all that they say.
fn own_keys_among<'a>(
    published: &'a PublishedKeys,
    secrets: &Secrets,
    own_key: &[u8; 32],
) -> Result<Option<&'a DeviceKeys>> {
    match published.compare(secrets) {
        KeyComparison::Same => {}
        KeyComparison::Different => {
            return Err(error!(SecretsMismatch, "The cross-signing keys are not this account's."));
        }
        KeyComparison::NonePublished => return Err(no_cross_signing()),
        KeyComparison::Unknown => return Err(keys_not_shown()),
    }
    match &published.device {
        PublishedDevice::NotUploaded => Ok(None),
        PublishedDevice::Valid(keys) if keys.have_ed25519_key(own_key) => Ok(Some(keys)),
        PublishedDevice::Valid(_) | PublishedDevice::Invalid => {
            let sentence =
                "The server's keys for this device are not the app's, so they were not signed.";
            Err(error!(Insecure, sentence))
        }
    }
}
