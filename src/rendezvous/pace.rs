//! How often to poll, by what is being waited for.

use std::time::Duration;

use tokio::time::Instant;

use crate::http::retry::Retry;

const fn ms(milliseconds: u64) -> Duration {
    Duration::from_millis(milliseconds)
}

/// Often enough that a cancel is noticed within two seconds.
const SLOWEST: Duration = ms(1000);
/// Tuwunel allows ten requests a second.
const MODERATE: Duration = ms(120);
/// No person scans, types or consents faster.
const REACTION_TIME: Duration = ms(1500);
/// After this long, half a second more goes unnoticed.
const LONG_WAIT: Duration = ms(10_000);
/// Under two requests a second.
const AFTER_LONG_WAIT: Duration = ms(600);
/// For a device that should have answered long ago. It may only be suspended behind its browser.
const WHEN_SILENT: Duration = ms(2000);

#[derive(Clone, Copy)]
pub(crate) enum Pace {
    /// The other device answers as soon as it has read our message.
    Machine,
    /// The other device answers once its person has acted.
    Person,
    /// As `Person`, but our own person has nothing to do yet when the answer comes.
    Unhurried,
    /// Nothing is due, but the other device may cancel.
    Watch,
}

impl Pace {
    /// The time from the start of one poll to the start of the next.
    fn interval(self, waited: Duration) -> Duration {
        match self {
            Self::Watch => SLOWEST,
            Self::Machine if waited >= LONG_WAIT * 2 => WHEN_SILENT,
            _ if waited >= LONG_WAIT => AFTER_LONG_WAIT,
            Self::Unhurried => (waited * 2).clamp(ms(30), ms(500)),
            Self::Machine => (waited / 2).clamp(ms(15), MODERATE),
            // A few early polls, for an app that answers without asking its person.
            Self::Person if waited < REACTION_TIME => (waited * 3).clamp(ms(30), ms(500)),
            Self::Person => MODERATE,
        }
    }
}

/// When one rendezvous is next polled.
pub(super) struct Pacer {
    last_contact: Instant,
    min_interval: Duration,
}

impl Pacer {
    pub(super) fn new() -> Self {
        Self { last_contact: Instant::now(), min_interval: Duration::ZERO }
    }

    pub(super) fn made_contact(&mut self) {
        self.last_contact = Instant::now();
    }

    /// Each request that met a 429 slows the later polls.
    pub(super) fn heed(&mut self, retry: &Retry) {
        if retry.was_throttled() {
            self.min_interval = (self.min_interval * 2).clamp(SLOWEST / 4, SLOWEST);
        }
    }

    pub(super) fn next_poll(&self, pace: Pace, waiting_since: Instant) -> Instant {
        let waited = self.last_contact.saturating_duration_since(waiting_since);
        self.last_contact + pace.interval(waited).max(self.min_interval)
    }
}
