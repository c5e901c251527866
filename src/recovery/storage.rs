//! The account's secret storage, as encrypted for its default key.

use serde_json::Value;
use zeroize::Zeroizing;

use crate::{
    base::{
        encoding::{Fields, Json},
        error::{LoginError, Result, error},
    },
    homeserver::{api::Api, keys::account_data},
    recovery::{
        cipher::{ALGORITHM, StorageKey},
        passphrase::Derivation,
        typed_key::TypedKey,
    },
};

pub(super) struct SecretStorage {
    description: Json,
    /// The master, self-signing and user-signing keys.
    pub(super) cross_signing: [StoredSecret; 3],
    pub(super) backup: StoredSecret,
}

pub(super) struct StoredSecret {
    name: &'static str,
    /// Null if the storage has no such secret for the default key.
    encrypted: Value,
}

impl StoredSecret {
    pub(super) fn decrypt(&self, key: &StorageKey) -> Option<Zeroizing<String>> {
        let secret = key.decrypt(self.name, &self.encrypted)?;
        Some(Zeroizing::new(str::from_utf8(&secret).ok()?.to_owned()))
    }
}

impl SecretStorage {
    /// `None` if the account has none. Account data cannot be deleted, so clients empty it instead.
    pub(super) async fn fetch(api: &Api, user_id: &str) -> Result<Option<Self>> {
        let default_key = account_data(api, user_id, "m.secret_storage.default_key").await?;
        let Some(key_id) = default_key.filled_text("key") else { return Ok(None) };
        let secret = |name| async move {
            let data = account_data(api, user_id, name).await?;
            Ok(StoredSecret { name, encrypted: data.field("encrypted").field(key_id).clone() })
        };
        let description_name = format!("m.secret_storage.key.{key_id}");
        let (description, master, self_signing, user_signing, backup) = tokio::try_join!(
            account_data(api, user_id, &description_name),
            secret("m.cross_signing.master"),
            secret("m.cross_signing.self_signing"),
            secret("m.cross_signing.user_signing"),
            secret("m.megolm_backup.v1"),
        )?;
        let cross_signing = [master, self_signing, user_signing];
        match description.text("algorithm") {
            None => Ok(None),
            Some(ALGORITHM) => Ok(Some(Self { description, cross_signing, backup })),
            Some(_) => {
                let sentence = "The account's secret storage uses an unknown algorithm.";
                Err(error!(Server, sentence).because("secret_storage_unsupported"))
            }
        }
    }

    /// The storage's key, from what was typed.
    pub(super) async fn unlock(&self, typed: &TypedKey) -> Result<StorageKey> {
        // No key would help, so the person is not sent looking for another.
        if self.cross_signing.iter().any(|secret| secret.encrypted.is_null()) {
            return Err(incomplete());
        }
        let settings = Some(self.description.field("passphrase")).filter(|it| it.is_object());
        let refusal = match typed.recovery_key() {
            Some(key) if self.opens_with(&key) => return Ok(key),
            Some(_) => wrong("This recovery key is another account's, or has been replaced."),
            None if settings.is_none() || typed.resembles_recovery_key() => mistyped(),
            None => wrong("This is not the account's passphrase."),
        };
        // Any text can be a passphrase, even one that looks like a key.
        let derivation = match settings.map(Derivation::parse) {
            Some(Ok(derivation)) => derivation,
            Some(Err(unsupported)) if !typed.resembles_recovery_key() => return Err(unsupported),
            _ => return Err(refusal),
        };
        for passphrase in typed.passphrases() {
            let key = derivation.key_from(passphrase).await?;
            if self.opens_with(&key) {
                return Ok(key);
            }
        }
        Err(refusal)
    }

    /// The check values are optional, and each secret's own MAC is as good a proof.
    fn opens_with(&self, key: &StorageKey) -> bool {
        key.is_described_by(&self.description) == Some(true)
            || self.cross_signing.iter().any(|secret| secret.decrypt(key).is_some())
    }
}

pub(super) fn incomplete() -> LoginError {
    let sentence =
        "The account's secret storage lacks a cross-signing key, or holds a damaged one.";
    error!(SecretsMismatch, sentence).because("secret_storage_incomplete")
}

fn mistyped() -> LoginError {
    let sentence = "This is not a whole recovery key: a character is wrong, missing or extra.";
    error!(InvalidInput, sentence).because("recovery_key_mistyped")
}

fn wrong(sentence: &str) -> LoginError {
    error!(SecretsMismatch, sentence).because("recovery_key_wrong")
}
