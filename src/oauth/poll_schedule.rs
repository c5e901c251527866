//! When to poll for the token (RFC 8628, section 3.5).

use std::time::Duration;

use tokio::time::Instant;

use crate::oauth::grant::Grant;

const SLOW_DOWN_STEP: Duration = Duration::from_secs(5);
/// A poll with no reply by then counts as timed out, and the next leaves without waiting for it.
const OVERDUE_AFTER: Duration = Duration::from_secs(10);
/// The least that a timeout adds to the interval.
const TIMEOUT_STEP: Duration = Duration::from_secs(1);
/// How much longer than the last a round trip may take, when planning the last poll.
const ROUND_TRIP_MARGIN: Duration = Duration::from_secs(1);

pub(super) struct Schedule {
    interval: Duration,
    last_chance: Instant,
    /// When the last reply came, or the unanswered poll left.
    since: Instant,
    /// The polls that have left since the last reply.
    unanswered: u32,
    requested_wait: Duration,
    last_round_trip: Duration,
}

impl Schedule {
    pub(super) fn new(grant: &Grant) -> Self {
        Self {
            interval: grant.interval,
            last_chance: grant.last_chance,
            since: grant.started,
            unanswered: 0,
            requested_wait: Duration::ZERO,
            last_round_trip: Duration::ZERO,
        }
    }

    /// `None` if the grant ends first. The last poll is put off to the grant's last moment, since
    /// one more after it would come sooner than the server allows.
    pub(super) fn next_poll(&self) -> Option<Instant> {
        let wait = match self.unanswered {
            0 => self.interval.max(self.requested_wait),
            1 => OVERDUE_AFTER.saturating_add(self.interval_after_timeout()),
            _ => OVERDUE_AFTER.saturating_add(self.interval),
        };
        let due = self.since.checked_add(wait).filter(|due| *due <= self.last_chance)?;
        let cycle = self.interval.saturating_add(self.last_round_trip + ROUND_TRIP_MARGIN);
        let has_room_for_another = self.last_chance - due >= cycle;
        Some(if has_room_for_another { due } else { self.last_chance })
    }

    /// The interval grows once for each outage, so that its end is noticed within the login's minute.
    pub(super) fn poll_left(&mut self) {
        if self.unanswered == 1 {
            self.interval = self.interval_after_timeout();
        }
        (self.since, self.unanswered) = (Instant::now(), self.unanswered + 1);
    }

    pub(super) fn reply_came(&mut self, requested_wait: Option<Duration>) {
        self.last_round_trip = self.since.elapsed();
        let still_to_wait = self.requested_wait.saturating_sub(self.since.elapsed());
        self.requested_wait = requested_wait.unwrap_or_default().max(still_to_wait);
        (self.since, self.unanswered) = (Instant::now(), 0);
    }

    pub(super) fn slow_down(&mut self, asked: Duration) {
        self.interval = self.interval.saturating_add(SLOW_DOWN_STEP).max(asked);
    }

    fn interval_after_timeout(&self) -> Duration {
        self.interval.saturating_add(self.interval.max(TIMEOUT_STEP))
    }
}
