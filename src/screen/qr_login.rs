//! The object behind an app's QR login screen.

use std::{fmt, sync::Arc};

use crate::{
    app::{account::Account, options::LoginOptions},
    keys::secrets::Secrets,
    login::controls::Controls,
    qr::code::QrCode,
    screen::{
        machine::{Answer, Machine},
        role::RoleSetup,
        setup::{AccessTokenSource, SignInHandler, SignInSetup},
        shared_state::{Phase, Published},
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
        self.update().state
    }

    /// The same, with the question's ID and the deadline.
    pub fn update(&self) -> ScreenUpdate {
        self.0.shared.updates().borrow().update.clone()
    }

    /// Waits for a state later than this version. Pass -1 for the present one.
    pub async fn state_after(&self, version: i64) -> ScreenUpdate {
        self.first_update(|published| published.state_version > version).await
    }

    /// The same, but also for a change of `waiting` alone. So a state may come more than once.
    pub async fn update_after(&self, version: i64) -> ScreenUpdate {
        self.first_update(|published| published.update.version > version).await
    }

    /// In `Ready`: shows a code, and renews it for ten minutes or as the options say. A new device
    /// gives the server to meet on, as a name, a base URL or a user ID.
    #[uniffi::method(default(server))]
    pub fn show_code(&self, server: Option<String>) {
        self.0.show_code(server);
    }

    /// In `Ready`: takes whatever the camera returned, as often as it does.
    pub fn scanned(&self, scan: Vec<u8>) {
        self.0.scanned(QrCode::from_scan(scan));
    }

    /// In `EnterCheckCode`: there is one guess, but only two digits count as one.
    pub fn answer_check_code(&self, question_id: i64, typed: String) {
        self.0.answer(Some(question_id), Answer::CheckCode(typed));
    }

    /// In `ApproveLogin`: a yes lets the secrets leave once the device has signed in. A no leads to `Ready`.
    pub fn answer_approval(&self, question_id: i64, approved: bool) {
        self.0.answer(Some(question_id), Answer::Approval(approved));
    }

    /// In `ConfirmAccount`: a no revokes the token, and leads to `Ready`.
    pub fn answer_account(&self, question_id: i64, is_expected: bool) {
        self.0.answer(Some(question_id), Answer::Account(is_expected));
    }

    /// Prefer `answer_check_code`, which cannot reach a later login's question.
    pub fn enter_check_code(&self, typed: String) {
        self.0.answer(None, Answer::CheckCode(typed));
    }

    /// Prefer `answer_approval`. A late yes, as from a biometric prompt, would approve a later login.
    pub fn approve_login(&self, approved: bool) {
        self.0.answer(None, Answer::Approval(approved));
    }

    /// Prefer `answer_account`, which cannot reach a later login's question.
    pub fn confirm_account(&self, is_expected: bool) {
        self.0.answer(None, Answer::Account(is_expected));
    }

    /// While the other device is silent: stops waiting for the secrets, and signs in without them.
    pub fn continue_without_secrets(&self) {
        self.controls().inspect(|login| login.continue_without_secrets());
    }

    /// In `ConsentInBrowser`: gives the page the first time only, however often the screen is drawn.
    pub fn take_url_to_open(&self) -> Option<String> {
        self.0.shared.change(|inner| {
            let running = inner.running()?;
            let ScreenState::ConsentInBrowser { page } = running.screen() else { return None };
            (!std::mem::replace(&mut running.page_was_taken, true)).then_some(page.url)
        })
    }

    /// Ends the login, which leads to `Ready`. A login that is too far along gives its result instead.
    /// A `show_code` or `scanned` right after it takes effect once `Ready` is reached, unless that
    /// has to warn of a stray device. In `Ready` it clears the hint.
    pub fn cancel(&self) {
        // The login is stopped before anything else, as it may be about to send the secrets.
        self.0.shared.change(|inner| {
            inner.controls.iter().for_each(|login| login.cancel());
            inner.back_out();
        });
    }

    /// From `Failed`, `SignedIn` or `Linked` to `Ready`.
    pub fn start_again(&self) {
        self.0.shared.change(|inner| {
            if let Phase::Ended(_) = inner.phase {
                inner.phase = Phase::Ready { hint: None };
            }
        });
    }

    /// Waits until no login is running or cleaning up. After a cancel, call it before the app quits.
    pub async fn wait_for_cleanup(&self) {
        self.0.wait_for_cleanup().await;
    }

    /// The record of the latest login, for a bug report. It holds nothing secret.
    pub fn log(&self) -> String {
        self.controls().map(|login| login.log.to_string()).unwrap_or_default()
    }
}

impl QrLogin {
    fn playing(setup: RoleSetup, options: LoginOptions) -> Arc<Self> {
        Arc::new(Self(Machine::new(setup, options)))
    }

    fn controls(&self) -> Option<Arc<Controls>> {
        self.0.shared.change(|inner| inner.controls.clone())
    }

    async fn first_update(&self, is_new: impl FnMut(&Published) -> bool) -> ScreenUpdate {
        // This cannot fail while `self` holds the sender.
        let _ = self.0.shared.updates().wait_for(is_new).await;
        self.update()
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
