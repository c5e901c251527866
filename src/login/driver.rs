//! The life of one login, in a task of its own, so that clean-up outlives a caller that is dropped.
//!
//! | State | Lasts until | Then |
//! |---|---|---|
//! | Unused | The one call of `execute` | Running |
//! | Running | The steps end, or a stop is requested and they are dropped | The flow salvages a result if it can |
//! | Reporting | The listener has heard of every stage, and it is known whether a device is left. A second at most, and no time after a cancel | The caller gets the outcome |
//! | Cleaning up | The other device is told, and any token is revoked. Six seconds at most | All that is left of the login is dropped |
//!
//! A failed login cleans up while it reports. A result that nobody takes counts as a cancel.

use std::{
    sync::{Arc, Mutex},
    time::Duration,
};

use async_trait::async_trait;
use tokio::{sync::oneshot, time::timeout};

use crate::{
    app::options::LoginOptions,
    base::{
        error::{LoginError, Result, error},
        runtime::{self, BoxFuture, lock},
        stage::Stage,
    },
    login::{
        context::Context,
        controls::{Controls, cancelled},
        pairing::connect::Side,
    },
};

const CLEANUP_TIMEOUT: Duration = Duration::from_secs(6);
const REPORTING_TIMEOUT: Duration = Duration::from_secs(1);

/// One role's steps, and the state that must survive their being dropped half-way.
#[async_trait]
pub(super) trait Flow: Send + 'static {
    type Output: Send;

    async fn run(&mut self, context: &Arc<Context>, side: Side) -> Result<Self::Output>;

    /// The result of a login that ended early.
    fn salvage(&mut self, context: &Context, error: LoginError) -> Result<Self::Output>;

    /// Why a result is less than a whole success.
    fn shortfall(result: &Self::Output) -> Option<&LoginError>;

    /// `failure` is absent only if the app has a result.
    async fn clean_up(&mut self, context: &Context, failure: Option<LoginError>);
}

pub(super) struct Driver<F> {
    /// Taken by the one call. Holding the app's callbacks any longer would make a cycle with an app
    /// that holds its login, which neither Kotlin nor Swift could free.
    unused: Mutex<Option<(F, LoginOptions)>>,
    pub(super) controls: Arc<Controls>,
}

impl<F: Flow> Driver<F> {
    pub(super) fn new(flow: F, options: LoginOptions) -> Self {
        Self { unused: Mutex::new(Some((flow, options))), controls: Arc::default() }
    }

    pub(super) async fn execute(&self, side: Side) -> Result<F::Output> {
        let unused = lock(&self.unused).take();
        let (flow, options) =
            unused.ok_or_else(|| error!(InvalidInput, "A login object can be used only once."))?;
        let context = Context::new(options, Arc::clone(&self.controls))?;
        let (outcome_sender, outcome) = oneshot::channel();
        let (receipt, received) = oneshot::channel();
        let running = self.controls.running.subscribe();
        runtime::spawn(async move {
            drive(context, flow, side, Caller { outcome: outcome_sender, received }).await;
            drop(running);
        });

        let _cancel_on_drop = CancelOnDrop(&self.controls);
        let outcome = outcome.await.unwrap_or_else(|_| Err(runtime::task_lost()));
        let _ = receipt.send(());
        outcome.map_err(|error| error.with_stray_device(self.controls.traces().stray_device_id))
    }
}

/// The task's line to the one who waits in `execute`.
struct Caller<T> {
    outcome: oneshot::Sender<Result<T>>,
    received: oneshot::Receiver<()>,
}

async fn drive<F: Flow>(context: Arc<Context>, mut flow: F, side: Side, caller: Caller<F::Output>) {
    let (all_reported, reported) = oneshot::channel();
    let mut reporter = context.report_progress(all_reported);
    context.report_waits();

    let outcome = run(&context, &mut flow, side).await;
    let finish = async {
        match outcome {
            Ok(result) => succeed(&context, &mut flow, result, caller, reported).await,
            Err(error) => {
                let clean_up = flow.clean_up(&context, Some(error.clone()));
                let tell_caller = Box::new(|| drop(caller.outcome.send(Err(error))));
                fail(&context, clean_up, tell_caller, reported).await;
            }
        }
    };
    let _ = tokio::join!(finish, timeout(CLEANUP_TIMEOUT, &mut reporter));
    reporter.abort();
}

async fn run<F: Flow>(context: &Arc<Context>, flow: &mut F, side: Side) -> Result<F::Output> {
    context.enter(Stage::Preparing);
    let outcome = tokio::select! {
        biased;
        reason = context.controls.stop.requested() => Err(reason),
        outcome = flow.run(context, side) => outcome,
    };
    let outcome = outcome.or_else(|error| flow.salvage(context, context.place(error)));
    context.wind_down(outcome.as_ref().map(F::shortfall));
    outcome
}

async fn succeed<F: Flow>(
    context: &Context,
    flow: &mut F,
    result: F::Output,
    caller: Caller<F::Output>,
    reported: oneshot::Receiver<()>,
) {
    briefly(context, reported).await;
    drop(caller.outcome.send(Ok(result)));
    // A result that nobody takes holds a token that nobody else can revoke.
    let failure = caller.received.await.err().map(|_| cancelled());
    let _ = timeout(CLEANUP_TIMEOUT, flow.clean_up(context, failure)).await;
}

async fn fail(
    context: &Context,
    clean_up: BoxFuture<'_, ()>,
    tell_caller: Box<dyn FnOnce() + Send + '_>,
    reported: oneshot::Receiver<()>,
) {
    let (cleaned_up, clean_up_ended) = oneshot::channel::<()>();
    let clean_up = async {
        let _ = timeout(CLEANUP_TIMEOUT, clean_up).await;
        drop(cleaned_up);
    };
    let all_is_known = async {
        let _ = reported.await;
        if context.controls.traces().stray_device_id.is_some() {
            let _ = clean_up_ended.await;
        }
    };
    let report = async {
        briefly(context, all_is_known).await;
        tell_caller();
    };
    tokio::join!(report, clean_up);
}

/// Holds the outcome back for this, unless the app has cancelled.
async fn briefly(context: &Context, wait: impl Future) {
    tokio::select! {
        biased;
        _ = context.controls.stop.requested() => {}
        _ = timeout(REPORTING_TIMEOUT, wait) => {}
    }
}

/// Held by the caller's future. Once the login has its result, a cancel changes nothing.
struct CancelOnDrop<'a>(&'a Controls);

impl Drop for CancelOnDrop<'_> {
    fn drop(&mut self) {
        self.0.cancel();
    }
}
