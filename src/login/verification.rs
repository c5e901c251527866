//! Whether the secrets that arrived are the account's.

use std::sync::Arc;

use serde_json::Value;

use crate::{
    base::error::{Result, error},
    homeserver::{
        api::Api,
        keys::{CurrentBackup, KeyComparison, PublishedKeys, keys_not_shown},
    },
    keys::{backup_key::BackupKey, secrets::Secrets},
    login::results::BackupStatus,
    session::handle::Session,
};

pub(super) struct CheckedSecrets {
    pub(super) secrets: Arc<Secrets>,
    pub(super) backup: BackupStatus,
}

/// What the homeserver says of the account's keys. It is fetched while the secrets are on their way.
pub(super) struct AccountKeys {
    published: Result<PublishedKeys>,
    backup: Result<CurrentBackup>,
}

impl AccountKeys {
    pub(super) async fn fetch(api: &Api, session: &Session) -> Self {
        let (user_id, device_id) = (session.user_id(), session.device_id());
        let (published, backup) = tokio::join!(
            PublishedKeys::fetch(api, &user_id, &device_id),
            CurrentBackup::fetch(api)
        );
        Self { published, backup }
    }

    pub(super) fn check(self, bundle: &Value) -> Result<CheckedSecrets> {
        let (backup, status) = match (BackupKey::from_bundle(bundle), &self.backup) {
            (None, _) => (None, BackupStatus::NotSent),
            (Some(Ok(key)), Ok(current)) => match current.opens_with(&key) {
                Some(true) => (Some(key.described_as(&current.0)), BackupStatus::Current),
                Some(false) => (None, BackupStatus::Stale),
                None => (None, BackupStatus::Unchecked),
            },
            (Some(_), _) => (None, BackupStatus::Unchecked),
        };
        let secrets = Secrets::from_bundle(bundle, backup).map_err(|_| {
            error!(SecretsMismatch, "The other device sent malformed cross-signing keys.")
        })?;
        match self.published?.compare(&secrets) {
            KeyComparison::Same => Ok(CheckedSecrets { secrets, backup: status }),
            KeyComparison::Different | KeyComparison::NonePublished => Err(error!(
                SecretsMismatch,
                "The cross-signing keys that came are not those that the server has for this account."
            )),
            KeyComparison::Unknown => Err(keys_not_shown()),
        }
    }
}
