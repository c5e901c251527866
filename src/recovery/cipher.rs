//! `m.secret_storage.v1.aes-hmac-sha2`, as far as reading needs it.

use aes::Aes256Enc;
use ctr::{
    Ctr128BE,
    cipher::{KeyIvInit, StreamCipher},
};
use hkdf::Hkdf;
use hmac::{Hmac, KeyInit, Mac};
use serde_json::Value;
use sha2::Sha256;
use zeroize::Zeroizing;

use crate::base::encoding::{Fields, from_base64};

pub(super) const ALGORITHM: &str = "m.secret_storage.v1.aes-hmac-sha2";

/// What a recovery key spells, or a passphrase gives.
pub(super) struct StorageKey(pub(super) Zeroizing<Vec<u8>>);

impl StorageKey {
    /// Whether this is the key that the description was made for. `None` if it has no check values.
    pub(super) fn is_described_by(&self, description: &Value) -> Option<bool> {
        let (mut cipher, mac) = self.primitives("", &bytes_in(description, "iv")?)?;
        let expected = bytes_in(description, "mac")?;
        let mut zeros = [0; 32];
        cipher.try_apply_keystream(&mut zeros).ok()?;
        Some(mac.chain_update(zeros).verify_slice(&expected).is_ok())
    }

    /// `None` unless this key encrypted the secret, under this name.
    pub(super) fn decrypt(&self, name: &str, encrypted: &Value) -> Option<Zeroizing<Vec<u8>>> {
        let (mut cipher, mac) = self.primitives(name, &bytes_in(encrypted, "iv")?)?;
        let mut secret = bytes_in(encrypted, "ciphertext")?;
        mac.chain_update(&secret).verify_slice(&bytes_in(encrypted, "mac")?).ok()?;
        cipher.try_apply_keystream(&mut secret).ok()?;
        Some(secret)
    }

    fn primitives(&self, name: &str, iv: &[u8]) -> Option<(Ctr128BE<Aes256Enc>, Hmac<Sha256>)> {
        let mut keys = Zeroizing::new([0; 64]);
        Hkdf::<Sha256>::new(Some(&[0; 32]), &self.0).expand(name.as_bytes(), &mut *keys).ok()?;
        let (aes_key, mac_key) = keys.split_at(32);
        Some((Ctr128BE::new_from_slices(aes_key, iv).ok()?, Hmac::new_from_slice(mac_key).ok()?))
    }
}

fn bytes_in(object: &Value, field: &str) -> Option<Zeroizing<Vec<u8>>> {
    from_base64(object.filled_text(field)?.as_bytes())
}
