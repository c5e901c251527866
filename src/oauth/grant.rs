//! Asking for a device authorization grant (RFC 8628), and reading the many forms of the reply.

use std::time::Duration;

use serde_json::Value;
use tokio::time::Instant;

use crate::{
    address::url::{parse_url, with_scheme},
    base::{
        encoding::Fields,
        error::{Feature, Result, error},
        text::is_displayable,
    },
    http::{client::Http, request::Request, response::Response, retry::MAX_SERVER_INTERVAL},
    oauth::{
        client::OauthClient,
        server::{DEVICE_GRANT, OauthServer},
        tokens::{lifetime_in, seconds},
    },
};

const DEFAULT_INTERVAL: Duration = Duration::from_secs(5);
/// For a server that asks for no interval at all.
const MIN_INTERVAL: Duration = Duration::from_millis(50);
/// The last poll leaves this long before the grant's end, and a round trip more.
const MIN_MARGIN: Duration = Duration::from_millis(250);
/// A request that took longer was most likely retried.
const MAX_ROUND_TRIP: Duration = Duration::from_secs(2);
/// Three times that of Matrix Authentication Service.
const MAX_GRANT_LIFETIME: Duration = Duration::from_secs(3600);
/// With a device ID, two of these must fit in a rendezvous slot once encrypted.
const MAX_URI_BYTES: usize = 1024;
const MAX_USER_CODE_CHARS: usize = 64;
/// A client that no server knows, so that asking with it makes no grant.
const PROBING_CLIENT_ID: &str = "matrix-qr-login-support-check";

/// A request for a token that awaits the person's consent.
pub(crate) struct Grant {
    pub(crate) user_code: String,
    pub(crate) verification_uri: String,
    pub(crate) verification_uri_complete: Option<String>,
    pub(super) token_request: Request,
    pub(super) interval: Duration,
    pub(super) started: Instant,
    pub(crate) expiry: Instant,
    /// The last time at which a poll can leave and still find the grant alive.
    pub(super) last_chance: Instant,
}

/// The scope that gives the whole API to one device.
pub(crate) fn scope_for(device_id: &str, unstable_names: bool) -> String {
    let prefix =
        if unstable_names { "urn:matrix:org.matrix.msc2967.client" } else { "urn:matrix:client" };
    format!("{prefix}:api:* {prefix}:device:{device_id}")
}

impl Grant {
    pub(crate) async fn request(
        http: &Http,
        server: &OauthServer,
        client: &OauthClient,
        scope: &str,
    ) -> Result<Self> {
        let request = http.naming_the_device(authorization_request(server, &client.id, scope));
        let asked = Instant::now();
        let response = http.send(request).await?;
        if matches!(response.error_code(), Some("unauthorized_client" | "unsupported_grant_type")) {
            let sentence = "The server does not let this app use the device authorization grant.";
            let missing = vec![Feature::DeviceGrant];
            return Err(response.blame(error!(Unsupported { missing }, sentence)));
        }
        let grant = Self::parse(http, client, &response, asked.elapsed())?;
        if grant.interval > MAX_SERVER_INTERVAL {
            let sentence = "The server's interval between polls is over a minute.";
            return Err(response.blame(error!(Server, sentence)));
        }
        Ok(grant)
    }

    fn parse(
        http: &Http,
        client: &OauthClient,
        response: &Response,
        round_trip: Duration,
    ) -> Result<Self> {
        let json = &response.json;
        let unusable = |name| response.unusable_field(name);
        let device_code = json.filled_text("device_code").filter(|_| response.is_success());
        let device_code = device_code.ok_or_else(|| unusable("device_code"))?;
        // Google and Microsoft say `url`, as an early draft did.
        let either = |uri, url| json.filled_text(uri).or_else(|| json.filled_text(url));
        let complete = either("verification_uri_complete", "verification_url_complete");
        let plain = either("verification_uri", "verification_url").or(complete);
        let form =
            [("grant_type", DEVICE_GRANT), ("device_code", device_code), ("client_id", &client.id)];
        let lifetime = lifetime_in(json).unwrap_or(Duration::MAX).min(MAX_GRANT_LIFETIME);
        let margin = MIN_MARGIN + round_trip.min(MAX_ROUND_TRIP);
        let started = Instant::now();
        Ok(Self {
            user_code: user_code(json.field("user_code")).ok_or_else(|| unusable("user_code"))?,
            verification_uri: plain.and_then(page).ok_or_else(|| unusable("verification_uri"))?,
            verification_uri_complete: complete.and_then(page),
            token_request: client.token_request(http, &form),
            interval: seconds(json.field("interval")).unwrap_or(DEFAULT_INTERVAL).max(MIN_INTERVAL),
            started,
            expiry: started + lifetime,
            last_chance: started + lifetime.saturating_sub(margin),
        })
    }
}

/// Fails if a request for a grant would not reach the OAuth server.
pub(crate) async fn check_reachable(http: &Http, server: &OauthServer) -> Result<()> {
    let request = authorization_request(server, PROBING_CLIENT_ID, "urn:matrix:client:api:*");
    let response = http.send(request).await?;
    // A server may refuse an unknown client in any words.
    let is_astray = response.is_unserved() && response.error_code() != Some("invalid_client");
    if is_astray || response.is_foreign() && !matches!(response.status, 400 | 401 | 422) {
        return Err(response.unusable());
    }
    Ok(())
}

fn authorization_request(server: &OauthServer, client_id: &str, scope: &str) -> Request {
    Request::new("POST", server.device_endpoint.clone(), "device authorization")
        .form(&[("client_id", client_id), ("scope", scope)])
}

/// RFC 8628 allows any script, so the rule is only that it shows as what it is.
fn user_code(value: &Value) -> Option<String> {
    let as_number = || value.as_u64().map(|number| number.to_string());
    let code = value.as_str().map(|code| code.trim().to_owned()).or_else(as_number)?;
    let fits = (1..=MAX_USER_CODE_CHARS).contains(&code.chars().count());
    (fits && code.chars().all(is_displayable)).then_some(code)
}

fn page(uri: &str) -> Option<String> {
    let uri = with_scheme(uri.trim());
    (uri.len() <= MAX_URI_BYTES && parse_url(&uri).is_some()).then_some(uri)
}
