//! Between our library and matrix-sdk, in both roles. `docs/sdks.md` quotes this file.

use std::{path::Path, pin::pin, sync::Arc};

use anyhow::{Context, Result};
use futures_util::StreamExt;
use matrix_qr_login::{
    AccessTokenSource, Account, CallbackError, LoginOptions, Secrets, Session, TokenRequest,
    async_trait, recover_secrets,
};
use matrix_sdk::{
    Client, ClientBuilder, Room, SessionMeta, SessionTokens,
    authentication::oauth::{ClientId, OAuthSession, UserSession},
    deserialized_responses::TimelineEvent,
    encryption::{BackupDownloadStrategy, EncryptionSettings, export_secrets_bundle_from_store},
    ruma::EventId,
};

pub fn client_builder(session: &Session, store: &Path) -> ClientBuilder {
    Client::builder()
        .homeserver_url(session.homeserver_url())
        .sqlite_store(store, None)
        // By default the SDK fetches no room key from the backup.
        .with_encryption_settings(EncryptionSettings {
            backup_download_strategy: BackupDownloadStrategy::AfterDecryptionFailure,
            ..Default::default()
        })
}

pub fn identity_of(session: &Session) -> Result<SessionMeta> {
    Ok(SessionMeta { user_id: session.user_id().parse()?, device_id: session.device_id().into() })
}

pub async fn start_client(session: &Session, store: &Path) -> Result<Client> {
    let client = client_builder(session, store).handle_refresh_tokens().build().await?;
    let tokens = SessionTokens {
        access_token: session.access_token(),
        refresh_token: session.refresh_token(),
    };
    let user = UserSession { meta: identity_of(session)?, tokens };
    let client_id = ClientId::new(session.client_id());
    client.restore_session(OAuthSession { client_id, user }).await?;
    Ok(client)
}

/// Before the first sync, this also uploads the device's keys, cross-signed.
pub async fn import_secrets(client: &Client, secrets: &Secrets) -> Result<()> {
    client.encryption().import_secrets_bundle(&serde_json::from_str(&secrets.to_json())?).await?;
    Ok(())
}

/// Finishes a login that ended without the secrets. The client may be running already.
pub async fn recover(
    client: &Client,
    session: &Session,
    recovery_key: String,
    options: LoginOptions,
) -> Result<()> {
    // Any call makes the SDK refresh a token that has expired.
    client.whoami().await?;
    let token = client.access_token().context("not signed in")?;
    let account = Account::new(session.homeserver_url(), session.user_id());
    let secrets = recover_secrets(account, token.clone(), recovery_key, options).await?;
    import_secrets(client, &secrets).await?;
    let own_key = client.encryption().ed25519_key().await.context("the device has no keys")?;
    Ok(session.cross_sign_device(secrets, own_key, Some(token)).await?)
}

/// The first try makes the SDK fetch the message's key from the backup.
pub async fn decrypted_event(room: &Room, event_id: &EventId) -> Result<TimelineEvent> {
    let backups = room.client().encryption().backups();
    let mut new_keys = pin!(backups.room_keys_for_room_stream(room.room_id()));
    loop {
        let event = room.event(event_id, None).await?;
        if !event.kind.is_utd() {
            return Ok(event);
        }
        new_keys.next().await.context("the client has stopped")??;
    }
}

pub async fn export_secrets(store: &Path, passphrase: Option<&str>) -> Result<Arc<Secrets>> {
    let exported = export_secrets_bundle_from_store(store, passphrase).await?;
    let (_user_id, bundle) = exported.context("the store holds no account")?;
    Ok(Secrets::from_json(serde_json::to_string(&bundle)?)?)
}

pub struct SdkTokens(pub Client);

#[async_trait]
impl AccessTokenSource for SdkTokens {
    async fn access_token(&self, request: TokenRequest) -> Result<String, CallbackError> {
        if request.last_was_refused {
            self.0.refresh_access_token().await.map_err(|_| CallbackError::Failed)?;
        }
        self.0.access_token().ok_or(CallbackError::Failed)
    }
}
