//! A `save` that has timed out, and may yet write old tokens over newer ones.
//!
//! Cancelling it would not stop a blocking write, and would hide when that ends. So it is kept, and is
//! polled only when it wakes: one that never ends costs no task.

use std::{
    sync::{Arc, Mutex, Weak},
    task::{Context, Wake, Waker},
};

use crate::base::runtime::{self, BoxFuture, lock};

type Slot = Mutex<Option<BoxFuture<'static, ()>>>;

#[derive(Default)]
pub(super) struct LateSave(Arc<Slot>);

impl LateSave {
    /// Cancels any earlier one.
    pub(super) fn keep(&self, save: BoxFuture<'static, ()>) {
        *lock(&self.0) = Some(save);
        Arc::new(PollOnWake(Arc::downgrade(&self.0))).wake();
    }

    pub(super) fn cancel(&self) {
        *lock(&self.0) = None;
    }
}

struct PollOnWake(Weak<Slot>);

impl Wake for PollOnWake {
    fn wake(self: Arc<Self>) {
        let Some(slot) = self.0.upgrade() else { return };
        runtime::spawn(async move {
            let waker = Waker::from(self);
            lock(&slot)
                .take_if(|save| save.as_mut().poll(&mut Context::from_waker(&waker)).is_ready());
        });
    }
}
