//! What a session's callers share, and how they take turns.

use std::{
    future::pending,
    sync::{Arc, Mutex, MutexGuard, Weak},
    time::Duration,
};

use tokio::{
    sync::watch,
    time::{sleep, timeout},
};

use crate::{
    base::{
        error::{LoginError, NetworkProblem, Result, error},
        runtime::{self, BoxFuture, lock},
    },
    http::{client::Http, settings::HttpSettings, waits::Waits},
    session::{
        late_save::LateSave,
        state::State,
        stored::{Identity, TokenSet},
    },
};

/// How long a caller waits out a failing network, if the server has never answered this object.
const PATIENCE_AT_START: Duration = Duration::from_secs(3);
const PATIENCE: Duration = Duration::from_secs(8);
/// Every turn is bounded. This is for one whose runtime is no longer driven.
const TURN_TIMEOUT: Duration = Duration::from_secs(180);

pub(super) struct Inner {
    pub(super) identity: Identity,
    /// Kept in place of an HTTP client, which would keep its connections open.
    settings: HttpSettings,
    waits: Waits,
    state: Mutex<State>,
    /// Held while tokens are being replaced, saved or revoked.
    pub(super) turn: Arc<tokio::sync::Mutex<()>>,
    /// What the refresh that is under way is failing with.
    pub(super) failure: watch::Sender<Option<LoginError>>,
    pub(super) late_save: LateSave,
}

pub(super) type Work = Box<dyn FnOnce(Arc<Inner>, Caller) -> BoxFuture<'static, Result<()>> + Send>;

/// The call that began a turn.
pub(super) struct Caller(Weak<()>);

impl Caller {
    pub(super) fn has_left(&self) -> bool {
        self.0.strong_count() == 0
    }
}

impl Inner {
    pub(super) fn new(identity: Identity, saved: TokenSet, settings: HttpSettings) -> Arc<Self> {
        Arc::new(Self {
            identity,
            settings,
            waits: Waits::default(),
            state: Mutex::new(State::new(saved)),
            turn: Arc::default(),
            failure: watch::Sender::default(),
            late_save: LateSave::default(),
        })
    }

    pub(super) fn state(&self) -> MutexGuard<'_, State> {
        lock(&self.state)
    }

    pub(super) fn http(&self) -> Result<Http> {
        Http::keeping(self.waits.clone(), self.settings.clone())
    }

    pub(super) fn usual_patience(&self) -> Duration {
        if self.state().has_reached_server { PATIENCE } else { PATIENCE_AT_START }
    }

    /// Waits for the turn, and does the work in it. After `patience`, a failing refresh ends the wait.
    ///
    /// Work that has begun goes on without its caller: a refresh must not stop between its request
    /// and the store.
    pub(super) async fn in_turn(self: &Arc<Self>, patience: Duration, work: Work) -> Result<()> {
        let inner = Arc::clone(self);
        runtime::run(async move {
            let waiting = Arc::new(());
            let done = async {
                let turn = timeout(TURN_TIMEOUT, Arc::clone(&inner.turn).lock_owned()).await;
                let turn = turn.map_err(|_| still_refreshing())?;
                inner.failure.send_replace(None);
                let work = work(Arc::clone(&inner), Caller(Arc::downgrade(&waiting)));
                let holding_the_turn = async move {
                    let _turn = turn;
                    work.await
                };
                runtime::start(holding_the_turn).await
            };
            tokio::select! {
                biased;
                outcome = done => outcome,
                error = inner.failure_after(patience) => Err(error),
            }
        })
        .await
    }

    async fn failure_after(&self, patience: Duration) -> LoginError {
        sleep(patience).await;
        let mut failures = self.failure.subscribe();
        let failure = failures.wait_for(Option::is_some).await.ok().and_then(|seen| seen.clone());
        match failure {
            Some(error) => error,
            None => pending().await,
        }
    }
}

pub(super) fn still_refreshing() -> LoginError {
    let sentence = "An earlier refresh of this session has not ended yet.";
    error!(Network { problem: NetworkProblem::TimedOut }, sentence)
}
