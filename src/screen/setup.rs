//! The little that the screen state cannot do without the app.

use std::{collections::HashMap, sync::Arc};

use async_trait::async_trait;

use crate::{
    address::url::{host_of, parse_url},
    app::prompts::{ClientChoice, ClientRequest, DeviceKeysRequest, TokenRequest},
    base::callback::CallbackError,
    login::results::LoginResult,
    oauth::{client_metadata::ClientMetadata, registration::is_base_url_of},
};

/// How this app signs in.
#[derive(Clone, uniffi::Record)]
#[non_exhaustive]
pub struct SignInSetup {
    /// How the app presents itself when it registers.
    pub client: ClientMetadata,
    /// Client IDs that servers' administrators have given the app, by OAuth issuer. Any homeserver
    /// that is allowed can name that issuer, and is then sent the ID.
    #[uniffi(default)]
    pub static_client_ids: HashMap<String, String>,
    /// The only homeservers to sign in to, each as a host with any port, which allows every path on
    /// it, or as one exact base URL such as `https://example.org`. Empty allows all.
    #[uniffi(default)]
    pub allowed_homeserver_hosts: Vec<String>,
    /// For an app that holds its own Olm account. Otherwise call `cross_sign_device` afterwards.
    #[uniffi(default)]
    pub device_keys: Option<Arc<dyn DeviceKeysSource>>,
}

impl SignInSetup {
    /// A set-up that registers with any server.
    pub fn new(client: ClientMetadata) -> Self {
        let (static_client_ids, allowed_homeserver_hosts) = Default::default();
        Self { client, static_client_ids, allowed_homeserver_hosts, device_keys: None }
    }

    pub(super) fn choose_client(&self, request: &ClientRequest) -> ClientChoice {
        let homeserver = parse_url(&request.homeserver_url);
        let allows = |entry: &String| {
            homeserver.as_ref().is_some_and(|url| {
                entry.trim().eq_ignore_ascii_case(&host_of(url)) || is_base_url_of(entry, url)
            })
        };
        let allowed = &self.allowed_homeserver_hosts;
        if !allowed.is_empty() && !allowed.iter().any(allows) {
            return ClientChoice::Refuse;
        }
        let is_issuer =
            |key: &str| key.trim_end_matches('/') == request.issuer.trim_end_matches('/');
        match self.static_client_ids.iter().find(|(issuer, _)| is_issuer(issuer)) {
            Some((_, client_id)) => ClientChoice::Known { client_id: client_id.clone() },
            None => ClientChoice::Register { metadata: self.client.clone() },
        }
    }
}

impl std::fmt::Debug for SignInSetup {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("SignInSetup").field("client", &self.client).finish_non_exhaustive()
    }
}

/// Takes the result of a sign-in, whatever has become of the screen.
#[uniffi::export(foreign)]
#[async_trait]
pub trait SignInHandler: Send + Sync {
    /// Store the session and the secrets. No cancel stops this. If it throws, the session is revoked.
    async fn on_signed_in(&self, result: LoginResult) -> Result<(), CallbackError>;
}

/// Gives the existing device's token.
#[uniffi::export(foreign)]
#[async_trait]
pub trait AccessTokenSource: Send + Sync {
    /// Return a current access token, such as by `Session.access_token_for`.
    async fn access_token(&self, request: TokenRequest) -> Result<String, CallbackError>;
}

/// Gives the new device's keys, so that the login can upload them already cross-signed.
#[uniffi::export(foreign)]
#[async_trait]
pub trait DeviceKeysSource: Send + Sync {
    /// Return the device's self-signed `device_keys` JSON, or nothing if the app uploads its own keys.
    async fn device_keys(
        &self,
        request: DeviceKeysRequest,
    ) -> Result<Option<String>, CallbackError>;
}
