//! The account data in which a client has stored the account's first secrets.
//!
//! It is encrypted when first asked for, which keeps a new server cheap.

use std::collections::BTreeMap;

use aes::Aes256;
use ctr::{
    Ctr128BE,
    cipher::{KeyIvInit, StreamCipher},
};
use hkdf::Hkdf;
use hmac::{Hmac, KeyInit, Mac};
use serde_json::{Value, json};
use sha2::{Sha256, Sha512};
use vodozemac::base64_encode;

use super::ids::{random_bytes, random_id};

/// Has characters that a URL's path must escape, as the IDs of some clients do.
const KEY_ID: &str = "kit/key+1=";
/// Clients use 500,000, which would make tests slow.
const ITERATIONS: u32 = 100;

pub(super) struct SecretStorage {
    pub passphrase: String,
    salt: String,
    /// A secrets bundle.
    secrets: Value,
    account_data: Option<BTreeMap<String, Value>>,
}

impl SecretStorage {
    pub fn new(secrets: Value) -> Self {
        let passphrase = format!("passphrase of {}", random_id::<8>());
        Self { passphrase, salt: random_id::<32>(), secrets, account_data: None }
    }

    /// In groups of four, as clients show it.
    pub fn recovery_key(&self) -> String {
        let mut bytes = [&[0x8b, 0x01], self.key().as_slice()].concat();
        bytes.push(bytes.iter().fold(0, |parity, byte| parity ^ byte));
        let symbols = bs58::encode(bytes).into_vec();
        symbols.chunks(4).map(String::from_utf8_lossy).collect::<Vec<_>>().join(" ")
    }

    pub fn account_data(&mut self) -> &mut BTreeMap<String, Value> {
        let data = self.account_data.take().unwrap_or_else(|| self.encrypt_all());
        self.account_data.insert(data)
    }

    fn key(&self) -> [u8; 32] {
        let (passphrase, salt) = (self.passphrase.as_bytes(), self.salt.as_bytes());
        pbkdf2::pbkdf2_hmac_array::<Sha512, 32>(passphrase, salt, ITERATIONS)
    }

    fn encrypt_all(&self) -> BTreeMap<String, Value> {
        let key = self.key();
        let check = encrypt(&key, "", &[0; 32]);
        let description = json!({
            "algorithm": "m.secret_storage.v1.aes-hmac-sha2",
            "passphrase": { "algorithm": "m.pbkdf2", "salt": self.salt, "iterations": ITERATIONS },
            "iv": check["iv"],
            "mac": check["mac"],
        });
        let mut data = BTreeMap::from([
            ("m.secret_storage.default_key".to_owned(), json!({ "key": KEY_ID })),
            (format!("m.secret_storage.key.{KEY_ID}"), description),
        ]);
        for (name, place) in [
            ("m.cross_signing.master", "/cross_signing/master_key"),
            ("m.cross_signing.self_signing", "/cross_signing/self_signing_key"),
            ("m.cross_signing.user_signing", "/cross_signing/user_signing_key"),
            ("m.megolm_backup.v1", "/backup/key"),
        ] {
            if let Some(secret) = self.secrets.pointer(place).and_then(Value::as_str) {
                let encrypted = encrypt(&key, name, secret.as_bytes());
                data.insert(name.to_owned(), json!({ "encrypted": { KEY_ID: encrypted } }));
            }
        }
        data
    }
}

fn encrypt(key: &[u8; 32], name: &str, secret: &[u8]) -> Value {
    let mut keys = [0; 64];
    let hkdf = Hkdf::<Sha256>::new(Some(&[0; 32]), key);
    hkdf.expand(name.as_bytes(), &mut keys).expect("HKDF gives 64 bytes");
    let mut iv = random_bytes::<16>();
    iv[8] &= 0x7f;
    let mut ciphertext = secret.to_vec();
    let cipher = Ctr128BE::<Aes256>::new_from_slices(&keys[..32], &iv);
    cipher.expect("the sizes are AES-256's").apply_keystream(&mut ciphertext);
    let mac = Hmac::<Sha256>::new_from_slice(&keys[32..]).expect("HMAC takes any key");
    let mac = mac.chain_update(&ciphertext).finalize().into_bytes();
    json!({
        "iv": base64_encode(iv),
        "ciphertext": base64_encode(ciphertext),
        "mac": base64_encode(mac),
    })
}
