//! The object behind an app's QR login screen.

use std::{fmt, sync::Arc};

use crate::{
    app::{account::Account, options::LoginOptions},
    base::{
        error::{LoginError, Result, error},
        runtime,
        stage::Stage,
    },
    channel::check_code::CheckCode,
    keys::secrets::Secrets,
    qr::code::QrCode,
    screen::{
        attempt::Attempt,
        board::{Board, ChosenSide, Inner, Phase},
        facts::{Facts, Question},
        role::{Prepared, RoleSetup},
        setup::{AccessTokenSource, SignInHandler, SignInSetup},
        state::{ScreenState, ScreenUpdate},
    },
};

/// Says what to show, and takes the person's answers, for any number of tries at a login.
///
/// Every method may be called from any thread, and does nothing in a state that it is not for.
/// Freeing the object cancels its login.
#[derive(uniffi::Object)]
pub struct QrLogin(Arc<Machine>);

#[uniffi::export]
impl QrLogin {
    /// For signing this device in. Does no I/O.
    #[uniffi::constructor(default(options))]
    pub fn sign_in(
        setup: SignInSetup,
        options: LoginOptions,
        handler: Arc<dyn SignInHandler>,
    ) -> Arc<Self> {
        Self::playing(RoleSetup::NewDevice { setup, handler }, options)
    }

    /// For signing another device in to this device's account. Does no I/O.
    #[uniffi::constructor(default(options))]
    pub fn link_device(
        account: Account,
        secrets: Arc<Secrets>,
        options: LoginOptions,
        tokens: Arc<dyn AccessTokenSource>,
    ) -> Arc<Self> {
        Self::playing(RoleSetup::ExistingDevice { account, secrets, tokens }, options)
    }

    /// What to show now.
    pub fn state(&self) -> ScreenState {
        self.0.board.updates().borrow().state.clone()
    }

    /// Waits for a state later than this version. Pass -1 for the present one.
    pub async fn state_after(&self, version: i64) -> ScreenUpdate {
        let mut updates = self.0.board.updates();
        // This cannot fail while `self` holds the sender.
        let _ = updates.wait_for(|update| update.version > version).await;
        updates.borrow().clone()
    }

    /// In `Ready`: shows a code, and renews it for ten minutes or as the options say. A new device
    /// gives the server to meet on, as a name, a base URL or a user ID.
    #[uniffi::method(default(server))]
    pub fn show_code(&self, server: Option<String>) {
        self.0.act(|inner| self.0.start(inner, ChosenSide::Show { server }));
    }

    /// In `Ready`: takes whatever the camera returned, as often as it does.
    pub fn scanned(&self, scan: Vec<u8>) {
        let code = QrCode::from_scan(scan);
        self.0.act(|inner| match code.and_then(|code| self.0.usable(inner, code)) {
            Ok(code) => self.0.start(inner, ChosenSide::Scan { code }),
            Err(error) => {
                if let Phase::Ready { hint } = &mut inner.phase {
                    *hint = Some(error);
                }
                None
            }
        });
    }

    /// In `EnterCheckCode`: there is one guess, but only two digits count as one.
    pub fn enter_check_code(&self, typed: String) {
        self.0.board.change(|inner| {
            let Some(Facts { question, .. }) = inner.facts() else { return };
            match question.take() {
                Some(Question::CheckCode(mut request, answer))
                    if CheckCode::parse(&typed).is_none() =>
                {
                    request.last_was_not_two_digits = true;
                    *question = Some(Question::CheckCode(request, answer));
                }
                Some(Question::CheckCode(_, answer)) => drop(answer.send(typed)),
                other => *question = other,
            }
        });
    }

    /// In `ApproveLogin`: a yes lets the secrets leave once the device has signed in. A no leads to `Ready`.
    pub fn approve_login(&self, approved: bool) {
        self.0.answer(|question| matches!(question, Question::Approval(..)), approved);
    }

    /// In `ConfirmAccount`: a no revokes the token, and leads to `Ready`.
    pub fn confirm_account(&self, is_expected: bool) {
        self.0.answer(|question| matches!(question, Question::Account(..)), is_expected);
    }

    /// In `ConsentInBrowser`: gives the page the first time only, however often the screen is drawn.
    pub fn take_url_to_open(&self) -> Option<String> {
        self.0.board.change(|inner| {
            let facts = inner.facts()?;
            let ScreenState::ConsentInBrowser { page } = facts.screen() else { return None };
            (!std::mem::replace(&mut facts.page_was_taken, true)).then_some(page.url)
        })
    }

    /// Ends the login, which leads to `Ready`. A login that is too far along gives its result instead.
    /// A `show_code` or `scanned` right after it takes effect once `Ready` is reached.
    pub fn cancel(&self) {
        // The login is stopped before anything else, as it may be about to send the secrets.
        self.0.board.change(|inner| {
            inner.login.iter().for_each(|login| login.cancel());
            inner.back_out();
        });
    }

    /// From `Failed`, `SignedIn` or `Linked` to `Ready`.
    pub fn start_again(&self) {
        self.0.board.change(|inner| {
            if let Phase::Ended(_) = inner.phase {
                inner.phase = Phase::Ready { hint: None };
            }
        });
    }

    /// The record of the latest login, for a bug report. It holds nothing secret.
    pub fn log(&self) -> String {
        self.0
            .board
            .change(|inner| inner.login.as_ref().map(|login| login.log()))
            .unwrap_or_default()
    }
}

impl QrLogin {
    fn playing(setup: RoleSetup, options: LoginOptions) -> Arc<Self> {
        Arc::new(Self(Arc::new(Machine { board: Board::new(), setup, options })))
    }
}

impl Drop for QrLogin {
    fn drop(&mut self) {
        self.cancel();
    }
}

impl fmt::Debug for QrLogin {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("QrLogin").field(&self.state()).finish()
    }
}

/// A login's task holds this and not the `QrLogin`, so that it still hands over its result when the
/// app has let go.
struct Machine {
    board: Arc<Board>,
    setup: RoleSetup,
    options: LoginOptions,
}

type Login = runtime::BoxFuture<'static, Result<ScreenState>>;

impl Machine {
    /// Makes a change, and runs the login that it starts, if any.
    fn act(self: &Arc<Self>, change: impl FnOnce(&mut Inner) -> Option<Login>) {
        if let Some(login) = self.board.change(change) {
            self.run(login);
        }
    }

    fn run(self: &Arc<Self>, login: Login) {
        let machine = Arc::clone(self);
        runtime::spawn(Box::pin(async move {
            let outcome = login.await;
            machine.act(|inner| machine.finish(inner, outcome));
        }));
    }

    fn usable(&self, inner: &Inner, code: Arc<QrCode>) -> Result<Arc<QrCode>> {
        code.check_is_for(self.setup.role())?;
        if inner.spent_code.as_ref() == Some(&code) {
            let sentence =
                "This device has already scanned this code. Show a new one on the other device.";
            return Err(error!(CodeNoLongerValid, sentence));
        }
        Ok(code)
    }

    fn start(&self, inner: &mut Inner, start: ChosenSide) -> Option<Login> {
        match &mut inner.phase {
            Phase::Ready { .. } => {}
            Phase::Stopping { next, .. } => {
                next.get_or_insert(start);
                return None;
            }
            Phase::Running(_) | Phase::Ended(_) => return None,
        }
        inner.attempt += 1;
        inner.phase = Phase::Running(Facts::new());
        if let ChosenSide::Scan { code } = &start {
            inner.spent_code = Some(Arc::clone(code));
        }
        let (board, options) = (Arc::clone(&self.board), self.options.clone());
        let attempt = Arc::new(Attempt { board, number: inner.attempt, options });
        let Prepared { controls, run } = self.setup.prepare(attempt, start);
        inner.login = Some(controls);
        Some(run)
    }

    fn answer(&self, is_asked: fn(&Question) -> bool, is_yes: bool) {
        self.board.change(|inner| {
            let question =
                inner.facts().and_then(|facts| facts.question.take_if(|it| is_asked(it)));
            if let Some(Question::Approval(_, answer) | Question::Account(_, answer)) = question {
                let _ = answer.send(is_yes);
                if !is_yes {
                    inner.back_out();
                }
            }
        });
    }

    fn finish(&self, inner: &mut Inner, outcome: Result<ScreenState>) -> Option<Login> {
        if outcome.as_ref().is_err_and(may_not_have_reached_the_session) {
            inner.spent_code = None;
        }
        let phase = std::mem::replace(&mut inner.phase, Phase::Ready { hint: None });
        let ended = match (outcome, phase) {
            (Ok(result), _) => result,
            (Err(_), Phase::Stopping { next, .. }) => {
                return self.start(inner, next?);
            }
            (Err(error), _) => ScreenState::Failed { error },
        };
        inner.phase = Phase::Ended(ended);
        None
    }
}

/// The same code is then worth another try.
fn may_not_have_reached_the_session(error: &LoginError) -> bool {
    use LoginError::{Network, Server, Tls};
    error.info().stage == Stage::Connecting
        && matches!(error, Network { .. } | Tls { .. } | Server { .. })
}
