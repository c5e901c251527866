//! Opening secret storage, and checking that what it holds is still the account's.

use std::sync::Arc;

use zeroize::Zeroizing;

use crate::{
    address::user_id::server_of,
    app::{account::Account, options::LoginOptions},
    base::{
        encoding::trim_blanks,
        error::{LoginError, Result, error},
        log::Log,
        runtime,
    },
    homeserver::{
        api::Api,
        keys::{CurrentBackup, KeyComparison, PublishedKeys, keys_not_shown, no_cross_signing},
    },
    http::client::Http,
    keys::secrets::Secrets,
    recovery::{
        storage::{SecretStorage, incomplete},
        typed_key::TypedKey,
    },
};

/// Opens the account's secret storage with its recovery key or passphrase, as typed or pasted.
///
/// The cross-signing keys are those that the account publishes. The backup key is left out unless it
/// opens the current backup. Nothing is written, and the recovery key goes nowhere.
///
/// An error's `reason` tells what to ask of the person: `recovery_key_empty`, `recovery_key_mistyped`,
/// `recovery_key_wrong`, `no_cross_signing`, `no_secret_storage`, `secret_storage_incomplete`,
/// `secret_storage_stale` or `secret_storage_unsupported`.
#[uniffi::export(default(options))]
pub async fn recover_secrets(
    account: Account,
    access_token: String,
    recovery_key: String,
    options: LoginOptions,
) -> Result<Arc<Secrets>, LoginError> {
    let [token, typed] = [access_token, recovery_key].map(Zeroizing::new);
    runtime::run(async move {
        let typed = TypedKey::new(typed)?;
        let user_id = trim_blanks(&account.user_id);
        if server_of(user_id).is_none() {
            let sentence = "The account's user ID is not of the form @user:example.org.";
            return Err(error!(InvalidInput, sentence));
        }
        let token = Zeroizing::new(trim_blanks(&token).to_owned());
        let http = Http::new(options.http_settings(), Log::default())?;
        recover(&Api::with_token(&http, account.base_url()?, token), user_id, &typed).await
    })
    .await
}

async fn recover(api: &Api, user_id: &str, typed: &TypedKey) -> Result<Arc<Secrets>> {
    let (storage, published, current_backup) = tokio::try_join!(
        SecretStorage::fetch(api, user_id),
        // The storage's error says more: the JDK drops the body of a 401 to a POST.
        async { Ok(PublishedKeys::fetch_for_account(api, user_id).await) },
        // Its failure matters only if the storage has a backup key.
        async { Ok(CurrentBackup::fetch(api).await) },
    )?;
    let published = published?;
    if published.are_none() {
        return Err(no_cross_signing());
    }
    let storage = storage.ok_or_else(|| {
        let sentence = "The account has no secret storage: recovery is not set up.";
        error!(SecretsMismatch, sentence).because("no_secret_storage")
    })?;
    let key = storage.unlock(typed).await?;

    let backup = match storage.backup.decrypt(&key) {
        Some(backup_key) => current_backup?.opened_by(&backup_key),
        None => None,
    };
    // `Secrets::new` wipes each copy, and refuses an empty one.
    let [master, self_signing, user_signing] = storage
        .cross_signing
        .map(|secret| secret.decrypt(&key).map(|text| String::clone(&text)).unwrap_or_default());
    let secrets =
        Secrets::new(master, self_signing, user_signing, backup).map_err(|_| incomplete())?;
    match published.compare(&secrets) {
        KeyComparison::Same => Ok(secrets),
        KeyComparison::Different => {
            let sentence = "The keys in secret storage are from before the account's were reset.";
            Err(error!(SecretsMismatch, sentence).because("secret_storage_stale"))
        }
        KeyComparison::NonePublished => Err(no_cross_signing()),
        KeyComparison::Unknown => Err(keys_not_shown()),
    }
}
