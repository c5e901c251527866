//! What a login's steps work with: its settings, its HTTP, its stage, and its calls to the app.

use std::{
    sync::{Arc, Mutex},
    time::{Duration, SystemTime, UNIX_EPOCH},
};

use tokio::{
    sync::{mpsc, oneshot, watch},
    task::{AbortHandle, JoinHandle},
};

use crate::{
    app::{
        options::LoginOptions,
        prompts::{LoginProgress, Waiting},
    },
    base::{
        callback::{CallbackError, ask_app},
        error::{LoginError, Result},
        runtime::{self, BoxFuture, boxed, lock},
        stage::Stage,
    },
    http::client::Http,
    login::controls::Controls,
};

pub(super) struct Context {
    pub(super) options: LoginOptions,
    pub(super) http: Http,
    pub(super) controls: Arc<Controls>,
    waiting: watch::Sender<Waiting>,
    has_ended: watch::Sender<bool>,
    stage: Mutex<Stage>,
    stages: Mutex<Option<mpsc::UnboundedSender<Stage>>>,
    displays: Mutex<Vec<AbortHandle>>,
}

impl Context {
    pub(super) fn new(options: LoginOptions, controls: Arc<Controls>) -> Result<Arc<Self>> {
        Ok(Arc::new(Self {
            http: Http::new(options.http_settings(), controls.log.clone())?,
            options,
            controls,
            waiting: watch::Sender::default(),
            has_ended: watch::Sender::default(),
            stage: Mutex::new(Stage::Preparing),
            stages: Mutex::default(),
            displays: Mutex::default(),
        }))
    }

    pub(super) fn enter(&self, stage: Stage) {
        *lock(&self.stage) = stage;
        self.controls.log.note(format!("{stage:?}"));
        if let Some(stages) = &*lock(&self.stages) {
            let _ = stages.send(stage);
        }
    }

    /// Whether the app has asked to let a slow person finish.
    pub(super) fn allows_for_a_slow_person(&self) -> bool {
        self.options.wait_listener.is_some()
    }

    pub(super) fn report_wait(&self, change: impl FnOnce(&mut Waiting)) {
        self.waiting.send_modify(change);
    }

    pub(super) fn report_time_left(&self, time_left: Duration) {
        let deadline = SystemTime::now().checked_add(time_left);
        let deadline = deadline.and_then(|time| time.duration_since(UNIX_EPOCH).ok());
        let deadline_ms = deadline.and_then(|time| time.as_millis().try_into().ok());
        self.report_wait(|waiting| waiting.deadline_ms = deadline_ms);
    }

    pub(super) fn set_stray_device(&self, device_id: Option<&str>) {
        lock(&self.controls.traces).stray_device_id = device_id.map(str::to_owned);
    }

    pub(super) async fn ended(&self) {
        // This cannot fail while `self` holds the sender.
        let _ = self.has_ended.subscribe().wait_for(|has_ended| *has_ended).await;
    }

    /// Marks an error with the present stage.
    pub(super) fn place(&self, error: LoginError) -> LoginError {
        error.at_stage(*lock(&self.stage))
    }

    /// Waits for the app's answer. A callback that fails stops the login.
    pub(super) async fn ask<T>(
        &self,
        name: &str,
        callback: BoxFuture<'_, Result<T, CallbackError>>,
    ) -> Result<T> {
        let answer = ask_app(name, callback).await;
        if let Err(failure) = &answer {
            self.controls.stop.request(failure.clone());
        }
        self.controls.stop.check().and(answer)
    }

    /// Has the app show something, without waiting for it.
    pub(super) fn show(
        self: &Arc<Self>,
        name: &'static str,
        callback: impl Future<Output = Result<(), CallbackError>> + Send + 'static,
    ) -> AbortHandle {
        self.start_display(name, boxed(callback))
    }

    fn start_display(
        self: &Arc<Self>,
        name: &'static str,
        callback: BoxFuture<'static, Result<(), CallbackError>>,
    ) -> AbortHandle {
        let context = Arc::clone(self);
        let display = runtime::spawn(async move { drop(context.ask(name, callback).await) });
        let mut displays = lock(&self.displays);
        displays.retain(|earlier| !earlier.is_finished());
        displays.push(display.abort_handle());
        display.abort_handle()
    }

    /// Passes the stages to the listener one by one, and drops `all_reported` after the last.
    pub(super) fn report_progress(
        self: &Arc<Self>,
        all_reported: oneshot::Sender<()>,
    ) -> JoinHandle<()> {
        let (sender, mut stages) = mpsc::unbounded_channel();
        *lock(&self.stages) = Some(sender);
        let context = Arc::clone(self);
        runtime::spawn(async move {
            while let (Some(listener), Some(stage)) =
                (&context.options.progress, stages.recv().await)
            {
                let _ =
                    context.ask("on_progress", listener.on_progress(LoginProgress { stage })).await;
            }
            drop(all_reported);
        })
    }

    /// Passes the latest `Waiting` to the listener, until the login ends.
    pub(super) fn report_waits(self: &Arc<Self>) {
        let Some(listener) = self.options.wait_listener.clone() else { return };
        let mut changes = self.waiting.subscribe();
        let calls = async move {
            while changes.changed().await.is_ok() {
                let waiting = changes.borrow_and_update().clone();
                listener.on_wait(waiting).await?;
            }
            Ok(())
        };
        self.show("on_wait", calls);
    }

    /// Notes the end, and cancels whatever the app is still showing.
    pub(super) fn wind_down(&self, outcome: Result<Option<&LoginError>, &LoginError>) {
        let log = &self.controls.log;
        match outcome {
            Ok(shortfall) => {
                self.enter(Stage::Done);
                shortfall.inspect(|cause| log.note(format!("Incomplete: {cause}")));
            }
            Err(error) => log.note(format!("Failed: {error}")),
        }
        self.has_ended.send_replace(true);
        lock(&self.stages).take();
        lock(&self.displays).drain(..).for_each(|display| display.abort());
    }
}
