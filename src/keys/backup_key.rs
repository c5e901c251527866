//! The key of the account's key backup.

use std::{fmt, sync::Arc};

use serde_json::Value;
use zeroize::Zeroizing;

use crate::{
    base::{
        encoding::{Fields, key_from_base64, to_base64, trim_blanks},
        error::{LoginError, Result, error},
    },
    keys::signing::private_key,
};

const CURVE25519_BACKUP: &str = "m.megolm_backup.v1.curve25519-aes-sha2";
/// Keeps the encrypted bundle well inside a rendezvous slot.
const MAX_BACKUP_FIELD_BYTES: usize = 512;

/// The decryption key of a server-side key backup. It never prints itself, and is wiped when freed.
#[derive(uniffi::Object)]
pub struct BackupKey {
    algorithm: String,
    version: String,
    key: Zeroizing<String>,
    description: Option<String>,
}

#[uniffi::export]
impl BackupKey {
    /// Takes the backup's algorithm and version as the server gives them, and the private key in base64.
    #[uniffi::constructor]
    pub fn new(algorithm: String, version: String, key: String) -> Result<Arc<Self>, LoginError> {
        let key = Zeroizing::new(key);
        let [algorithm, version] = [algorithm, version].map(|text| trim_blanks(&text).to_owned());
        let fits = |field: &str| (1..=MAX_BACKUP_FIELD_BYTES).contains(&field.len());
        if !(fits(&algorithm) && fits(&version) && fits(&key)) {
            let sentence =
                "The backup needs an algorithm, a version and a key, of at most 512 bytes each.";
            return Err(error!(InvalidInput, sentence));
        }
        let key = match algorithm.as_str() {
            CURVE25519_BACKUP => {
                Zeroizing::new(to_base64(private_key("backup key", &key)?.as_slice()))
            }
            _ => key,
        };
        Ok(Arc::new(Self { algorithm, version, key, description: None }))
    }

    /// A key of `m.megolm_backup.v1.curve25519-aes-sha2`, the algorithm that every SDK uses.
    #[uniffi::constructor]
    pub fn curve25519(version: String, key: String) -> Result<Arc<Self>, LoginError> {
        Self::new(CURVE25519_BACKUP.to_owned(), version, key)
    }

    /// Such as `m.megolm_backup.v1.curve25519-aes-sha2`.
    pub fn algorithm(&self) -> String {
        self.algorithm.clone()
    }

    /// The backup's version on the server.
    pub fn version(&self) -> String {
        self.version.clone()
    }

    /// The private key, in unpadded base64.
    pub fn key(&self) -> String {
        self.key.to_string()
    }

    /// The server's description of the backup, as `GET /room_keys/version` gives it. A key from a
    /// login has it. It is not part of the secrets bundle.
    pub fn backup_info_json(&self) -> Option<String> {
        self.description.clone()
    }
}

impl BackupKey {
    /// `None` if the bundle has no backup.
    pub(crate) fn from_bundle(bundle: &Value) -> Option<Result<Arc<Self>>> {
        let backup = Some(bundle.field("backup")).filter(|backup| !backup.is_null())?;
        let field = |name| backup.text(name).unwrap_or_default().to_owned();
        Some(Self::new(field("algorithm"), field("backup_version"), field("key")))
    }

    pub(crate) fn described_as(&self, description: &Value) -> Arc<Self> {
        Arc::new(Self {
            algorithm: self.algorithm(),
            version: self.version(),
            key: self.key.clone(),
            description: Some(description.to_string()),
        })
    }

    /// `None` for an algorithm that this library does not know.
    pub(crate) fn public_key(&self) -> Option<[u8; 32]> {
        let private = key_from_base64(&self.key).filter(|_| self.algorithm == CURVE25519_BACKUP)?;
        Some(x25519_dalek::PublicKey::from(&x25519_dalek::StaticSecret::from(*private)).to_bytes())
    }
}

impl fmt::Debug for BackupKey {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("BackupKey").field("version", &self.version).finish_non_exhaustive()
    }
}
