//! When a request is tried again, and when it is given up.

use std::time::Duration;

use tokio::time::{Instant, sleep};

use super::{Http, Request, Response};
use crate::{
    NetworkProblem,
    encoding::Fields,
    error::{LoginError, Result, error},
    runtime::lock,
};

/// The longest wait that a server may ask for.
pub(crate) const MAX_SERVER_INTERVAL: Duration = Duration::from_secs(60);

const FIRST_TIMEOUT: Duration = Duration::from_secs(5);
const LATER_TIMEOUT: Duration = Duration::from_secs(8);
const MAX_BACKOFF: Duration = Duration::from_secs(1);
/// Outlasts a 30 s outage. While a rendezvous session lives, requests are tried until it ends.
const PATIENCE: Duration = Duration::from_secs(40);
/// A request that has failed for this long is why a session expired.
const BLAME_AFTER: Duration = Duration::from_secs(5);
/// For a fault that is usually lasting, from a host that has worked.
const SHORT_PATIENCE: Duration = Duration::from_secs(10);
/// A host that has never answered is given up after this many failures. A timeout counts for three.
const MAX_STRIKES: u32 = 6;

/// What one login's requests have learnt of the network.
#[derive(Default)]
pub(super) struct Health {
    answering_hosts: Vec<String>,
    last_answer: Option<Instant>,
    session_end: Option<Instant>,
    /// The requests that are failing now, each by when it was first tried.
    failing: Vec<(Instant, LoginError)>,
}

impl Health {
    pub(super) fn record_answer(&mut self, host: String) {
        self.last_answer = Some(Instant::now());
        if !self.answering_hosts.contains(&host) {
            self.answering_hosts.push(host);
        }
    }
}

impl Http {
    pub(crate) fn keep_trying_until(&self, session_end: Instant) {
        lock(&self.0.health).session_end = Some(session_end);
    }

    /// The error of a request that has been holding the login up.
    pub(crate) fn lasting_failure(&self) -> Option<LoginError> {
        let health = lock(&self.0.health);
        let lasting = health.failing.iter().find(|(since, _)| since.elapsed() >= BLAME_AFTER);
        lasting.map(|(_, error)| error.clone())
    }
}

/// Whether the reply tells of an overloaded or restarting server, rather than answering.
fn is_transient(response: &Response) -> bool {
    matches!(response.status, 408 | 429 | 500 | 502..=504 | 520..=530)
}

/// Whether it is certain that the request changed nothing on the server.
pub(crate) fn left_no_trace(outcome: &Result<Response>) -> bool {
    outcome.as_ref().is_ok_and(|response| (400..500).contains(&response.status))
}

/// The attempts at one request.
pub(crate) struct Retry {
    http: Http,
    started: Instant,
    limit: Option<Instant>,
    doubts_pages: bool,
    last_failure: Instant,
    failures: u32,
    strikes: u32,
    pause: Duration,
    throttled: bool,
}

impl Retry {
    pub(crate) fn new(http: &Http) -> Self {
        let now = Instant::now();
        Self {
            http: http.clone(),
            started: now,
            limit: None,
            doubts_pages: false,
            last_failure: now,
            failures: 0,
            strikes: 0,
            pause: Duration::ZERO,
            throttled: false,
        }
    }

    /// For a request that is of no use after `limit`. If its route has worked, a proxy's own "not
    /// found" is tried again for a while too.
    pub(crate) fn for_slot(http: &Http, limit: Instant, route_has_worked: bool) -> Self {
        let mut retry = Self::new(http);
        (retry.limit, retry.doubts_pages) = (Some(limit), route_has_worked);
        retry
    }

    pub(crate) fn has_failed(&self) -> bool {
        self.failures > 0
    }

    pub(crate) fn timeout(&self) -> Duration {
        if self.failures == 0 { FIRST_TIMEOUT } else { LATER_TIMEOUT }
    }

    pub(crate) fn was_throttled(&self) -> bool {
        self.throttled
    }

    pub(crate) async fn send(&mut self, request: Request) -> Result<Response> {
        loop {
            let outcome = self.http.attempt(request.clone(), self.timeout()).await;
            match self.judge(outcome)? {
                Some(response) => return Ok(response),
                None => self.pause().await,
            }
        }
    }

    /// The answer, or `None` to pause and try again, or the error to give up with.
    pub(crate) fn judge(&mut self, outcome: Result<Response>) -> Result<Option<Response>> {
        let is_early = self.started.elapsed() < SHORT_PATIENCE;
        match outcome {
            Ok(response) if response.status == 500 && !is_early => return Err(response.unusable()),
            Ok(response) if is_transient(&response) => self.server_failed(&response)?,
            Ok(response)
                if is_early
                    && self.doubts_pages
                    && response.is_unserved()
                    && response.json.is_null() =>
            {
                self.server_failed(&response)?;
            }
            Ok(response) => return Ok(Some(response)),
            Err(error @ LoginError::Network { .. }) => self.network_failed(error)?,
            // Such as a captive portal, on the way from one network to another.
            Err(error @ LoginError::Tls { .. }) if is_early && self.host_has_answered(&error) => {
                self.network_failed(error)?;
            }
            Err(error) => return Err(error),
        }
        Ok(None)
    }

    pub(crate) async fn pause(&self) {
        sleep(self.pause).await;
    }

    /// Gives up early on a host that has never answered, unless the whole network is down.
    pub(crate) fn network_failed(&mut self, error: LoginError) -> Result<()> {
        let known = self.host_has_answered(&error);
        let health = lock(&self.http.0.health);
        let offline = health.session_end.is_some() && health.last_answer <= Some(self.last_failure);
        drop(health);
        if !known && !offline {
            let hung =
                matches!(error, LoginError::Network { problem: NetworkProblem::TimedOut, .. });
            self.strikes += if hung { MAX_STRIKES / 2 } else { 1 };
        }
        self.schedule(error, Duration::ZERO)
    }

    fn host_has_answered(&self, error: &LoginError) -> bool {
        let answering = &lock(&self.http.0.health).answering_hosts;
        error.info().host.as_ref().is_some_and(|host| answering.contains(host))
    }

    fn server_failed(&mut self, response: &Response) -> Result<()> {
        let mut wait = requested_wait(response);
        if response.status == 429 {
            self.throttled = true;
            wait = wait.or(Some(MAX_BACKOFF));
        }
        if wait > Some(MAX_SERVER_INTERVAL) {
            return Err(
                response.blame(error!(Server, "The server asks to wait for over a minute."))
            );
        }
        self.schedule(response.unusable(), wait.unwrap_or_default())
    }

    fn schedule(&mut self, error: LoginError, at_least: Duration) -> Result<()> {
        // The first retry is immediate: an idle connection may just have been closed.
        let backoff = match self.failures {
            0 => Duration::ZERO,
            1 => MAX_BACKOFF / 4,
            2 => MAX_BACKOFF / 2,
            _ => MAX_BACKOFF,
        };
        self.pause = backoff.max(at_least);
        self.last_failure = Instant::now();
        self.forget_failure();
        self.failures += 1;

        let mut health = lock(&self.http.0.health);
        health.failing.push((self.started, error.clone()));
        let patience = self.started + PATIENCE;
        let limit =
            self.limit.unwrap_or(health.session_end.map_or(patience, |end| end.max(patience)));
        if self.strikes >= MAX_STRIKES || self.last_failure + self.pause > limit {
            return Err(error);
        }
        Ok(())
    }

    fn forget_failure(&self) {
        if self.has_failed() {
            let failing = &mut lock(&self.http.0.health).failing;
            if let Some(index) = failing.iter().position(|(since, _)| *since == self.started) {
                failing.remove(index);
            }
        }
    }
}

impl Drop for Retry {
    fn drop(&mut self) {
        self.forget_failure();
    }
}

fn requested_wait(response: &Response) -> Option<Duration> {
    let seconds = response.header("retry-after").and_then(|value| value.parse().ok());
    let in_header =
        seconds.map(Duration::from_secs).or_else(|| response.time_between("date", "retry-after"));
    in_header.max(response.json.field("retry_after_ms").as_u64().map(Duration::from_millis))
}
