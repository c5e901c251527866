//! The waits that servers have asked for, and that have not yet passed.

use std::{
    sync::{Arc, Mutex},
    time::{Duration, SystemTime},
};

use serde_json::Value;
use tokio::time::Instant;
use url::Url;

use crate::{
    base::{
        encoding::Fields,
        error::{LoginError, error},
        runtime::lock,
    },
    http::{request::Request, response::Response},
};

/// One wrong header must not stop a session for good.
const LONGEST_WAIT: Duration = Duration::from_secs(24 * 3600);

/// Clones share their waits. Each holds for one method and URL, as servers limit each endpoint apart.
#[derive(Clone, Default)]
pub(crate) struct Waits(Arc<Mutex<Vec<Wait>>>);

struct Wait {
    method: &'static str,
    url: Url,
    end: Instant,
    /// A phone's monotonic clock stops while it sleeps.
    end_on_wall_clock: SystemTime,
    error: LoginError,
}

impl Wait {
    fn left(&self) -> Duration {
        let on_wall_clock = self.end_on_wall_clock.duration_since(SystemTime::now());
        self.end.saturating_duration_since(Instant::now()).min(on_wall_clock.unwrap_or_default())
    }
}

impl Waits {
    pub(super) fn record(&self, request: &Request, response: &Response) {
        let Some(length) = requested_wait(response) else { return };
        let mut waits = lock(&self.0);
        waits.retain(|wait| !wait.left().is_zero());
        waits.push(Wait {
            method: request.method,
            url: request.url.clone(),
            end: Instant::now() + length,
            end_on_wall_clock: SystemTime::now() + length,
            error: server_busy(response, length),
        });
    }

    /// How long the request must still wait, and the error for a caller that cannot.
    pub(super) fn before(&self, request: &Request) -> Option<(Duration, LoginError)> {
        let waits = lock(&self.0);
        let own =
            waits.iter().filter(|wait| wait.method == request.method && wait.url == request.url);
        let longest = own.max_by_key(|wait| wait.end)?;
        Some((longest.left(), longest.error.clone())).filter(|(left, _)| !left.is_zero())
    }
}

/// The longer of `Retry-After` and `retry_after_ms`.
pub(crate) fn requested_wait(response: &Response) -> Option<Duration> {
    // Some rate limiters put the header on every reply.
    if response.is_success() && response.error_code().is_none() {
        return None;
    }
    let milliseconds = match response.json.field("retry_after_ms") {
        Value::String(text) => decimal(text),
        number => number.as_f64(),
    };
    let in_body = milliseconds.and_then(|milliseconds: f64| from_seconds(milliseconds / 1000.0));
    wait_in_header(response).max(in_body).map(|wait| wait.min(LONGEST_WAIT))
}

fn wait_in_header(response: &Response) -> Option<Duration> {
    let value = response.header("retry-after")?;
    let Ok(end) = httpdate::parse_http_date(value) else {
        // A header that was sent twice arrives as a list.
        return value.split(',').filter_map(|each| from_seconds(decimal(each)?)).max();
    };
    let server_time = response.header("date").and_then(|date| httpdate::parse_http_date(date).ok());
    end.duration_since(server_time.unwrap_or_else(SystemTime::now)).ok()
}

/// The standard library's parser would add 17 KB to the one that JSON needs anyway.
fn decimal(text: &str) -> Option<f64> {
    let text = text.trim();
    text.parse::<u32>()
        .map(f64::from)
        .ok()
        .or_else(|| serde_json::from_str::<Value>(text).ok()?.as_f64())
}

fn from_seconds(seconds: f64) -> Option<Duration> {
    (seconds >= 0.0).then(|| Duration::try_from_secs_f64(seconds).unwrap_or(Duration::MAX))
}

pub(super) fn server_busy(response: &Response, wait: Duration) -> LoginError {
    let seconds = wait.as_millis().div_ceil(1000);
    let sentence = format!("The server is busy, and asks to wait for {seconds} s.");
    response.blame(error!(Server, sentence).because("server_busy"))
}
