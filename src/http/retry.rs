//! When a request is tried again, and when it is given up.

use std::{
    sync::{Arc, Mutex},
    time::Duration,
};

use tokio::time::{Instant, sleep};

use crate::{
    base::{
        error::{LoginError, NetworkProblem, Result},
        runtime::lock,
    },
    http::{
        health::Health,
        outcome::Outcome,
        response::Response,
        waits::{requested_wait, server_busy},
    },
};

/// The longest wait that a server may ask for.
pub(crate) const MAX_SERVER_INTERVAL: Duration = Duration::from_secs(60);

pub(crate) const FIRST_TIMEOUT: Duration = Duration::from_secs(5);
pub(crate) const LATER_TIMEOUT: Duration = Duration::from_secs(8);
const MAX_BACKOFF: Duration = Duration::from_secs(1);
/// Outlasts a 30 s outage.
pub(crate) const PATIENCE: Duration = Duration::from_secs(40);
/// For a fault that is usually lasting, from a host that has worked.
const SHORT_PATIENCE: Duration = Duration::from_secs(10);
/// A host that has never answered is given up after this many failures. A timeout counts for three.
const MAX_STRIKES: u32 = 6;

/// What to do after an attempt, short of giving up.
pub(crate) enum Next {
    Use(Response),
    PauseAndTryAgain,
}

/// The attempts at one request.
pub(crate) struct Retry {
    health: Arc<Mutex<Health>>,
    started: Instant,
    limit: Option<Instant>,
    route_has_worked: bool,
    last_failure: Instant,
    failures: u32,
    strikes: u32,
    pause: Duration,
    throttled: bool,
}

impl Retry {
    pub(super) fn new(health: Arc<Mutex<Health>>) -> Self {
        let now = Instant::now();
        Self {
            health,
            started: now,
            limit: None,
            route_has_worked: false,
            last_failure: now,
            failures: 0,
            strikes: 0,
            pause: Duration::ZERO,
            throttled: false,
        }
    }

    /// For a request that is of no use after `limit`.
    pub(crate) fn until(mut self, limit: Instant) -> Self {
        self.limit = Some(limit);
        self
    }

    /// On a route that has worked, a proxy's own reply may be a passing fault.
    pub(crate) fn on_a_route_that(mut self, has_worked: bool) -> Self {
        self.route_has_worked = has_worked;
        self
    }

    /// Fails with the error to give up with.
    pub(crate) fn judge(&mut self, attempt: Result<Response>) -> Result<Next> {
        let is_early = self.started.elapsed() < SHORT_PATIENCE;
        match Outcome::of(attempt) {
            Outcome::Busy(response) => self.server_failed(&response),
            Outcome::ServerFault(response) if is_early => self.server_failed(&response),
            Outcome::ServerFault(response) => Err(response.unusable()),
            Outcome::Foreign(response) if is_early && self.route_has_worked => {
                self.server_failed(&response)
            }
            Outcome::Foreign(response) | Outcome::Answered(response) => Ok(Next::Use(response)),
            Outcome::NoReply(error) => self.network_failed(error),
            // Such as a captive portal, on the way from one network to another.
            Outcome::TlsFailed(error) if is_early && self.host_has_answered(&error) => {
                self.network_failed(error)
            }
            Outcome::TlsFailed(error) | Outcome::Hopeless(error) => Err(error),
        }
    }

    pub(crate) async fn pause(&self) {
        sleep(self.pause).await;
    }

    pub(crate) fn timeout(&self) -> Duration {
        if self.has_failed() { LATER_TIMEOUT } else { FIRST_TIMEOUT }
    }

    pub(crate) fn has_failed(&self) -> bool {
        self.failures > 0
    }

    pub(crate) fn was_throttled(&self) -> bool {
        self.throttled
    }

    /// Gives up early on a host that has never answered, unless the whole network is down.
    pub(crate) fn network_failed(&mut self, error: LoginError) -> Result<Next> {
        let is_offline = lock(&self.health).is_offline_since(self.last_failure);
        if !is_offline && !self.host_has_answered(&error) {
            self.strikes += if is_timeout(&error) { MAX_STRIKES / 2 } else { 1 };
        }
        self.schedule(error, Duration::ZERO)
    }

    fn host_has_answered(&self, error: &LoginError) -> bool {
        lock(&self.health).has_answered(error)
    }

    fn server_failed(&mut self, response: &Response) -> Result<Next> {
        let asked = requested_wait(response).filter(|wait| !wait.is_zero());
        self.throttled |= response.status == 429;
        match asked {
            Some(wait) if wait > MAX_SERVER_INTERVAL => Err(server_busy(response, wait)),
            Some(wait) => self.schedule(server_busy(response, wait), wait),
            None if response.status == 429 => self.schedule(response.unusable(), MAX_BACKOFF),
            None => self.schedule(response.unusable(), Duration::ZERO),
        }
    }

    fn schedule(&mut self, error: LoginError, at_least: Duration) -> Result<Next> {
        self.pause = backoff(self.failures).max(at_least);
        self.last_failure = Instant::now();
        self.forget_failure();
        self.failures += 1;

        let mut health = lock(&self.health);
        health.record_failure(self.started, error.clone());
        let patience = self.started + PATIENCE;
        let limit =
            self.limit.unwrap_or(health.rendezvous_end.map_or(patience, |end| end.max(patience)));
        if self.strikes >= MAX_STRIKES || self.last_failure + self.pause > limit {
            return Err(error);
        }
        Ok(Next::PauseAndTryAgain)
    }

    fn forget_failure(&self) {
        if self.has_failed() {
            lock(&self.health).forget_failure(self.started);
        }
    }
}

impl Drop for Retry {
    fn drop(&mut self) {
        self.forget_failure();
    }
}

pub(crate) fn is_timeout(error: &LoginError) -> bool {
    matches!(error, LoginError::Network { problem: NetworkProblem::TimedOut, .. })
}

/// How long to pause after so many failures in a row.
pub(crate) fn backoff(failures: u32) -> Duration {
    // The first retry is immediate: an idle connection may just have been closed.
    match failures {
        0 => Duration::ZERO,
        1 => MAX_BACKOFF / 4,
        2 => MAX_BACKOFF / 2,
        _ => MAX_BACKOFF,
    }
}
