//! Whether to believe that the rendezvous is gone.
//!
//! Synapse keeps a rendezvous in one process's memory. A request that a proxy sends to another process
//! gets the same `M_NOT_FOUND` as one for a rendezvous that has ended.

/// A rendezvous is gone after this many misses in a row.
const MISSES: u32 = 3;
/// The same, once a miss has proved false.
const MISSES_WHEN_MISROUTED: u32 = 20;

#[derive(Default)]
pub(super) struct Route {
    has_worked: bool,
    misroutes: bool,
    misses: u32,
}

impl Route {
    /// Whether the slot has ever answered.
    pub(super) fn has_worked(&self) -> bool {
        self.has_worked
    }

    pub(super) fn found(&mut self) {
        self.has_worked = true;
        self.misroutes |= std::mem::take(&mut self.misses) > 0;
    }

    pub(super) fn missed(&mut self) {
        self.misses += 1;
    }

    pub(super) fn slot_is_gone(&self) -> bool {
        self.misses >= if self.misroutes { MISSES_WHEN_MISROUTED } else { MISSES }
    }
}

#[cfg(test)]
mod tests {
    use super::Route;

    fn misses_until_gone(route: &mut Route) -> usize {
        let mut miss = || {
            route.missed();
            route.slot_is_gone()
        };
        (1..100).find(|_| miss()).unwrap()
    }

    #[test]
    fn a_route_that_has_missed_falsely_is_believed_later() {
        let mut sound = Route::default();
        sound.found();
        assert_eq!(misses_until_gone(&mut sound), 3);

        let mut misrouting = Route::default();
        misrouting.missed();
        misrouting.found();
        assert_eq!(misses_until_gone(&mut misrouting), 20);
    }
}
