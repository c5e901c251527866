//! The account's end-to-end encryption secrets.

use std::{fmt, sync::Arc};

use ed25519_dalek::SigningKey;
use serde_json::Value;
use zeroize::Zeroizing;

use crate::{
    encoding::{Fields, Json, key_from_base64, object, to_base64},
    error::{LoginError, Result, error},
    signing,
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
}

#[uniffi::export]
impl BackupKey {
    /// Takes the backup's algorithm and version as the server gives them, and the private key in base64.
    #[uniffi::constructor]
    pub fn new(algorithm: String, version: String, key: String) -> Result<Arc<Self>, LoginError> {
        let key = Zeroizing::new(key);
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
        Ok(Arc::new(Self { algorithm, version, key }))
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
}

impl BackupKey {
    /// `None` if the bundle has no backup.
    pub(crate) fn from_bundle(bundle: &Value) -> Option<Result<Arc<Self>>> {
        let backup = Some(bundle.field("backup")).filter(|backup| !backup.is_null())?;
        let field = |name| backup.text(name).unwrap_or_default().to_owned();
        Some(Self::new(field("algorithm"), field("backup_version"), field("key")))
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

/// The three private cross-signing keys, and the backup key if there is one. They never print
/// themselves, and are wiped when freed.
#[derive(uniffi::Object)]
pub struct Secrets {
    master: SigningKey,
    self_signing: SigningKey,
    user_signing: SigningKey,
    backup: Option<Arc<BackupKey>>,
}

#[uniffi::export]
impl Secrets {
    /// Takes each private key as 32 bytes in base64.
    #[uniffi::constructor(default(backup))]
    pub fn new(
        master_key: String,
        self_signing_key: String,
        user_signing_key: String,
        backup: Option<Arc<BackupKey>>,
    ) -> Result<Arc<Self>, LoginError> {
        let [master, self_signing, user_signing] =
            [master_key, self_signing_key, user_signing_key].map(Zeroizing::new);
        let signing_key =
            |name, key| private_key(name, key).map(|key| SigningKey::from_bytes(&key));
        Ok(Arc::new(Self {
            master: signing_key("master key", &master)?,
            self_signing: signing_key("self-signing key", &self_signing)?,
            user_signing: signing_key("user-signing key", &user_signing)?,
            backup,
        }))
    }

    /// Reads the secrets bundle that matrix-sdk-crypto exports.
    #[uniffi::constructor]
    pub fn from_json(json: String) -> Result<Arc<Self>, LoginError> {
        let bundle = Json::parse_object(Zeroizing::new(json).as_bytes());
        if bundle.is_null() {
            return Err(error!(InvalidInput, "The secrets bundle is not a JSON object."));
        }
        Self::from_bundle(&bundle, BackupKey::from_bundle(&bundle).transpose()?)
    }

    /// The secrets bundle that matrix-sdk-crypto imports.
    pub fn to_json(&self) -> String {
        String::from_utf8_lossy(&self.to_bundle().to_bytes()).into_owned()
    }

    /// The private master key, in unpadded base64.
    pub fn master_key(&self) -> String {
        to_base64(self.master.as_bytes())
    }

    /// The private self-signing key, in unpadded base64.
    pub fn self_signing_key(&self) -> String {
        to_base64(self.self_signing.as_bytes())
    }

    /// The private user-signing key, in unpadded base64.
    pub fn user_signing_key(&self) -> String {
        to_base64(self.user_signing.as_bytes())
    }

    /// The key of the account's key backup.
    pub fn backup(&self) -> Option<Arc<BackupKey>> {
        self.backup.clone()
    }

    /// Adds the self-signing key's signature to self-signed `device_keys` JSON, for an app that
    /// uploads its own keys.
    pub fn sign_device_keys(&self, device_keys_json: String) -> Result<String, LoginError> {
        Ok(signing::DeviceKeys::parse(&device_keys_json)?.signed_by(&self.self_signing).to_string())
    }
}

impl Secrets {
    pub(crate) fn from_bundle(bundle: &Value, backup: Option<Arc<BackupKey>>) -> Result<Arc<Self>> {
        let key = |name| bundle.field("cross_signing").text(name).unwrap_or_default().to_owned();
        Self::new(key("master_key"), key("self_signing_key"), key("user_signing_key"), backup)
    }

    pub(crate) fn to_bundle(&self) -> Json {
        let cross_signing = object([
            ("master_key", self.master_key().into()),
            ("self_signing_key", self.self_signing_key().into()),
            ("user_signing_key", self.user_signing_key().into()),
        ]);
        let backup = self.backup.as_ref().map(|backup| {
            object([
                ("algorithm", backup.algorithm().into()),
                ("backup_version", backup.version().into()),
                ("key", backup.key().into()),
            ])
        });
        Json(object([("cross_signing", cross_signing), ("backup", backup.into())]))
    }

    pub(crate) fn self_signer(&self) -> &SigningKey {
        &self.self_signing
    }

    /// The master, self-signing and user-signing public keys.
    pub(crate) fn public_keys(&self) -> [[u8; 32]; 3] {
        [&self.master, &self.self_signing, &self.user_signing]
            .map(|key| key.verifying_key().to_bytes())
    }
}

impl fmt::Debug for Secrets {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Secrets").field("backup", &self.backup).finish_non_exhaustive()
    }
}

fn private_key(name: &str, base64: &str) -> Result<Zeroizing<[u8; 32]>> {
    key_from_base64(base64.trim()).ok_or_else(|| {
        error!(InvalidInput, format!("The {name} is missing, or is not 32 bytes in base64."))
    })
}
