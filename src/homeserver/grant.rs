//! The device authorization grant of RFC 8628.

use std::time::Duration;

use serde_json::Value;
use tokio::time::{Instant, sleep_until};
use zeroize::Zeroizing;

use super::{OauthClient, oauth::DEVICE_GRANT};
use crate::{
    Feature,
    encoding::Fields,
    error::{LoginError, Result, error},
    http::{Http, MAX_SERVER_INTERVAL, Request, Response, Retry, left_no_trace},
    runtime::BoxFuture,
};

const DEFAULT_INTERVAL: Duration = Duration::from_secs(5);
const SLOW_DOWN_STEP: Duration = Duration::from_secs(5);
/// For a server that asks for no interval at all.
const MIN_INTERVAL: Duration = Duration::from_millis(50);
/// Longer than any rendezvous session.
const MAX_GRANT_LIFETIME: Duration = Duration::from_secs(3600);
/// Longer than for other requests, since giving up on the reply that holds the token loses it.
const TOKEN_TIMEOUT: Duration = Duration::from_secs(10);
/// With a device ID, two of these must fit in a rendezvous slot once encrypted.
const MAX_URI_BYTES: usize = 1024;

#[derive(Clone)]
pub(crate) struct Tokens {
    pub(crate) access_token: Zeroizing<String>,
    pub(crate) refresh_token: Option<Zeroizing<String>>,
    pub(crate) lifetime: Option<Duration>,
}

impl Tokens {
    fn issued_in(response: &Response) -> Option<Self> {
        let token = |name| response.json.text(name).map(|token| Zeroizing::new(token.to_owned()));
        Some(Self {
            access_token: token("access_token").filter(|_| response.is_success())?,
            refresh_token: token("refresh_token"),
            lifetime: seconds(response.json.field("expires_in"))
                .map(|time| time.min(Duration::from_secs(u32::MAX.into()))),
        })
    }
}

/// Some servers send their numbers as strings.
fn seconds(value: &Value) -> Option<Duration> {
    let seconds = value.as_f64().or_else(|| value.as_str()?.parse::<u32>().ok().map(f64::from))?;
    (seconds >= 0.0).then(|| Duration::try_from_secs_f64(seconds).unwrap_or(Duration::MAX))
}

/// A request for a token that awaits the person's consent.
pub(crate) struct Grant {
    pub(crate) user_code: String,
    pub(crate) verification_uri: String,
    pub(crate) verification_uri_complete: Option<String>,
    token_request: Request,
    interval: Duration,
    started: Instant,
    lifetime: Duration,
}

impl Grant {
    pub(crate) async fn request(
        http: &Http,
        client: &OauthClient,
        device_id: &str,
        unstable_scopes: bool,
    ) -> Result<Self> {
        let prefix = if unstable_scopes {
            "urn:matrix:org.matrix.msc2967.client"
        } else {
            "urn:matrix:client"
        };
        let scope = format!("{prefix}:api:* {prefix}:device:{device_id}");
        let request =
            Request::new("POST", client.server.device_endpoint.clone(), "device authorization");
        let response =
            http.send(request.form(&[("client_id", &client.id), ("scope", &scope)])).await?;
        if matches!(
            response.json.text("error"),
            Some("unauthorized_client" | "unsupported_grant_type")
        ) {
            let sentence = "The server does not let this app use the device authorization grant.";
            return Err(response
                .blame(error!(Unsupported { missing: vec![Feature::DeviceGrant] }, sentence)));
        }
        let grant = Self::parse(client, &response).ok_or_else(|| response.unusable())?;
        if grant.interval > MAX_SERVER_INTERVAL {
            return Err(
                response.blame(error!(Server, "The server asks for over a minute between polls."))
            );
        }
        Ok(grant)
    }

    fn parse(client: &OauthClient, response: &Response) -> Option<Self> {
        let json = Some(&response.json).filter(|_| response.is_success())?;
        let uri =
            |name| json.text(name).filter(|uri| uri.len() <= MAX_URI_BYTES).map(str::to_owned);
        let form = [
            ("grant_type", DEVICE_GRANT),
            ("device_code", json.text("device_code")?),
            ("client_id", &client.id),
        ];
        Some(Self {
            user_code: json.text("user_code")?.to_owned(),
            verification_uri: uri("verification_uri")?,
            verification_uri_complete: uri("verification_uri_complete"),
            token_request: Request::new("POST", client.server.token_endpoint.clone(), "token")
                .form(&form),
            interval: seconds(json.field("interval")).unwrap_or(DEFAULT_INTERVAL).max(MIN_INTERVAL),
            started: Instant::now(),
            lifetime: seconds(json.field("expires_in"))
                .unwrap_or(Duration::MAX)
                .min(MAX_GRANT_LIFETIME),
        })
    }
}

/// Polls for the token. It outlives a cancelled login, so that a token on its way can be revoked.
#[derive(Default)]
pub(crate) struct TokenPoll {
    in_flight: Option<BoxFuture<'static, Result<Response>>>,
    issued: Option<Tokens>,
}

impl TokenPoll {
    pub(crate) async fn run(&mut self, http: &Http, grant: &Grant) -> Result<Tokens> {
        let expiry = grant.started + grant.lifetime;
        let mut interval = grant.interval;
        let mut last_poll = grant.started;
        let mut retry = None;
        let mut reply_lost = false;
        loop {
            sleep_until(expiry.min(last_poll + interval)).await;
            if Instant::now() >= expiry {
                return Err(if reply_lost { token_lost() } else { authorization_expired() });
            }
            let attempts = retry.get_or_insert_with(|| Retry::new(http));
            let request = http.attempt(grant.token_request.clone(), TOKEN_TIMEOUT);
            let outcome = self.in_flight.insert(request).await;
            self.in_flight = None;
            last_poll = Instant::now();
            reply_lost |= !left_no_trace(&outcome);
            if let Some(tokens) = outcome.as_ref().ok().and_then(Tokens::issued_in) {
                return Ok(self.issued.insert(tokens).clone());
            }

            // The status is no guide: Matrix Authentication Service uses 403, others 400 or 429.
            match outcome.as_ref().ok().and_then(|response| response.json.text("error")) {
                Some("authorization_pending") => (reply_lost, retry) = (false, None),
                Some("slow_down") => (interval, retry) = (interval + SLOW_DOWN_STEP, None),
                Some("access_denied" | "authorization_declined") => return Err(declined()),
                Some("expired_token") => return Err(authorization_expired()),
                Some("invalid_grant") if reply_lost => return Err(outcome?.blame(token_lost())),
                _ => match attempts.judge(outcome)? {
                    Some(garbled) if garbled.is_success() => {
                        return Err(garbled.blame(token_lost()));
                    }
                    Some(refusal) => return Err(refusal.unusable()),
                    None => attempts.pause().await,
                },
            }
        }
    }

    /// The tokens that were issued, waiting for a reply that is still on its way.
    pub(crate) async fn settle(&mut self) -> Option<Tokens> {
        if let Some(request) = &mut self.in_flight {
            self.issued = request.await.ok().as_ref().and_then(Tokens::issued_in);
            self.in_flight = None;
        }
        self.issued.clone()
    }
}

pub(crate) fn declined() -> LoginError {
    error!(Declined, "The sign-in was denied in the browser.")
}

pub(crate) fn authorization_expired() -> LoginError {
    error!(AuthorizationExpired, "The sign-in was not approved in the browser in time.")
}

fn token_lost() -> LoginError {
    let sentence = "A reply that may have held the token was lost, and the server issues it only once. \
                    The account may list a new device that can be removed.";
    error!(TokenLost, sentence)
}
