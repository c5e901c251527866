//! When a rendezvous ends. Only elapsed time counts, so it does not matter how our clock is set.

use std::time::{Duration, SystemTime};

use tokio::time::Instant;

/// No login lasts longer, whatever the server says.
pub(super) const MAX_LIFETIME: Duration = Duration::from_secs(600);
/// Synapse's, for when a server does not say.
const USUAL_LIFETIME: Duration = Duration::from_secs(60);
/// HTTP dates are whole seconds, and take time to arrive.
const UNCERTAINTY: Duration = Duration::from_millis(1500);
/// By then a rendezvous has been read, even on a slow link.
const FIRST_READ_TIME: Duration = Duration::from_secs(5);

pub(super) struct Lifetime {
    started: Instant,
    started_on_wall_clock: SystemTime,
    /// From the start.
    stated: Option<Duration>,
}

impl Lifetime {
    pub(super) fn unknown() -> Self {
        Self { started: Instant::now(), started_on_wall_clock: SystemTime::now(), stated: None }
    }

    pub(super) fn correct(&mut self, time_left: Option<Duration>) {
        let from_start =
            |left: Duration| left.saturating_add(self.started.elapsed()).min(MAX_LIFETIME);
        self.stated = time_left.map(from_start).or(self.stated);
    }

    pub(super) fn time_left(&self) -> Duration {
        self.expected().saturating_sub(self.started.elapsed())
    }

    pub(super) fn has_just_begun(&self) -> bool {
        self.started.elapsed() < FIRST_READ_TIME
    }

    /// Whether a rendezvous that is gone now has expired, as opposed to having been closed.
    pub(super) fn has_run_out(&self) -> bool {
        // A phone's monotonic clock stands still while it sleeps.
        let elapsed =
            self.started.elapsed().max(self.started_on_wall_clock.elapsed().unwrap_or_default());
        elapsed >= self.expected().saturating_sub(UNCERTAINTY)
    }

    /// Whether to stay in a rendezvous that the server still serves, given what it now says is left.
    pub(super) fn goes_on(&mut self, time_left: Option<Duration>) -> bool {
        let is_overdue = |this: &Self| {
            this.started.elapsed() >= this.stated.unwrap_or(MAX_LIFETIME) + UNCERTAINTY
        };
        if is_overdue(self) {
            self.correct(time_left.filter(|left| *left > UNCERTAINTY));
        }
        !is_overdue(self)
    }

    /// When to stop trying to reach the server.
    pub(super) fn retry_limit(&self) -> Instant {
        Instant::now() + self.time_left() + UNCERTAINTY
    }

    fn expected(&self) -> Duration {
        self.stated.unwrap_or(USUAL_LIFETIME)
    }
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use super::{Lifetime, MAX_LIFETIME, USUAL_LIFETIME};

    #[tokio::test(start_paused = true)]
    async fn a_session_is_left_at_its_stated_end_unless_the_server_extends_it() {
        let (mut lifetime, minute) = (Lifetime::unknown(), Some(Duration::from_secs(60)));
        lifetime.correct(minute);
        tokio::time::advance(Duration::from_secs(62)).await;
        assert!(lifetime.has_run_out() && !lifetime.goes_on(None) && lifetime.goes_on(minute));
        tokio::time::advance(MAX_LIFETIME).await;
        assert!(!lifetime.goes_on(minute));
    }

    #[test]
    fn time_spent_asleep_counts_towards_expiry() {
        let mut lifetime = Lifetime::unknown();
        assert!(!lifetime.has_run_out());
        lifetime.started_on_wall_clock -= USUAL_LIFETIME;
        assert!(lifetime.has_run_out());
    }
}
