//! The account's cross-signing keys and key backup.
//!
//! Public keys are derived when first asked for, which keeps a new server cheap.

use serde_json::{Value, json};
use vodozemac::{Curve25519PublicKey, Curve25519SecretKey, Ed25519SecretKey, base64_encode};

use super::ids::random_bytes;
use crate::signing::sign;

const BACKUP_ALGORITHM: &str = "m.megolm_backup.v1.curve25519-aes-sha2";

pub(super) struct CrossSigning {
    master: [u8; 32],
    self_signing: [u8; 32],
    user_signing: [u8; 32],
    published: Option<Value>,
}

impl CrossSigning {
    pub fn new() -> Self {
        Self {
            master: random_bytes(),
            self_signing: random_bytes(),
            user_signing: random_bytes(),
            published: None,
        }
    }

    /// Keys that a client has made, and never uploaded.
    pub fn unpublished() -> Self {
        Self { published: Some(json!({})), ..Self::new() }
    }

    pub fn sign_device(&self, keys: &mut Value, user_id: &str) {
        let key = Ed25519SecretKey::from_slice(&self.self_signing);
        sign(keys, user_id, &key.public_key().to_base64(), &key);
    }

    pub fn secrets(&self) -> Value {
        json!({
            "master_key": base64_encode(self.master),
            "self_signing_key": base64_encode(self.self_signing),
            "user_signing_key": base64_encode(self.user_signing),
        })
    }

    /// The public keys, in the shape of a `/keys/device_signing/upload` request.
    pub fn published(&mut self, user_id: &str) -> &mut Value {
        self.published.get_or_insert_with(|| {
            let master = Ed25519SecretKey::from_slice(&self.master);
            let subkey = |seed: &[u8; 32], usage: &str| {
                let mut key = describe(user_id, usage, &Ed25519SecretKey::from_slice(seed));
                sign(&mut key, user_id, &master.public_key().to_base64(), &master);
                key
            };
            json!({
                "master_key": describe(user_id, "master", &master),
                "self_signing_key": subkey(&self.self_signing, "self_signing"),
                "user_signing_key": subkey(&self.user_signing, "user_signing"),
            })
        })
    }
}

fn describe(user_id: &str, usage: &str, key: &Ed25519SecretKey) -> Value {
    let public = key.public_key().to_base64();
    json!({ "user_id": user_id, "usage": [usage], "keys": { format!("ed25519:{public}"): public } })
}

pub(super) struct Backup {
    pub version: u32,
    key: [u8; 32],
}

impl Backup {
    pub fn new(version: u32) -> Self {
        let key = random_bytes();
        Self { version, key }
    }

    pub fn secrets(&self) -> Value {
        json!({
            "algorithm": BACKUP_ALGORITHM,
            "key": base64_encode(self.key),
            "backup_version": self.version.to_string(),
        })
    }

    pub fn published(&self) -> Value {
        let public = Curve25519PublicKey::from(&Curve25519SecretKey::from_slice(&self.key));
        json!({
            "algorithm": BACKUP_ALGORITHM,
            "auth_data": { "public_key": public.to_base64(), "signatures": {} },
            "version": self.version.to_string(),
            "count": 0,
            "etag": "0",
        })
    }
}
