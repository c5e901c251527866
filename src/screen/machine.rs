//! Starting the logins behind one screen, and what follows when one ends.

use std::sync::Arc;

use tokio::sync::watch;

use crate::{
    app::options::LoginOptions,
    base::{
        error::{LoginError, Result, error},
        runtime,
        stage::Stage,
    },
    channel::check_code::CheckCode,
    login::controls::Controls,
    qr::code::QrCode,
    screen::{
        attempt::Attempt,
        role::{Prepared, RoleSetup, after_lost_task},
        running_login::{Question, RunningLogin},
        shared_state::{ChosenSide, Inner, Phase, SharedState},
        state::ScreenState,
    },
};

pub(super) enum Answer {
    CheckCode(String),
    Approval(bool),
    Account(bool),
}

/// A login's task holds this and not the `QrLogin`, so that it still hands over its result when the
/// app has let go.
pub(super) struct Machine {
    pub(super) shared: Arc<SharedState>,
    setup: RoleSetup,
    options: LoginOptions,
    /// Each login holds a receiver from its start to the end of its clean-up.
    active_logins: watch::Sender<()>,
}

/// A login that the screen already counts as running.
struct Started {
    login: Prepared,
    active_logins: watch::Receiver<()>,
}

impl Machine {
    pub(super) fn new(setup: RoleSetup, options: LoginOptions) -> Arc<Self> {
        Arc::new(Self {
            shared: SharedState::new(),
            setup,
            options,
            active_logins: watch::Sender::default(),
        })
    }

    pub(super) fn show_code(self: &Arc<Self>, server: Option<String>) {
        self.act(|inner| self.start(inner, ChosenSide::Show { server }));
    }

    pub(super) fn scanned(self: &Arc<Self>, code: Result<Arc<QrCode>>) {
        self.act(|inner| match code.and_then(|code| self.usable(inner, code)) {
            Ok(code) => self.start(inner, ChosenSide::Scan { code }),
            Err(error) => {
                if let Phase::Ready { hint } = &mut inner.phase
                    && !hint.as_ref().is_some_and(warns_of_a_device)
                {
                    *hint = Some(error);
                }
                None
            }
        });
    }

    /// Without an ID, it answers whichever question of its kind is being asked.
    pub(super) fn answer(&self, question_id: Option<i64>, answer: Answer) {
        self.shared.change(|inner| {
            let is_meant = |running: &&mut RunningLogin| {
                question_id.is_none_or(|id| running.question_id() == Some(id))
            };
            let Some(RunningLogin { question, .. }) = inner.running().filter(is_meant) else {
                return;
            };
            match (question.take(), answer) {
                (Some(Question::CheckCode(mut request, reply)), Answer::CheckCode(typed)) => {
                    if CheckCode::parse(&typed).is_some() {
                        drop(reply.send(typed));
                    } else {
                        request.last_was_not_two_digits = true;
                        *question = Some(Question::CheckCode(request, reply));
                    }
                }
                (Some(Question::Approval(_, reply)), Answer::Approval(is_yes))
                | (Some(Question::Account(_, reply)), Answer::Account(is_yes)) => {
                    let _ = reply.send(is_yes);
                    if !is_yes {
                        inner.back_out();
                    }
                }
                (other, _) => *question = other,
            }
        });
    }

    pub(super) async fn wait_for_cleanup(&self) {
        self.active_logins.closed().await;
    }

    /// Makes a change, and runs the login that it starts, if any.
    fn act(self: &Arc<Self>, change: impl FnOnce(&mut Inner) -> Option<Started>) {
        let Some(Started { login: Prepared { controls, run }, active_logins }) =
            self.shared.change(change)
        else {
            return;
        };
        let mut finish =
            Finish { machine: Arc::clone(self), controls: Arc::clone(&controls), outcome: None };
        runtime::spawn(async move {
            finish.outcome = Some(run.await);
            drop(finish);
            controls.wait_for_cleanup().await;
            drop(active_logins);
        });
    }

    fn usable(&self, inner: &Inner, code: Arc<QrCode>) -> Result<Arc<QrCode>> {
        code.check_is_for(self.setup.role())?;
        if inner.spent_code.as_ref() == Some(&code) {
            let sentence =
                "This device has already scanned this code. Show a new one on the other device.";
            return Err(error!(CodeNoLongerValid, sentence).because("code_already_scanned"));
        }
        Ok(code)
    }

    fn start(&self, inner: &mut Inner, start: ChosenSide) -> Option<Started> {
        match &mut inner.phase {
            Phase::Ready { .. } => {}
            Phase::Stopping { next, .. } => {
                next.get_or_insert(start);
                return None;
            }
            Phase::Running(_) | Phase::Ended(_) => return None,
        }
        inner.attempt += 1;
        inner.phase = Phase::Running(RunningLogin::new());
        if let ChosenSide::Scan { code } = &start {
            inner.spent_code = Some(Arc::clone(code));
        }
        let (shared, options) = (Arc::clone(&self.shared), self.options.clone());
        let attempt = Arc::new(Attempt { shared, number: inner.attempt, options });
        let login = self.setup.prepare(attempt, start);
        inner.controls = Some(Arc::clone(&login.controls));
        Some(Started { login, active_logins: self.active_logins.subscribe() })
    }

    fn finish(&self, inner: &mut Inner, outcome: Result<ScreenState>) -> Option<Started> {
        if outcome.as_ref().is_err_and(may_not_have_reached_the_rendezvous) {
            inner.spent_code = None;
        }
        let phase = std::mem::replace(&mut inner.phase, Phase::Ready { hint: None });
        let ended = match (outcome, phase) {
            (Ok(result), _) => result,
            (Err(error), Phase::Stopping { .. }) if warns_of_a_device(&error) => {
                inner.phase = Phase::Ready { hint: Some(error) };
                return None;
            }
            (Err(_), Phase::Stopping { next, .. }) => {
                return self.start(inner, next?);
            }
            (Err(error), _) => ScreenState::Failed { error },
        };
        inner.phase = Phase::Ended(ended);
        None
    }
}

/// Ends the login's phase when dropped, so that a task that dies with its runtime does too.
struct Finish {
    machine: Arc<Machine>,
    controls: Arc<Controls>,
    outcome: Option<Result<ScreenState>>,
}

impl Drop for Finish {
    fn drop(&mut self) {
        let outcome = self.outcome.take().unwrap_or_else(|| after_lost_task(&self.controls));
        self.machine.act(|inner| self.machine.finish(inner, outcome));
    }
}

fn warns_of_a_device(error: &LoginError) -> bool {
    error.info().stray_device_id.is_some()
}

/// The same code is then worth another try.
fn may_not_have_reached_the_rendezvous(error: &LoginError) -> bool {
    use LoginError::{Network, Server, Tls};
    error.info().stage == Stage::Connecting
        && matches!(error, Network { .. } | Tls { .. } | Server { .. })
}
