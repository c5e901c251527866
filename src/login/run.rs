//! The life of one login: its task, its callbacks, cancelling, and clean-up.
//!
//! A login runs in a task of its own. The caller only waits for the result, so that clean-up
//! outlives a caller that is dropped.

use std::{
    sync::{Arc, Mutex},
    time::Duration,
};

use async_trait::async_trait;
use tokio::{
    sync::{mpsc, oneshot, watch},
    task::JoinHandle,
    time::timeout,
};

use super::{CallbackError, pairing::Side};
use crate::{
    LoginOptions, Progress, Stage,
    error::{LoginError, Result, error},
    http::Http,
    log::Log,
    runtime::{self, BoxFuture, catch_panic, lock},
};

const CLEANUP_TIMEOUT: Duration = Duration::from_secs(6);
/// How long a result waits for the listener to hear of the stages before it.
const PROGRESS_TIMEOUT: Duration = Duration::from_secs(1);

/// One role's steps, and the state that must survive their being dropped half-way.
#[async_trait]
pub(super) trait Flow: Send + 'static {
    type Output: Send;

    async fn run(&mut self, run: &Arc<Run>, http: &Http, side: Side) -> Result<Self::Output>;

    /// The result of a login that ended early.
    fn salvage(&mut self, error: LoginError) -> Result<Self::Output>;

    /// `failure` is absent only if the app has a result.
    async fn clean_up(&mut self, http: &Http, failure: Option<LoginError>);
}

#[derive(Default)]
struct Status {
    started: bool,
    running: bool,
    stop: Option<LoginError>,
}

pub(super) struct Run {
    pub(super) options: LoginOptions,
    pub(super) log: Log,
    status: watch::Sender<Status>,
    stage: Mutex<Stage>,
    stages: Mutex<Option<mpsc::UnboundedSender<Stage>>>,
    displays: Mutex<Vec<JoinHandle<()>>>,
}

impl Run {
    pub(super) fn new(options: LoginOptions) -> Arc<Self> {
        Arc::new(Self {
            options,
            log: Log::default(),
            status: watch::Sender::default(),
            stage: Mutex::new(Stage::Preparing),
            stages: Mutex::default(),
            displays: Mutex::default(),
        })
    }

    pub(super) fn cancel(&self) {
        self.stop(cancelled());
    }

    fn stop(&self, reason: LoginError) {
        self.status.send_modify(|status| status.stop = status.stop.take().or(Some(reason)));
    }

    /// For the moment before a step that a cancel must prevent.
    pub(super) fn check_not_stopped(&self) -> Result<()> {
        self.status.borrow().stop.clone().map_or(Ok(()), Err)
    }

    async fn stopped(&self) -> LoginError {
        self.status_becomes(|status| status.stop.is_some()).await;
        self.check_not_stopped().err().unwrap_or_else(cancelled)
    }

    pub(super) async fn finished(&self) {
        self.status_becomes(|status| !status.running).await;
    }

    async fn status_becomes(&self, wanted: fn(&Status) -> bool) {
        // The sender is `self.status`, so the channel cannot close.
        let _ = self.status.subscribe().wait_for(wanted).await;
    }

    pub(super) fn enter(&self, stage: Stage) {
        *lock(&self.stage) = stage;
        self.log.note(format!("{stage:?}"));
        if let Some(stages) = &*lock(&self.stages) {
            let _ = stages.send(stage);
        }
    }

    /// Marks an error with the present stage.
    pub(super) fn place(&self, error: LoginError) -> LoginError {
        error.at_stage(*lock(&self.stage))
    }

    /// Waits for the app's answer.
    pub(super) async fn ask<T>(
        &self,
        callback: BoxFuture<'_, Result<T, CallbackError>>,
    ) -> Result<T> {
        let answer = catch_panic(callback).await;
        self.check_not_stopped()?;
        answer.and_then(Result::ok).ok_or_else(callback_failed)
    }

    /// Has the app show something, without waiting for it.
    pub(super) fn show(self: &Arc<Self>, callback: BoxFuture<'static, Result<(), CallbackError>>) {
        let run = Arc::clone(self);
        lock(&self.displays)
            .push(runtime::spawn(Box::pin(async move { run.tell(callback).await })));
    }

    async fn tell(&self, callback: BoxFuture<'_, Result<(), CallbackError>>) {
        if catch_panic(callback).await != Some(Ok(())) {
            self.stop(callback_failed());
        }
    }

    pub(super) async fn execute<F: Flow>(
        self: &Arc<Self>,
        flow: F,
        side: Side,
    ) -> Result<F::Output> {
        let first_use = self.status.send_if_modified(|status| {
            status.running |= !status.started;
            !std::mem::replace(&mut status.started, true)
        });
        if !first_use {
            return Err(error!(InvalidInput, "A login object can be used only once."));
        }
        let (result_sender, result) = oneshot::channel();
        let (receipt, received) = oneshot::channel();
        let running = Running(Arc::clone(self));
        runtime::spawn(Box::pin(async move {
            running.0.drive(flow, side, result_sender, received).await;
            drop(running);
        }));

        let _waiting = Waiting(self);
        let result = result.await.map_err(|_| runtime::task_lost())?;
        let _ = receipt.send(());
        result
    }

    async fn drive<F: Flow>(
        self: &Arc<Self>,
        mut flow: F,
        side: Side,
        result_sender: oneshot::Sender<Result<F::Output>>,
        received: oneshot::Receiver<()>,
    ) {
        let http = match Http::new(&self.options, self.log.clone()) {
            Ok(http) => http,
            Err(error) => return drop(result_sender.send(Err(error))),
        };
        let (all_reported, reported) = oneshot::channel::<()>();
        let mut reporter = self.report_progress(all_reported);
        self.enter(Stage::Preparing);
        let outcome = tokio::select! {
            biased;
            reason = self.stopped() => Err(reason),
            outcome = flow.run(self, &http, side) => outcome,
        };
        let outcome = outcome.or_else(|error| flow.salvage(self.place(error)));
        let failure = outcome.as_ref().err().cloned();
        self.wind_down(failure.as_ref());

        let hand_over = async {
            tokio::select! {
                biased;
                _ = self.stopped() => {}
                _ = timeout(PROGRESS_TIMEOUT, reported) => {}
            }
            drop(result_sender.send(outcome));
        };
        let clean_up = async {
            // A result that nobody takes holds a token that nobody else can revoke.
            let failure = match failure {
                None => received.await.err().map(|_| cancelled()),
                failure => failure,
            };
            let _ = timeout(CLEANUP_TIMEOUT, flow.clean_up(&http, failure)).await;
        };
        let _ = tokio::join!(hand_over, clean_up, timeout(CLEANUP_TIMEOUT, &mut reporter));
        reporter.abort();
    }

    /// Passes the stages to the listener one by one, and drops `all_reported` after the last.
    fn report_progress(self: &Arc<Self>, all_reported: oneshot::Sender<()>) -> JoinHandle<()> {
        let (sender, mut stages) = mpsc::unbounded_channel();
        *lock(&self.stages) = Some(sender);
        let run = Arc::clone(self);
        runtime::spawn(Box::pin(async move {
            while let (Some(listener), Some(stage)) = (&run.options.progress, stages.recv().await) {
                run.tell(listener.on_progress(Progress { stage })).await;
            }
            drop(all_reported);
        }))
    }

    fn wind_down(&self, failure: Option<&LoginError>) {
        match failure {
            Some(error) => self.log.note(format!("Failed: {error}")),
            None => self.enter(Stage::Done),
        }
        lock(&self.stages).take();
        lock(&self.displays).drain(..).for_each(|display| display.abort());
    }
}

/// Held by the login's task, however that ends.
struct Running(Arc<Run>);

impl Drop for Running {
    fn drop(&mut self) {
        self.0.status.send_modify(|status| status.running = false);
    }
}

/// Held by the caller's future, so that dropping that cancels the login. Later it changes nothing.
struct Waiting<'a>(&'a Run);

impl Drop for Waiting<'_> {
    fn drop(&mut self) {
        self.0.cancel();
    }
}

fn cancelled() -> LoginError {
    error!(Cancelled, "The login was cancelled.")
}

fn callback_failed() -> LoginError {
    error!(CallbackFailed, "A callback of the app failed, so the login was cancelled.")
}
