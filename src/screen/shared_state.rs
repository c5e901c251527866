//! The one piece of shared state: which phase the screen is in, published at each change.

use std::sync::{Arc, Mutex};

use tokio::sync::watch;

use crate::{
    base::{error::LoginError, runtime::lock},
    login::controls::Controls,
    qr::code::QrCode,
    screen::{
        running_login::RunningLogin,
        state::{ScreenState, ScreenUpdate},
    },
};

/// How the person wants to start.
#[derive(Clone)]
pub(super) enum ChosenSide {
    Show { server: Option<String> },
    Scan { code: Arc<QrCode> },
}

pub(super) enum Phase {
    Ready {
        hint: Option<LoginError>,
    },
    Running(RunningLogin),
    /// The person has backed out, but the login may yet have a result. `next` starts if it has none.
    Stopping {
        running: RunningLogin,
        next: Option<ChosenSide>,
    },
    Ended(ScreenState),
}

pub(super) struct Inner {
    pub(super) phase: Phase,
    /// Counts the logins, so that a late callback of one does not reach the next.
    pub(super) attempt: u64,
    pub(super) controls: Option<Arc<Controls>>,
    /// The camera may still see it.
    pub(super) spent_code: Option<Arc<QrCode>>,
}

impl Inner {
    pub(super) fn running(&mut self) -> Option<&mut RunningLogin> {
        if let Phase::Running(running) = &mut self.phase { Some(running) } else { None }
    }

    pub(super) fn back_out(&mut self) {
        self.phase = match std::mem::replace(&mut self.phase, Phase::Ready { hint: None }) {
            Phase::Running(running) | Phase::Stopping { running, .. } => {
                Phase::Stopping { running, next: None }
            }
            Phase::Ready { .. } => Phase::Ready { hint: None },
            ended @ Phase::Ended(_) => ended,
        };
    }

    /// Without its version.
    fn update(&self) -> ScreenUpdate {
        let mut update = ScreenUpdate::new(self.screen());
        if let Phase::Running(running) = &self.phase {
            update.question_id = running.question_id().unwrap_or_default();
            update.waiting = running.waiting.clone();
        }
        update
    }

    fn screen(&self) -> ScreenState {
        match &self.phase {
            Phase::Ready { hint } => ScreenState::Ready { hint: hint.clone() },
            Phase::Running(running) => running.screen(),
            Phase::Stopping { running, .. } => running.working(),
            Phase::Ended(state) => state.clone(),
        }
    }
}

pub(super) struct Published {
    pub(super) update: ScreenUpdate,
    /// The version at which its state began. Only the deadline and its like have changed since.
    pub(super) state_version: i64,
}

pub(super) struct SharedState {
    inner: Mutex<Inner>,
    updates: watch::Sender<Published>,
}

impl SharedState {
    pub(super) fn new() -> Arc<Self> {
        let inner = Inner {
            phase: Phase::Ready { hint: None },
            attempt: 0,
            controls: None,
            spent_code: None,
        };
        let updates = watch::Sender::new(Published { update: inner.update(), state_version: 0 });
        Arc::new(Self { inner: Mutex::new(inner), updates })
    }

    /// Makes a change, and publishes the screen that follows from it.
    pub(super) fn change<T>(&self, change: impl FnOnce(&mut Inner) -> T) -> T {
        let outcome = change(&mut lock(&self.inner));
        self.publish();
        outcome
    }

    pub(super) fn updates(&self) -> watch::Receiver<Published> {
        self.updates.subscribe()
    }

    /// Waking an observer may run the app's code, which may call back in. So the state is read inside
    /// the channel's lock, which orders the updates, and no lock is held by the time that it wakes.
    fn publish(&self) {
        self.updates.send_if_modified(|Published { update, state_version }| {
            let next = ScreenUpdate { version: update.version + 1, ..lock(&self.inner).update() };
            if !next.state.is_same_as(&update.state) || next.question_id != update.question_id {
                *state_version = next.version;
            } else if next.waiting == update.waiting {
                return false;
            }
            *update = next;
            true
        });
    }
}
