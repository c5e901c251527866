//! The account's public keys, stored keys and key backup, and the upload of a device's keys and signatures.

use std::sync::Arc;

use serde_json::Value;
use url::form_urlencoded::byte_serialize;

use crate::{
    base::{
        encoding::{Fields, Json, key_from_base64, object},
        error::{LoginError, Result, error},
    },
    homeserver::api::Api,
    keys::{
        backup_key::BackupKey,
        secrets::Secrets,
        signing::{DeviceKeys, is_cross_signed_by},
    },
};

/// The account's public cross-signing keys, and one device's keys.
pub(crate) struct PublishedKeys {
    /// The master, self-signing and user-signing keys. Null where the reply has none.
    cross_signing: [Value; 3],
    /// The reply lists the user and no failure, so that what it leaves out does not exist.
    is_complete: bool,
    pub(crate) device: PublishedDevice,
}

/// How some secrets compare with the cross-signing keys that the account publishes.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum KeyComparison {
    Same,
    Different,
    NonePublished,
    /// The reply is incomplete, or lacks the master key's signature.
    Unknown,
}

pub(crate) enum PublishedDevice {
    NotUploaded,
    /// They are not signed by their own key, or name another user or device.
    Invalid,
    Valid(DeviceKeys),
}

impl PublishedKeys {
    pub(crate) async fn fetch(api: &Api, user_id: &str, device_id: &str) -> Result<Self> {
        let query = object([("device_keys", object([(user_id, [device_id].as_slice().into())]))]);
        let request = api.request("POST", "keys/query", "key query").json(query);
        let response = api.fetch(request, "device_keys").await?;
        let of_user = |kind| response.json.field(kind).field(user_id);
        let listed = of_user("device_keys").field(device_id);
        let device = match DeviceKeys::from_value(listed) {
            Ok(keys) if keys.belong_to(user_id, device_id) => PublishedDevice::Valid(keys),
            _ if listed.field("keys").is_null() => PublishedDevice::NotUploaded,
            _ => PublishedDevice::Invalid,
        };
        let kinds = ["master_keys", "self_signing_keys", "user_signing_keys"];
        let has_failures =
            response.json.field("failures").as_object().is_some_and(|it| !it.is_empty());
        let is_complete = of_user("device_keys").is_object() && !has_failures;
        Ok(Self { cross_signing: kinds.map(|kind| of_user(kind).clone()), is_complete, device })
    }

    /// For the cross-signing keys alone. A query that names no device would get every device's keys.
    pub(crate) async fn fetch_for_account(api: &Api, user_id: &str) -> Result<Self> {
        Self::fetch(api, user_id, "NO_DEVICE").await
    }

    /// Whether the account is known to have published no cross-signing keys.
    pub(crate) fn are_none(&self) -> bool {
        self.is_complete && self.cross_signing.iter().all(Value::is_null)
    }

    pub(crate) fn compare(&self, secrets: &Secrets) -> KeyComparison {
        let [_, self_signing, _] = &self.cross_signing;
        let mut pairs = self.cross_signing.iter().map(only_key).zip(secrets.public_keys());
        if self.are_none() {
            KeyComparison::NonePublished
        } else if pairs.any(|(published, own)| published.map_or(self.is_complete, |key| key != own))
        {
            KeyComparison::Different
        } else if self.are_those_of(secrets)
            && is_cross_signed_by(self_signing, &secrets.public_master_key())
        {
            KeyComparison::Same
        } else {
            KeyComparison::Unknown
        }
    }

    fn are_those_of(&self, secrets: &Secrets) -> bool {
        self.cross_signing.each_ref().map(only_key) == secrets.public_keys().map(Some)
    }

    pub(crate) fn device_is_signed_with(&self, secrets: &Secrets) -> bool {
        let signer = secrets.self_signer().verifying_key();
        matches!(&self.device, PublishedDevice::Valid(keys) if keys.are_signed_by(&signer))
    }

    /// Whether the self-signing key's signature is there, but is not one of the device's present keys.
    pub(crate) fn device_has_stale_signature(&self, secrets: &Secrets) -> bool {
        let signer = secrets.self_signer().verifying_key();
        matches!(&self.device, PublishedDevice::Valid(keys)
            if keys.name_as_signer(&signer) && !keys.are_signed_by(&signer))
    }
}

pub(crate) fn no_cross_signing() -> LoginError {
    error!(SecretsMismatch, "The account has published no cross-signing keys.")
        .because("no_cross_signing")
}

pub(crate) fn keys_not_shown() -> LoginError {
    error!(
        Server,
        "The server does not show all of the account's cross-signing keys and signatures."
    )
}

/// Synapse keeps a removed device's signature, serves it with the ID's next keys, and takes no other.
pub(crate) fn stale_signature() -> LoginError {
    let sentence = "The server shows the signature of an earlier device that had this ID, so this \
                    device is not verified. Sign in with a new device ID.";
    error!(Server, sentence).because("stale_signature")
}

fn only_key(cross_signing_key: &Value) -> Option<[u8; 32]> {
    let keys = cross_signing_key.field("keys").as_object().filter(|keys| keys.len() == 1)?;
    key_from_base64(keys.values().next()?.as_str()?).map(|key| *key)
}

/// The description of the backup that the server has now, or null if it has none.
pub(crate) struct CurrentBackup(pub(crate) Value);

impl CurrentBackup {
    pub(crate) async fn fetch(api: &Api) -> Result<Self> {
        let response = api.send(api.request("GET", "room_keys/version", "key backup")).await?;
        if response.is_success() && response.json.text("version").is_some() {
            Ok(Self(response.json.0.clone()))
        } else if response.is_matrix_not_found() {
            Ok(Self(Value::Null))
        } else {
            Err(response.unusable_field("version"))
        }
    }

    /// `None` if that cannot be told, because the algorithm is unknown.
    pub(crate) fn opens_with(&self, key: &BackupKey) -> Option<bool> {
        if self.0.text("version") != Some(&key.version())
            || self.0.text("algorithm") != Some(&key.algorithm())
        {
            return Some(false);
        }
        let published = self.0.field("auth_data").text("public_key").and_then(key_from_base64);
        Some(published.as_deref() == Some(&key.public_key()?))
    }

    /// This backup's key, if that is what the private key in base64 is.
    pub(crate) fn opened_by(&self, private_key: &str) -> Option<Arc<BackupKey>> {
        let version = self.0.text("version")?.to_owned();
        let key = BackupKey::curve25519(version, private_key.to_owned()).ok()?;
        self.opens_with(&key)?.then(|| key.described_as(&self.0))
    }
}

/// One item of the account data, where secret storage lives. Null if the account has no such item.
pub(crate) async fn account_data(api: &Api, user_id: &str, kind: &str) -> Result<Json> {
    // A form's encoding is a path segment's, but for the space.
    let [user_id, kind] = [user_id, kind]
        .map(|text| byte_serialize(text.as_bytes()).collect::<String>().replace('+', "%20"));
    let path = format!("user/{user_id}/account_data/{kind}");
    let response = api.send(api.request("GET", &path, "account data")).await?;
    if response.is_success() && response.json.is_object() {
        Ok(response.json)
    } else if response.is_matrix_not_found() {
        Ok(Json(Value::Null))
    } else if response.errcode() == Some("M_FORBIDDEN") {
        Err(response.unusable().and_sentence("The access token may be another user's."))
    } else {
        Err(response.unusable())
    }
}

pub(crate) async fn upload_device_keys(api: &Api, device_keys: Value) -> Result<()> {
    let body = object([("device_keys", device_keys)]);
    let request = api.request("POST", "keys/upload", "key upload").json(body);
    api.fetch(request, "one_time_key_counts").await.map(drop)
}

/// For keys that are on the server already. Some servers ignore a second upload of the keys themselves.
pub(crate) async fn upload_signature(
    api: &Api,
    user_id: &str,
    device_id: &str,
    signed_keys: Value,
) -> Result<()> {
    let body = object([(user_id, object([(device_id, signed_keys)]))]);
    let request = api.request("POST", "keys/signatures/upload", "signature upload").json(body);
    let response = api.send(request).await?;
    if !(response.is_success() && response.json.is_object()) {
        return Err(response.unusable());
    }
    if !response.json.field("failures").field(user_id).field(device_id).is_null() {
        return Err(response.blame(error!(Server, "The server refused the device's signature.")));
    }
    Ok(())
}
