//! When a session ends, on our monotonic clock.

use std::time::Duration;

use tokio::time::Instant;

/// No login lasts longer, whatever the server says.
pub(super) const MAX_LIFETIME: Duration = Duration::from_secs(600);
/// Synapse's, for when a server does not say.
const USUAL_LIFETIME: Duration = Duration::from_secs(60);
/// HTTP dates are whole seconds, and take time to arrive.
const UNCERTAINTY: Duration = Duration::from_millis(1500);

pub(super) struct Lifetime {
    started: Instant,
    stated_end: Option<Instant>,
}

impl Lifetime {
    pub(super) fn unknown() -> Self {
        Self { started: Instant::now(), stated_end: None }
    }

    /// Replaces an estimate with a better one.
    pub(super) fn correct(&mut self, time_left: Option<Duration>) {
        if let Some(left) = time_left {
            self.stated_end =
                Some((Instant::now() + left.min(MAX_LIFETIME)).min(self.started + MAX_LIFETIME));
        }
    }

    /// Follows a server that extends its sessions. Smaller differences are rounding and delay.
    pub(super) fn extend(&mut self, time_left: Option<Duration>) {
        let longer =
            |left: &Duration| (self.time_left() + UNCERTAINTY * 2..=MAX_LIFETIME).contains(left);
        self.correct(time_left.filter(longer));
    }

    pub(super) fn time_left(&self) -> Duration {
        let end = self.stated_end.unwrap_or(self.started + USUAL_LIFETIME);
        end.saturating_duration_since(Instant::now())
    }

    /// Whether a session that is gone now has expired, as opposed to having been closed.
    pub(super) fn has_run_out(&self) -> bool {
        self.time_left() <= UNCERTAINTY
    }

    /// When to stop even though the server has not said that the session is gone.
    pub(super) fn limit(&self) -> Instant {
        self.stated_end.unwrap_or(self.started + MAX_LIFETIME) + UNCERTAINTY
    }

    /// When to stop trying to reach the server.
    pub(super) fn retry_limit(&self) -> Instant {
        Instant::now() + self.time_left() + UNCERTAINTY
    }
}
