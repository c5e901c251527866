//! The tokens in a server's reply, and how long they last.

use std::time::{Duration, SystemTime};

use serde_json::Value;
use tokio::time::Instant;
use zeroize::Zeroizing;

use crate::{
    base::{
        encoding::Fields,
        error::{Result, error},
    },
    http::response::Response,
};

/// Longer than for other requests, since giving up on the reply that holds a token may lose it.
pub(super) const TOKEN_TIMEOUT: Duration = Duration::from_secs(10);
pub(crate) const MAX_TOKEN_LIFETIME: Duration = Duration::from_secs(u32::MAX as u64);

#[derive(Clone)]
pub(crate) struct Tokens {
    pub(crate) access_token: Zeroizing<String>,
    pub(crate) refresh_token: Option<Zeroizing<String>>,
    pub(crate) lifetime: Option<Duration>,
    /// What the server granted, if it said.
    pub(crate) scope: Option<String>,
    pub(crate) issued: Moment,
    /// A token of another type is only ever revoked.
    pub(crate) is_bearer: bool,
}

impl Tokens {
    /// Whatever their type, so that they can be revoked.
    pub(super) fn issued_in(response: &Response) -> Option<Self> {
        let json = &response.json;
        let token = |name| json.filled_text(name).map(|token| Zeroizing::new(token.to_owned()));
        Some(Self {
            access_token: token("access_token").filter(|_| response.is_success())?,
            refresh_token: token("refresh_token"),
            lifetime: lifetime_in(json).map(|lifetime| lifetime.min(MAX_TOKEN_LIFETIME)),
            scope: json.filled_text("scope").map(str::to_owned),
            issued: Moment::now(),
            is_bearer: check_token_type(response).is_ok(),
        })
    }
}

/// RFC 6749 forbids the use of a token whose type is not understood. Some servers leave the type out.
pub(super) fn check_token_type(response: &Response) -> Result<()> {
    let kind = response.json.field("token_type");
    let is_bearer = |kind: &str| kind.is_empty() || kind.eq_ignore_ascii_case("bearer");
    if kind.is_null() || kind.as_str().is_some_and(is_bearer) {
        return Ok(());
    }
    Err(response.blame(error!(Server, "The token's token_type is not Bearer.")))
}

/// Some servers send 0 to mean that they do not say.
pub(super) fn lifetime_in(reply: &Value) -> Option<Duration> {
    seconds(reply.field("expires_in")).filter(|lifetime| !lifetime.is_zero())
}

/// Some servers send their numbers as strings.
pub(super) fn seconds(value: &Value) -> Option<Duration> {
    let in_text = || value.as_str()?.trim().split('.').next()?.parse::<u32>().ok().map(f64::from);
    let seconds = value.as_f64().or_else(in_text)?;
    (seconds >= 0.0).then(|| Duration::try_from_secs_f64(seconds).unwrap_or(Duration::MAX))
}

/// A time on both clocks. The wall clock can be set, and a phone's monotonic one stops while it sleeps.
#[derive(Clone, Copy)]
pub(crate) struct Moment {
    pub(crate) on_wall_clock: SystemTime,
    noted: Instant,
    age_when_noted: Duration,
}

impl Moment {
    pub(super) fn now() -> Self {
        Self::at(SystemTime::now())
    }

    pub(crate) fn at(on_wall_clock: SystemTime) -> Self {
        let age_when_noted = on_wall_clock.elapsed().unwrap_or_default();
        Self { on_wall_clock, noted: Instant::now(), age_when_noted }
    }

    /// By the clock that has run further. `None` if the wall clock has been set back to before it.
    pub(crate) fn age(&self) -> Option<Duration> {
        let monotonic = self.age_when_noted.saturating_add(self.noted.elapsed());
        Some(self.on_wall_clock.elapsed().ok()?.max(monotonic))
    }
}
