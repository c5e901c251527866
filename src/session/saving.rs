//! Getting new tokens into the app's store, though it fails or hangs.

use std::{
    sync::{Arc, Weak},
    time::Duration,
};

use tokio::time::{Instant, sleep, timeout};

use crate::{
    base::{
        callback::ask_app,
        error::Result,
        runtime::{self, BoxFuture, boxed},
    },
    session::{
        inner::Inner,
        shared::Shared,
        store::{STORE_TIMEOUT, SessionStore, Store, store_timed_out},
        stored,
    },
};

/// For how long a save is tried again with no caller asking.
const RETRY_FOR: Duration = Duration::from_secs(120);
/// Shorter than a claim lasts, so that the tokens are stored before another process takes over.
const RETRY_PAUSE: Duration = Duration::from_secs(2);

impl Inner {
    /// In a turn. It also ends a claim on a shared store.
    pub(super) async fn save(self: &Arc<Self>, store: &Store) -> Result<()> {
        match store {
            Store::OneProcess(store) => self.save_unshared(store).await,
            Store::Shared(store) => Shared::new(self, store.as_ref()).save_and_release().await,
        }
    }

    async fn save_unshared(self: &Arc<Self>, store: &Arc<dyn SessionStore>) -> Result<()> {
        let Some(unsaved) = self.state().unsaved.clone() else { return Ok(()) };
        let (app, value) = (Arc::clone(store), stored::encode(&self.identity, &unsaved, None));
        // It may outlive this call.
        let mut save = boxed(async move { ask_app("save", app.save(value)).await });

        let mut saved = timeout(STORE_TIMEOUT / 2, &mut save).await;
        if saved.is_err() {
            // An earlier save that hangs may hold the store's lock.
            self.late_save.cancel();
            saved = timeout(STORE_TIMEOUT / 2, &mut save).await;
        }
        let Ok(saved) = saved else {
            let (inner, store) = (Arc::downgrade(self), Store::OneProcess(Arc::clone(store)));
            self.late_save.keep(boxed(async move {
                let _ = save.await;
                runtime::spawn(undo_late_save(inner, store));
            }));
            return Err(store_timed_out("save"));
        };
        saved.map(|()| self.state().mark_saved())
    }

    /// Until the store has the new tokens, a restart or another process would send a spent one.
    pub(super) fn keep_trying_to_save(self: &Arc<Self>, store: Store) {
        let (weak, rounds) = (Arc::downgrade(self), self.state().rounds);
        runtime::spawn(async move {
            let started = Instant::now();
            while started.elapsed() < RETRY_FOR {
                let is_shared = store.shared().is_some();
                sleep(if is_shared { RETRY_PAUSE } else { started.elapsed().max(RETRY_PAUSE) })
                    .await;
                let Some(inner) = weak.upgrade() else { return };
                let _turn = inner.turn.lock().await;
                let is_our_duty = {
                    let state = inner.state();
                    state.rounds == rounds && state.unsaved.is_some() && !state.is_signing_out
                };
                if !is_our_duty || inner.save(&store).await.is_ok() {
                    return;
                }
            }
        });
    }
}

/// Its type has to be named, as it is part of the `save` that it calls.
fn undo_late_save(inner: Weak<Inner>, store: Store) -> BoxFuture<'static, ()> {
    boxed(async move {
        let Some(inner) = inner.upgrade() else { return };
        let _turn = inner.turn.lock().await;
        {
            let mut state = inner.state();
            state.unsaved = Some(state.newest().clone());
            if state.is_signing_out {
                return;
            }
        }
        if inner.save(&store).await.is_err() {
            inner.keep_trying_to_save(store);
        }
    })
}
