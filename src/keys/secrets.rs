//! The account's end-to-end encryption secrets.

use std::{fmt, sync::Arc};

use ed25519_dalek::{SigningKey, VerifyingKey};
use serde_json::Value;
use zeroize::Zeroizing;

use crate::{
    base::{
        encoding::{Fields, Json, object, to_base64, trim_blanks},
        error::{LoginError, Result, error},
    },
    keys::{
        backup_key::BackupKey,
        signing::{DeviceKeys, private_key},
    },
};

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
        let bundle = Json::parse_object(trim_blanks(&Zeroizing::new(json)).as_bytes());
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
        Ok(DeviceKeys::parse(&device_keys_json)?.signed_by(&self.self_signing).to_string())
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

    pub(crate) fn public_master_key(&self) -> VerifyingKey {
        self.master.verifying_key()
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
