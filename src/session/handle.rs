//! The session as an app sees it.

use std::{
    fmt,
    sync::Arc,
    time::{Duration, UNIX_EPOCH},
};

use zeroize::Zeroizing;

use crate::{
    address::url::base_url_text,
    app::{options::LoginOptions, prompts::TokenRequest},
    base::{
        error::{LoginError, Result},
        runtime,
        stage::Stage,
    },
    homeserver::api::Api,
    http::retry::PATIENCE,
    keys::secrets::Secrets,
    oauth::{client::OauthClient, tokens::Tokens},
    session::{
        cross_sign::cross_sign,
        inner::Inner,
        store::{SessionStore, SharedSessionStore, Store},
        stored::{self, Identity, Stored, TokenSet},
    },
};

/// The new device's OAuth session. It never prints its tokens, and wipes them when freed.
///
/// Either this object refreshes the tokens or the app's SDK does, never both: a refresh spends the
/// token that the other one holds.
#[derive(uniffi::Object)]
pub struct Session(Arc<Inner>);

#[uniffi::export]
impl Session {
    /// Opens what `to_stored` or a `SessionStore` was given. Does no I/O. Keep one object for a session.
    ///
    /// The error's `reason` is `stored_session_damaged` or `stored_session_too_new`.
    #[uniffi::constructor(default(options))]
    pub fn restore(stored: Vec<u8>, options: LoginOptions) -> Result<Arc<Self>, LoginError> {
        let Stored { identity, tokens, .. } = stored::decode(&Zeroizing::new(stored))?;
        Ok(Arc::new(Self(Inner::new(identity, tokens, options.http_settings()))))
    }

    /// The whole session as one value, for the Keychain or the Keystore. It holds the tokens in the clear.
    pub fn to_stored(&self) -> Vec<u8> {
        stored::encode(&self.0.identity, self.0.state().newest(), None)
    }

    /// An access token that is valid now. After a 401, pass the token that was refused.
    ///
    /// It refreshes when that is needed, once for any number of callers, and the store has the new
    /// tokens before anyone else. `Unauthorized` means signed out. After any other error, such as
    /// one whose `reason` is `account_locked`, keep the session and try later.
    #[uniffi::method(default(refused_token))]
    pub async fn valid_access_token(
        &self,
        store: Arc<dyn SessionStore>,
        refused_token: Option<String>,
    ) -> Result<String, LoginError> {
        self.token(Store::OneProcess(store), refused_token, self.0.usual_patience()).await
    }

    /// `valid_access_token`, for a session that several processes use. Each must use only the shared forms.
    #[uniffi::method(default(refused_token))]
    pub async fn valid_shared_access_token(
        &self,
        store: Arc<dyn SharedSessionStore>,
        refused_token: Option<String>,
    ) -> Result<String, LoginError> {
        self.token(Store::Shared(store), refused_token, self.0.usual_patience()).await
    }

    /// The answer to a login's request for the existing device's token. Like the login, it waits out
    /// a network that is down.
    pub async fn access_token_for(
        &self,
        request: TokenRequest,
        store: Arc<dyn SessionStore>,
    ) -> Result<String, LoginError> {
        self.token_for_login(Store::OneProcess(store), &request).await
    }

    /// `access_token_for`, for a session that several processes use.
    pub async fn shared_access_token_for(
        &self,
        request: TokenRequest,
        store: Arc<dyn SharedSessionStore>,
    ) -> Result<String, LoginError> {
        self.token_for_login(Store::Shared(store), &request).await
    }

    /// Cross-signs this device, once the app's SDK has uploaded its keys. It waits ten seconds for that.
    ///
    /// It signs only keys that `ed25519_key` has signed: take that from the SDK, in base64. It uses
    /// the session's present token and never refreshes it, so later on pass one that is valid.
    #[uniffi::method(default(access_token))]
    pub async fn cross_sign_device(
        &self,
        secrets: Arc<Secrets>,
        ed25519_key: String,
        access_token: Option<String>,
    ) -> Result<(), LoginError> {
        let token = Zeroizing::new(access_token.unwrap_or_else(|| self.access_token()));
        let inner = Arc::clone(&self.0);
        let signed = runtime::run(async move {
            let identity = &inner.identity;
            let api = Api::with_token(&inner.http()?, identity.client.homeserver.clone(), token);
            cross_sign(&api, identity, &secrets, &ed25519_key).await
        });
        signed.await.map_err(after_login)
    }

    /// Signs the device out, and succeeds only if it is gone. Delete the stored session afterwards.
    ///
    /// If the error's `reason` is `remove_from_another_device`, tell the person to do that. After any
    /// other, try again, and store `to_stored` anew, since this may have refreshed.
    pub async fn revoke(self: Arc<Self>) -> Result<(), LoginError> {
        self.0.revoke(None).await.map_err(after_login)
    }

    /// `revoke`, for a session that several processes use. It stores what it refreshes.
    pub async fn revoke_shared(
        self: Arc<Self>,
        store: Arc<dyn SharedSessionStore>,
    ) -> Result<(), LoginError> {
        self.0.revoke(Some(store)).await.map_err(after_login)
    }

    /// The homeserver's base URL, with no trailing slash.
    pub fn homeserver_url(&self) -> String {
        base_url_text(&self.client().homeserver)
    }

    /// The account's user ID.
    pub fn user_id(&self) -> String {
        self.0.identity.user_id.clone()
    }

    /// This device's ID.
    pub fn device_id(&self) -> String {
        self.0.identity.device_id.clone()
    }

    /// The present access token, which may have expired: see `valid_access_token`.
    pub fn access_token(&self) -> String {
        self.tokens().access_token.to_string()
    }

    /// The present refresh token, if the server issued one.
    pub fn refresh_token(&self) -> Option<String> {
        self.tokens().refresh_token.as_deref().cloned()
    }

    /// How long the access token lasts from when it was issued, if the server said.
    pub fn access_token_lifetime(&self) -> Option<Duration> {
        self.tokens().lifetime
    }

    /// When the access token expires, in milliseconds since 1970 on this device's clock.
    pub fn access_token_expires_at_ms(&self) -> Option<i64> {
        let Tokens { issued, lifetime, .. } = self.tokens();
        let expiry =
            issued.on_wall_clock.duration_since(UNIX_EPOCH).ok()?.checked_add(lifetime?)?;
        expiry.as_millis().try_into().ok()
    }

    /// The OAuth client ID, which refreshing needs. It is for this session only.
    pub fn client_id(&self) -> String {
        self.client().id.clone()
    }

    /// The OAuth issuer.
    pub fn issuer(&self) -> String {
        self.client().issuer.clone()
    }

    /// Where tokens are refreshed.
    pub fn token_endpoint(&self) -> String {
        self.client().token_endpoint.to_string()
    }

    /// The OAuth scope that was granted.
    pub fn scope(&self) -> String {
        self.0.identity.scope.clone()
    }
}

/// What a login has learnt by the time that the account is confirmed.
pub(crate) struct SignIn {
    pub(crate) client: OauthClient,
    pub(crate) user_id: String,
    pub(crate) device_id: String,
    pub(crate) requested_scope: String,
    pub(crate) tokens: Tokens,
}

impl Session {
    pub(crate) fn new(sign_in: SignIn, options: &LoginOptions) -> Arc<Self> {
        let SignIn { client, user_id, device_id, requested_scope, tokens } = sign_in;
        let scope = tokens.scope.clone().unwrap_or(requested_scope);
        let identity = Identity { client, user_id, device_id, scope };
        let tokens = TokenSet { tokens, previous_refresh_token: None };
        let inner = Inner::new(identity, tokens, options.http_settings());
        inner.state().has_reached_server = true;
        Arc::new(Self(inner))
    }

    async fn token(
        &self,
        store: Store,
        refused: Option<String>,
        patience: Duration,
    ) -> Result<String> {
        let refused = refused.map(Zeroizing::new);
        self.0.valid_access_token(store, refused, patience).await.map_err(after_login)
    }

    async fn token_for_login(&self, store: Store, request: &TokenRequest) -> Result<String> {
        self.token(store, request.last_was_refused.then(|| self.access_token()), PATIENCE).await
    }

    fn tokens(&self) -> Tokens {
        self.0.state().saved.tokens.clone()
    }

    fn client(&self) -> &OauthClient {
        &self.0.identity.client
    }
}

fn after_login(error: LoginError) -> LoginError {
    error.at_stage(Stage::Done)
}

impl fmt::Debug for Session {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Session")
            .field("user_id", &self.user_id())
            .field("device_id", &self.device_id())
            .finish_non_exhaustive()
    }
}
