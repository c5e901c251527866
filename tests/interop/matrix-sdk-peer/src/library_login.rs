//! Our library's QR login, in both roles, for an app that does all else with matrix-sdk.

use std::{env, fs, path::Path, sync::Arc};

use anyhow::{Context, Result, bail, ensure};
use matrix_qr_login::{
    Account, CallbackError, ClientMetadata, LinkResult, LoginOptions, LoginResult, QrLogin,
    ScreenState, Secrets, SessionStore, SignInHandler, SignInSetup, async_trait,
};
use matrix_sdk::{Client, config::SyncSettings};
use matrix_sdk_base::crypto::types::{BackupSecrets, SecretsBundle};

use crate::{
    commands::SignedIn,
    recipes::{self, SdkTokens, export_secrets},
    screens::play,
    stored_session::{self, SessionFile},
    terminal::is_set,
};

pub fn options() -> Result<LoginOptions> {
    let mut options = LoginOptions::default();
    options.allow_plain_http = true;
    options.device_id = env::var("DEVICE_ID").ok();
    if let Some(file) = env::var_os("DEVICE_CA_FILE") {
        options.extra_ca_certificates.push(fs::read_to_string(file)?);
    }
    Ok(options)
}

pub async fn link_device(client: &Client, side: &str, store: &Path) -> Result<()> {
    let user_id = client.user_id().context("not signed in")?;
    let account = Account::new(client.homeserver(), user_id.as_str());
    let tokens = Arc::new(SdkTokens(client.clone()));
    let mut secrets = export_secrets(store, None).await?;
    if is_set("PEER_WITHHOLDS_BACKUP_KEY") {
        secrets = Secrets::new(
            secrets.master_key(),
            secrets.self_signing_key(),
            secrets.user_signing_key(),
            None,
        )?;
    }
    let login = QrLogin::link_device(account, secrets, options()?, tokens);
    match play(&login, side, None).await? {
        ScreenState::Linked { result: LinkResult::SecretsSent { .. } } => Ok(()),
        other => bail!("the login ended as {other:?}"),
    }
}

pub async fn sign_in(server: &str, side: &str, store: &Path) -> Result<SignedIn> {
    let setup = SignInSetup::new(ClientMetadata::new("matrix-sdk client", "https://example.org/"));
    let file = Arc::new(SessionFile::inside(store));
    let login = QrLogin::sign_in(setup, options()?, file.clone());
    let secrets = match play(&login, side, Some(server.to_owned())).await? {
        ScreenState::SignedIn {
            result: LoginResult::KeyUploadPending { secrets, cause: None, .. },
        } => Some(secrets),
        ScreenState::SignedIn { result: LoginResult::SignedInWithoutSecrets { .. } } => None,
        other => {
            login.wait_for_cleanup().await;
            bail!("the login ended as {other:?}")
        }
    };
    let session = file.restore()?;
    let client = if is_set("PEER_CANNOT_REFRESH") {
        stored_session::start_client(&session, store, None).await?
    } else {
        recipes::start_client(&session, store).await?
    };
    if let Some(secrets) = secrets {
        check_backup_info(&secrets)?;
        recipes::import_secrets(&client, &secrets).await?;
    } else {
        println!("without-secrets");
        // An app would be running by the time that its person has found the recovery key.
        client.sync_once(SyncSettings::new()).await?;
    }
    Ok(SignedIn { client, session: Some(session) })
}

#[async_trait]
impl SignInHandler for SessionFile {
    async fn on_signed_in(&self, result: LoginResult) -> Result<(), CallbackError> {
        let (LoginResult::Verified { session, .. }
        | LoginResult::KeyUploadPending { session, .. }
        | LoginResult::SignedInWithoutSecrets { session, .. }) = result;
        self.save(session.to_stored()).await
    }
}

/// The SDK's Kotlin and Swift bindings import no secrets that fail this.
fn check_backup_info(secrets: &Secrets) -> Result<()> {
    let Some(backup) = secrets.backup() else { return Ok(()) };
    let info = backup.backup_info_json().context("the backup has no description")?;
    let info = serde_json::from_str(&info)?;
    let bundle: SecretsBundle = serde_json::from_str(&secrets.to_json())?;
    let BackupSecrets::MegolmBackupV1Curve25519AesSha2(backup) =
        bundle.backup.as_ref().context("the backup key did not arrive")?;
    ensure!(backup.key.backup_key_matches(&info), "the description does not fit the backup key");
    Ok(())
}
