//! Matrix's signed JSON, for the keys of a device or an account.

use ed25519_dalek::{Signature, Signer, SigningKey, VerifyingKey};
use serde_json::{Map, Value};
use zeroize::Zeroizing;

use crate::base::{
    encoding::{
        Fields, Json, from_base64, key_from_base64, key_from_pasted_base64, object, to_base64,
        trim_blanks,
    },
    error::{Result, error},
};

/// Canonical JSON has integers up to this size, and no other numbers.
const MAX_CANONICAL_INTEGER: u64 = (1 << 53) - 1;

/// A `device_keys` object in canonical JSON, whose own signature has been checked.
pub(crate) struct DeviceKeys(Value);

impl DeviceKeys {
    /// Also takes the whole body of a `/keys/upload` request, as crypto stores hand that out.
    pub(crate) fn parse(json: &str) -> Result<Self> {
        let parsed = Json::parse_object(trim_blanks(json).as_bytes());
        Self::from_value(parsed.get("device_keys").unwrap_or(&parsed))
    }

    pub(crate) fn from_value(value: &Value) -> Result<Self> {
        let keys = Self(value.clone());
        let sentence = if !has_only_canonical_numbers(&signed_part(value)) {
            "The device keys hold a fraction, or an integer of 2^53 or more. Canonical JSON has no \
             such numbers."
        } else if keys.own_key().and_then(|(id, key)| verify(value, &id, &key)).is_none() {
            "The device keys are not a device_keys object signed by its own Ed25519 key."
        } else {
            return Ok(keys);
        };
        Err(error!(InvalidInput, sentence))
    }

    /// Whether the device's own key, which has signed all the rest, is this one.
    pub(crate) fn have_ed25519_key(&self, key: &[u8; 32]) -> bool {
        self.own_key().is_some_and(|(_, own)| own.as_bytes() == key)
    }

    fn own_key(&self) -> Option<(String, VerifyingKey)> {
        let id = format!("ed25519:{}", self.0.text("device_id")?);
        let key = key_from_base64(self.0.field("keys").text(&id)?)?;
        Some((id, VerifyingKey::from_bytes(&key).ok()?))
    }

    pub(crate) fn belong_to(&self, user_id: &str, device_id: &str) -> bool {
        self.0.text("user_id") == Some(user_id) && self.0.text("device_id") == Some(device_id)
    }

    pub(crate) fn are_signed_by(&self, key: &VerifyingKey) -> bool {
        is_cross_signed_by(&self.0, key)
    }

    /// Whether they bear a signature in this key's name, valid or not.
    pub(crate) fn name_as_signer(&self, key: &VerifyingKey) -> bool {
        signature_in(&self.0, &cross_signing_key_id(key)).is_some()
    }

    pub(crate) fn signed_by(mut self, key: &SigningKey) -> Value {
        let signature = self.signature_of(key);
        if let Some(signatures) = self.user_signatures() {
            signatures.insert(cross_signing_key_id(&key.verifying_key()), signature.into());
        }
        self.0
    }

    /// The keys with no signature but this one, as `/keys/signatures/upload` wants them.
    pub(crate) fn signed_only_by(&self, key: &SigningKey) -> Value {
        let user_id = self.0.text("user_id").unwrap_or_default();
        let id = cross_signing_key_id(&key.verifying_key());
        let signatures = object([(user_id, object([(&id, self.signature_of(key).into())]))]);
        let mut keys = signed_part(&self.0);
        if let Some(fields) = keys.as_object_mut() {
            fields.insert("signatures".to_owned(), signatures);
        }
        keys
    }

    fn signature_of(&self, key: &SigningKey) -> String {
        to_base64(&key.sign(signed_part(&self.0).to_string().as_bytes()).to_bytes())
    }

    fn user_signatures(&mut self) -> Option<&mut Map<String, Value>> {
        let user_id = self.0.text("user_id")?.to_owned();
        self.0.get_mut("signatures")?.get_mut(user_id)?.as_object_mut()
    }
}

/// Whether a device's keys, or a cross-signing key, bear a valid signature by this cross-signing key.
pub(crate) fn is_cross_signed_by(signed: &Value, key: &VerifyingKey) -> bool {
    verify(signed, &cross_signing_key_id(key), key).is_some()
}

fn verify(signed: &Value, key_id: &str, key: &VerifyingKey) -> Option<()> {
    let signature = from_base64(signature_in(signed, key_id)?.as_bytes())?;
    let signature = Signature::from_slice(&signature).ok()?;
    key.verify_strict(signed_part(signed).to_string().as_bytes(), &signature).ok()
}

fn signature_in<'a>(signed: &'a Value, key_id: &str) -> Option<&'a str> {
    signed.field("signatures").field(signed.text("user_id")?).text(key_id)
}

/// In the order that is signed.
fn signed_part(signed: &Value) -> Value {
    let mut value = signed.clone();
    if let Some(fields) = value.as_object_mut() {
        fields.remove("signatures");
        fields.remove("unsigned");
    }
    // Another crate in the app may have turned on serde_json's `preserve_order`.
    value.sort_all_objects();
    value
}

fn cross_signing_key_id(key: &VerifyingKey) -> String {
    format!("ed25519:{}", to_base64(key.as_bytes()))
}

fn has_only_canonical_numbers(value: &Value) -> bool {
    match value {
        Value::Number(number) => {
            number.as_i64().is_some_and(|integer| integer.unsigned_abs() <= MAX_CANONICAL_INTEGER)
        }
        Value::Array(items) => items.iter().all(has_only_canonical_numbers),
        Value::Object(fields) => fields.values().all(has_only_canonical_numbers),
        _ => true,
    }
}

pub(super) fn private_key(name: &str, base64: &str) -> Result<Zeroizing<[u8; 32]>> {
    key_from_pasted_base64(base64).ok_or_else(|| {
        error!(InvalidInput, format!("The {name} is missing, or is not 32 bytes in base64."))
    })
}
