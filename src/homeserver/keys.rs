//! The account's public keys and key backup, and the upload of a device's keys.

use serde_json::Value;

use super::Api;
use crate::{
    BackupKey, Secrets,
    encoding::{Fields, key_from_base64, object},
    error::Result,
    signing::DeviceKeys,
};

/// The account's public cross-signing keys, and one device's keys.
pub(crate) struct PublishedKeys {
    cross_signing: [Option<[u8; 32]>; 3],
    device: Option<DeviceKeys>,
}

impl PublishedKeys {
    pub(crate) async fn fetch(api: &Api, user_id: &str, device_id: &str) -> Result<Self> {
        let query = object([("device_keys", object([(user_id, [device_id].as_slice().into())]))]);
        let response =
            api.fetch(api.request("POST", "keys/query", "key query").json(query)).await?;
        let of_user = |kind| response.json.field(kind).field(user_id);
        let device = DeviceKeys::from_value(of_user("device_keys").field(device_id));
        Ok(Self {
            cross_signing: ["master_keys", "self_signing_keys", "user_signing_keys"]
                .map(|kind| only_key(of_user(kind))),
            device: device.filter(|keys| keys.belong_to(user_id, device_id)),
        })
    }

    pub(crate) fn are_those_of(&self, secrets: &Secrets) -> bool {
        self.cross_signing == secrets.public_keys().map(Some)
    }

    pub(crate) fn device_is_signed_with(&self, secrets: &Secrets) -> bool {
        self.device
            .as_ref()
            .is_some_and(|keys| keys.are_signed_by(&secrets.self_signer().verifying_key()))
    }
}

fn only_key(cross_signing_key: &Value) -> Option<[u8; 32]> {
    let keys = cross_signing_key.field("keys").as_object().filter(|keys| keys.len() == 1)?;
    key_from_base64(keys.values().next()?.as_str()?).map(|key| *key)
}

/// The backup that the server has now, or null if it has none.
pub(crate) struct CurrentBackup(Value);

impl CurrentBackup {
    pub(crate) async fn fetch(api: &Api) -> Result<Self> {
        let response = api.send(api.request("GET", "room_keys/version", "key backup")).await?;
        if response.is_success() && response.json.is_object() {
            Ok(Self(response.json.0.clone()))
        } else if response.is_matrix_not_found() {
            Ok(Self(Value::Null))
        } else {
            Err(response.unusable())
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
}

impl Api {
    pub(crate) async fn upload_device_keys(&self, device_keys: Value) -> Result<()> {
        let request = self.request("POST", "keys/upload", "key upload");
        self.fetch(request.json(object([("device_keys", device_keys)]))).await.map(drop)
    }
}
