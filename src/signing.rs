//! Matrix's signed JSON, for one device's keys.

use ed25519_dalek::{Signature, Signer, SigningKey, VerifyingKey};
use serde_json::{Map, Value};

use crate::{
    encoding::{Fields, Json, from_base64, key_from_base64, to_base64},
    error::{Result, error},
};

/// A `device_keys` object whose own signature has been checked.
pub(crate) struct DeviceKeys(Value);

impl DeviceKeys {
    /// Also takes the whole body of a `/keys/upload` request, as crypto stores hand that out.
    pub(crate) fn parse(json: &str) -> Result<Self> {
        let parsed = Json::parse_object(json.as_bytes());
        Self::from_value(parsed.get("device_keys").unwrap_or(&parsed)).ok_or_else(|| {
            let sentence =
                "The device keys are not a device_keys object signed by its own Ed25519 key.";
            error!(InvalidInput, sentence)
        })
    }

    pub(crate) fn from_value(value: &Value) -> Option<Self> {
        let key_id = format!("ed25519:{}", value.text("device_id")?);
        let own_key = key_from_base64(value.field("keys").text(&key_id)?)?;
        let keys = Self(value.clone());
        keys.verify(&key_id, &VerifyingKey::from_bytes(&own_key).ok()?).map(|()| keys)
    }

    pub(crate) fn belong_to(&self, user_id: &str, device_id: &str) -> bool {
        self.0.text("user_id") == Some(user_id) && self.0.text("device_id") == Some(device_id)
    }

    pub(crate) fn are_signed_by(&self, key: &VerifyingKey) -> bool {
        self.verify(&cross_signing_key_id(key), key).is_some()
    }

    pub(crate) fn signed_by(mut self, key: &SigningKey) -> Value {
        let signature = to_base64(&key.sign(self.canonical().as_bytes()).to_bytes());
        if let Some(signatures) = self.user_signatures() {
            signatures.insert(cross_signing_key_id(&key.verifying_key()), signature.into());
        }
        self.0
    }

    fn user_signatures(&mut self) -> Option<&mut Map<String, Value>> {
        let user_id = self.0.text("user_id")?.to_owned();
        self.0.get_mut("signatures")?.get_mut(user_id)?.as_object_mut()
    }

    fn verify(&self, key_id: &str, key: &VerifyingKey) -> Option<()> {
        let signature = self.0.field("signatures").field(self.0.text("user_id")?).text(key_id)?;
        let signature = Signature::from_slice(&from_base64(signature.as_bytes())?).ok()?;
        key.verify_strict(self.canonical().as_bytes(), &signature).ok()
    }

    fn canonical(&self) -> String {
        let mut value = self.0.clone();
        if let Some(fields) = value.as_object_mut() {
            fields.remove("signatures");
            fields.remove("unsigned");
        }
        // Another crate in the app may have turned on serde_json's `preserve_order`.
        value.sort_all_objects();
        value.to_string()
    }
}

fn cross_signing_key_id(key: &VerifyingKey) -> String {
    format!("ed25519:{}", to_base64(key.as_bytes()))
}
