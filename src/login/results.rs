//! How a login ends when it does not fail.

use std::{fmt, sync::Arc, time::Duration};

use crate::{
    LoginError, LoginOptions, Secrets,
    homeserver::{OauthClient, Tokens},
    http::{Http, base_url_text},
    log::Log,
    runtime,
};

/// What the new device has. It is signed in in every case: store the session, or revoke it.
#[derive(Clone, Debug, uniffi::Enum)]
#[must_use = "the device is signed in: store the session, or revoke it"]
pub enum LoginResult {
    /// The secrets are the account's, and the device's keys are uploaded and cross-signed.
    Verified {
        /// The tokens, and whose they are.
        session: Arc<Session>,
        /// The secrets, to import into the app's crypto store.
        secrets: Arc<Secrets>,
        /// Whether they include the backup key.
        backup: BackupStatus,
    },
    /// The secrets are the account's, but the app has yet to upload the device's signed keys.
    KeyUploadPending {
        /// The tokens, and whose they are.
        session: Arc<Session>,
        /// The secrets, to import into the app's crypto store.
        secrets: Arc<Secrets>,
        /// Whether they include the backup key.
        backup: BackupStatus,
        /// Why the upload failed. Absent if the app gave no keys.
        cause: Option<LoginError>,
    },
    /// The secrets did not arrive, or could not be checked. Verify the device another way.
    SignedInWithoutSecrets {
        /// The tokens, and whose they are.
        session: Arc<Session>,
        /// What went wrong.
        cause: LoginError,
    },
}

/// What became of the backup key. The secrets include it only when it is current.
#[derive(Clone, Copy, Debug, PartialEq, Eq, uniffi::Enum)]
pub enum BackupStatus {
    /// It is the key of the server's current backup.
    Current,
    /// The other device sent none.
    NotSent,
    /// It is not the key of the server's current backup, and was left out.
    Stale,
    /// It is malformed or of an unknown algorithm, or the server could not be asked. It was left out.
    Unchecked,
}

/// What the existing device did. An error in its place means that the secrets never left it.
#[derive(Clone, Debug, PartialEq, Eq, uniffi::Enum)]
#[must_use = "the secrets may not have arrived"]
pub enum LinkResult {
    /// The new device is signed in, and the secrets were handed over.
    SecretsSent {
        /// The new device's ID.
        device_id: String,
    },
    /// The secrets left this device, and may or may not have arrived. Have the person check the new one.
    SecretsMayHaveBeenSent {
        /// The new device's ID.
        device_id: String,
        /// Why that is not known.
        cause: LoginError,
    },
}

/// The new device's OAuth session. It never prints its tokens, and wipes them when freed.
#[derive(uniffi::Object)]
pub struct Session {
    pub(super) client: OauthClient,
    pub(super) tokens: Tokens,
    pub(super) user_id: String,
    pub(super) device_id: String,
    /// Kept in place of an HTTP client, which would keep its connections open.
    pub(super) options: LoginOptions,
}

#[uniffi::export]
impl Session {
    /// The homeserver's base URL, with no trailing slash.
    pub fn homeserver_url(&self) -> String {
        base_url_text(&self.client.homeserver)
    }

    /// The account's user ID.
    pub fn user_id(&self) -> String {
        self.user_id.clone()
    }

    /// This device's ID.
    pub fn device_id(&self) -> String {
        self.device_id.clone()
    }

    /// The access token.
    pub fn access_token(&self) -> String {
        self.tokens.access_token.to_string()
    }

    /// The refresh token, if the server issued one.
    pub fn refresh_token(&self) -> Option<String> {
        self.tokens.refresh_token.as_deref().cloned()
    }

    /// How long the access token lasts from when it was issued, if the server said.
    pub fn access_token_lifetime(&self) -> Option<Duration> {
        self.tokens.lifetime
    }

    /// The OAuth client ID, which refreshing needs.
    pub fn client_id(&self) -> String {
        self.client.id.clone()
    }

    /// The OAuth issuer.
    pub fn issuer(&self) -> String {
        self.client.server.issuer.clone()
    }

    /// Signs the device out again, by revoking the tokens that this login got.
    pub async fn revoke(self: Arc<Self>) -> Result<(), LoginError> {
        let revoked = runtime::run(Box::pin(async move {
            self.client.revoke(&Http::new(&self.options, Log::default())?, &self.tokens).await
        }));
        revoked.await.map_err(|error| error.at_stage(crate::Stage::Done))
    }
}

impl fmt::Debug for Session {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Session")
            .field("user_id", &self.user_id)
            .field("device_id", &self.device_id)
            .finish_non_exhaustive()
    }
}
