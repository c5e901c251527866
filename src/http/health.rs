//! What one login's requests have learnt of the network.

use std::time::Duration;

use tokio::time::Instant;

use crate::base::error::LoginError;

/// A request that has failed for this long is why a rendezvous expired.
const BLAME_AFTER: Duration = Duration::from_secs(5);

#[derive(Default)]
pub(super) struct Health {
    /// While a rendezvous lives, requests are tried until it ends.
    pub(super) rendezvous_end: Option<Instant>,
    answering_hosts: Vec<String>,
    last_answer: Option<Instant>,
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

    /// Whether the host that the error names has ever answered.
    pub(super) fn has_answered(&self, error: &LoginError) -> bool {
        error.info().host.as_ref().is_some_and(|host| self.answering_hosts.contains(host))
    }

    /// Whether no host at all has answered since then, in the middle of a login.
    pub(super) fn is_offline_since(&self, time: Instant) -> bool {
        self.rendezvous_end.is_some() && self.last_answer <= Some(time)
    }

    pub(super) fn record_failure(&mut self, first_tried: Instant, error: LoginError) {
        self.failing.push((first_tried, error));
    }

    pub(super) fn forget_failure(&mut self, first_tried: Instant) {
        if let Some(index) = self.failing.iter().position(|(since, _)| *since == first_tried) {
            self.failing.remove(index);
        }
    }

    /// The error of a request that has been holding the login up.
    pub(super) fn lasting_failure(&self) -> Option<LoginError> {
        let lasting = self.failing.iter().find(|(since, _)| since.elapsed() >= BLAME_AFTER);
        lasting.map(|(_, error)| error.clone())
    }
}
