//! What reaches a running login from outside, and what can be read of it from there.

use std::sync::Mutex;

use tokio::sync::{Notify, watch};

use crate::base::{
    error::{LoginError, Result, error},
    log::Log,
    runtime::lock,
};

/// The first reason that anyone gave for a login to stop.
#[derive(Clone, Default)]
pub(super) struct Stop(watch::Sender<Option<LoginError>>);

impl Stop {
    pub(super) fn request(&self, reason: LoginError) {
        self.0.send_modify(|first| *first = first.take().or(Some(reason)));
    }

    /// For the moment before a step that a cancel must prevent.
    pub(super) fn check(&self) -> Result<()> {
        self.0.borrow().clone().map_or(Ok(()), Err)
    }

    pub(super) async fn requested(&self) -> LoginError {
        let mut changes = self.0.subscribe();
        loop {
            if let Err(reason) = self.check() {
                return reason;
            }
            // This cannot fail while `self` is a sender.
            let _ = changes.changed().await;
        }
    }
}

pub(super) fn cancelled() -> LoginError {
    error!(Cancelled, "The login was cancelled.")
}

/// What the app's login object and the login's task both hold.
#[derive(Default)]
pub(crate) struct Controls {
    pub(super) stop: Stop,
    pub(crate) log: Log,
    /// The person no longer wants to wait for the secrets.
    pub(super) skip_secrets: Notify,
    pub(super) traces: Mutex<Traces>,
    /// The login's task holds a receiver for as long as it runs.
    pub(super) running: watch::Sender<()>,
}

/// What the login may leave behind if it ends now.
#[derive(Clone, Default)]
pub(crate) struct Traces {
    pub(crate) stray_device_id: Option<String>,
    pub(crate) secrets_may_have_left: bool,
}

impl Controls {
    pub(crate) fn cancel(&self) {
        self.stop.request(cancelled());
    }

    pub(crate) fn continue_without_secrets(&self) {
        self.skip_secrets.notify_waiters();
    }

    pub(crate) async fn wait_for_cleanup(&self) {
        self.running.closed().await;
    }

    pub(crate) fn traces(&self) -> Traces {
        lock(&self.traces).clone()
    }
}
