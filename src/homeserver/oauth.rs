//! The OAuth server: its metadata, client registration and token revocation.

use std::time::Duration;

use serde_json::Value;
use url::Url;
use zeroize::Zeroizing;

use super::Tokens;
use crate::{
    Feature,
    encoding::{Fields, object},
    error::{LoginError, Result, error},
    http::{Http, Redirects, Request, parse_url, under},
};

pub(super) const DEVICE_GRANT: &str = "urn:ietf:params:oauth:grant-type:device_code";

const CONNECT_AHEAD_TIMEOUT: Duration = Duration::from_secs(5);

/// How the app presents itself on the consent page.
///
/// Matrix Authentication Service wants every URI to be HTTPS, on the host of `client_uri` or under it.
#[derive(Clone, Debug, PartialEq, Eq, uniffi::Record)]
#[non_exhaustive]
pub struct ClientMetadata {
    /// The app's name.
    pub client_name: String,
    /// The app's home page.
    pub client_uri: String,
    /// The app's logo.
    #[uniffi(default)]
    pub logo_uri: Option<String>,
    /// The app's terms of service.
    #[uniffi(default)]
    pub tos_uri: Option<String>,
    /// The app's privacy policy.
    #[uniffi(default)]
    pub policy_uri: Option<String>,
}

impl ClientMetadata {
    /// Metadata with the two required fields.
    pub fn new(client_name: impl Into<String>, client_uri: impl Into<String>) -> Self {
        let (client_name, client_uri) = (client_name.into(), client_uri.into());
        Self { client_name, client_uri, logo_uri: None, tos_uri: None, policy_uri: None }
    }
}

/// An OAuth server that offers the device grant.
#[derive(Clone)]
pub(crate) struct OauthServer {
    pub(crate) issuer: String,
    pub(super) device_endpoint: Url,
    pub(super) token_endpoint: Url,
    registration_endpoint: Option<Url>,
    revocation_endpoint: Option<Url>,
}

impl OauthServer {
    pub(crate) async fn discover(http: &Http, base_url: &Url) -> Result<Self> {
        let ask = |path| {
            http.send(
                Request::new("GET", under(base_url, path), "OAuth metadata")
                    .redirects(Redirects::Anywhere),
            )
        };
        let response = ask("_matrix/client/v1/auth_metadata").await?;
        if response.is_unserved() {
            return Err(response.blame(LoginError::unsupported(Feature::OauthApi)));
        }
        let metadata = &response.json;
        let issuer = metadata.text("issuer").filter(|_| response.is_success());
        let issuer = issuer.ok_or_else(|| response.unusable())?.to_owned();
        let endpoint = |name| metadata.text(name).and_then(parse_url);
        let device_endpoint = endpoint("device_authorization_endpoint")
            .filter(|_| metadata.lists("grant_types_supported", DEVICE_GRANT));
        let mut missing = LoginError::unsupported(Feature::DeviceGrant);
        if let LoginError::Unsupported { missing, .. } = &mut missing {
            missing.extend(
                endpoint("registration_endpoint").is_none().then_some(Feature::ClientRegistration),
            );
        }
        let server = Self {
            issuer,
            device_endpoint: device_endpoint.ok_or_else(|| response.blame(missing))?,
            token_endpoint: endpoint("token_endpoint").ok_or_else(|| response.unusable())?,
            registration_endpoint: endpoint("registration_endpoint"),
            revocation_endpoint: endpoint("revocation_endpoint"),
        };
        http.check_url(&server.token_endpoint)?;
        Ok(server)
    }

    /// Opens a connection for the requests that follow, by asking for the issuer's public metadata.
    pub(crate) async fn connect_ahead(&self, http: &Http) {
        if let Some(issuer) = parse_url(&self.issuer) {
            let request = Request::new(
                "GET",
                under(&issuer, ".well-known/openid-configuration"),
                "issuer metadata",
            );
            let _ = http.attempt(request, CONNECT_AHEAD_TIMEOUT).await;
        }
    }

    pub(crate) fn offers_registration(&self) -> bool {
        self.registration_endpoint.is_some()
    }

    pub(crate) fn is_at_host_of(&self, url: &Url) -> bool {
        parse_url(&self.issuer)
            .is_some_and(|issuer| issuer.host() == url.host() && issuer.port() == url.port())
    }

    /// Gives the new client's ID.
    pub(crate) async fn register(&self, http: &Http, metadata: ClientMetadata) -> Result<String> {
        let refused = || LoginError::unsupported(Feature::ClientRegistration);
        let endpoint = self.registration_endpoint.clone().ok_or_else(refused)?;
        if parse_url(&metadata.client_uri).is_none_or(|url| url.scheme() != "https") {
            return Err(error!(InvalidInput, "The client URI is not an HTTPS URL."));
        }
        let body = object([
            ("application_type", "native".into()),
            ("client_name", metadata.client_name.into()),
            ("client_uri", metadata.client_uri.into()),
            ("logo_uri", metadata.logo_uri.into()),
            ("tos_uri", metadata.tos_uri.into()),
            ("policy_uri", metadata.policy_uri.into()),
            ("grant_types", [DEVICE_GRANT, "refresh_token"].as_slice().into()),
            ("response_types", Value::Array(Vec::new())),
            ("redirect_uris", Value::Array(Vec::new())),
            ("token_endpoint_auth_method", "none".into()),
        ]);
        let response =
            http.send(Request::new("POST", endpoint, "client registration").json(body)).await?;
        match response.json.text("client_id") {
            Some(client_id) if response.is_success() => Ok(client_id.to_owned()),
            _ if matches!(response.status, 401 | 403..=405) => Err(response.blame(refused())),
            _ => Err(response.unusable()),
        }
    }
}

/// The app, as one homeserver's OAuth server knows it.
#[derive(Clone)]
pub(crate) struct OauthClient {
    pub(crate) homeserver: Url,
    pub(crate) server: OauthServer,
    pub(crate) id: String,
}

impl OauthClient {
    pub(crate) async fn revoke(&self, http: &Http, tokens: &Tokens) -> Result<()> {
        let send = async |request| {
            let response = http.send(request).await?;
            if response.is_success() { Ok(()) } else { Err(response.unusable()) }
        };
        if let Some(endpoint) = &self.server.revocation_endpoint {
            let revoke = async |token: Option<&Zeroizing<String>>, kind| {
                let Some(token) = token else { return Ok(()) };
                let form =
                    [("token", token.as_str()), ("token_type_hint", kind), ("client_id", &self.id)];
                send(Request::new("POST", endpoint.clone(), "revocation").form(&form)).await
            };
            // RFC 7009 lets a server keep either token alive when only the other is revoked.
            let (refresh, access) = tokio::join!(
                revoke(tokens.refresh_token.as_ref(), "refresh_token"),
                revoke(Some(&tokens.access_token), "access_token"),
            );
            if refresh.is_ok() && access.is_ok() {
                return Ok(());
            }
        }
        let url = under(&self.homeserver, "_matrix/client/v3/logout");
        send(Request::new("POST", url, "logout").bearer(&tokens.access_token).json(object([])))
            .await
    }
}
