//! How often to poll, by what is being waited for.

use std::time::Duration;

const fn ms(milliseconds: u64) -> Duration {
    Duration::from_millis(milliseconds)
}

/// Often enough that a cancel is noticed within two seconds.
pub(super) const SLOWEST: Duration = ms(1000);
const MODERATE: Duration = ms(140);
/// No person scans, types or consents faster.
const REACTION_TIME: Duration = ms(1500);
/// After this long, a tenth of a second more goes unnoticed.
const LONG_WAIT: Duration = ms(10_000);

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
    pub(super) fn interval(self, waited: Duration) -> Duration {
        match self {
            Self::Watch => SLOWEST,
            Self::Unhurried => (waited * 2).clamp(ms(30), ms(500)),
            _ if waited >= LONG_WAIT => ms(250),
            Self::Machine => (waited / 2).clamp(ms(15), MODERATE),
            // A few early polls, for an app that answers without asking its person.
            Self::Person if waited < REACTION_TIME => (waited * 3).clamp(ms(30), ms(500)),
            Self::Person => MODERATE,
        }
    }
}
