//! Whether the secrets that arrived are the account's.

use std::sync::Arc;

use serde_json::Value;

use super::{BackupStatus, Session};
use crate::{
    BackupKey, Secrets,
    error::{Result, error},
    homeserver::{Api, CurrentBackup, PublishedKeys},
};

/// What the homeserver says of the account's keys. It is fetched while the secrets are on their way.
pub(super) struct AccountKeys {
    published: Result<PublishedKeys>,
    backup: Result<CurrentBackup>,
}

impl AccountKeys {
    pub(super) async fn fetch(api: &Api, session: &Session) -> Self {
        let (published, backup) = tokio::join!(
            PublishedKeys::fetch(api, &session.user_id, &session.device_id),
            CurrentBackup::fetch(api)
        );
        Self { published, backup }
    }

    pub(super) fn check(self, bundle: &Value) -> Result<(Arc<Secrets>, BackupStatus)> {
        let (backup, status) = match (BackupKey::from_bundle(bundle), &self.backup) {
            (None, _) => (None, BackupStatus::NotSent),
            (Some(Ok(key)), Ok(current)) => match current.opens_with(&key) {
                Some(true) => (Some(key), BackupStatus::Current),
                Some(false) => (None, BackupStatus::Stale),
                None => (None, BackupStatus::Unchecked),
            },
            (Some(_), _) => (None, BackupStatus::Unchecked),
        };
        let secrets = Secrets::from_bundle(bundle, backup).map_err(|_| {
            error!(SecretsMismatch, "The other device sent malformed cross-signing keys.")
        })?;
        if !self.published?.are_those_of(&secrets) {
            return Err(error!(
                SecretsMismatch,
                "The other device's cross-signing keys are not this account's."
            ));
        }
        Ok((secrets, status))
    }
}
