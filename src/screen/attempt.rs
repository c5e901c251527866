//! The callbacks of one login, which write what it shows and asks into the shared state.

use std::sync::Arc;

use async_trait::async_trait;
use tokio::sync::oneshot;

use crate::{
    app::{
        callbacks::{
            ExistingDevice, NewDevice, ProgressListener, ScanningScreen, ShowingScreen,
            UserCodeListener, WaitListener,
        },
        options::LoginOptions,
        prompts::{
            AccountConfirmation, CheckCodePrompt, CheckCodeRequest, ClientChoice, ClientRequest,
            DeviceKeysRequest, LoginApproval, LoginProgress, OpenUrlRequest, QrCodePrompt,
            TokenRequest, UserCodePrompt, Waiting,
        },
    },
    base::{callback::CallbackError, stage::Stage},
    screen::{
        running_login::{Question, RunningLogin},
        setup::{AccessTokenSource, SignInSetup},
        shared_state::SharedState,
    },
};

type Answer<T> = Result<T, CallbackError>;

pub(super) struct Attempt {
    pub(super) shared: Arc<SharedState>,
    pub(super) number: u64,
    /// The app's own, whose listeners hear of everything too.
    pub(super) options: LoginOptions,
}

impl Attempt {
    pub(super) fn note(&self, stage: Stage, note: impl FnOnce(&mut RunningLogin)) {
        self.shared.change(|inner| {
            let is_ours = inner.attempt == self.number;
            if let Some(running) =
                inner.running().filter(|running| is_ours && !running.is_cleaning_up)
            {
                running.reach(stage);
                note(running);
            }
        });
    }

    async fn ask<T>(
        &self,
        stage: Stage,
        ask: impl FnOnce(oneshot::Sender<T>) -> Question,
    ) -> Answer<T> {
        let (sender, answer) = oneshot::channel();
        self.note(stage, |running| running.ask(ask(sender)));
        match answer.await {
            Ok(answer) => Ok(answer),
            // The question is dropped only with a login that is being cancelled.
            Err(_) => std::future::pending().await,
        }
    }
}

#[async_trait]
impl ProgressListener for Attempt {
    async fn on_progress(&self, progress: LoginProgress) -> Answer<()> {
        self.note(progress.stage, |_| ());
        let Some(listener) = &self.options.progress else { return Ok(()) };
        listener.on_progress(progress).await
    }
}

#[async_trait]
impl UserCodeListener for Attempt {
    async fn on_user_code(&self, prompt: UserCodePrompt) -> Answer<()> {
        self.note(Stage::WaitingForCheckCode, |running| running.user_code = Some(prompt.clone()));
        let Some(listener) = &self.options.user_code_listener else { return Ok(()) };
        listener.on_user_code(prompt).await
    }
}

#[async_trait]
impl WaitListener for Attempt {
    async fn on_wait(&self, waiting: Waiting) -> Answer<()> {
        self.note(Stage::Preparing, |running| running.waiting = waiting.clone());
        let Some(listener) = &self.options.wait_listener else { return Ok(()) };
        listener.on_wait(waiting).await
    }
}

#[async_trait]
impl ShowingScreen for Attempt {
    async fn show_qr_code(&self, prompt: QrCodePrompt) -> Answer<()> {
        self.note(Stage::WaitingForScan, |running| running.qr_code = Some(prompt));
        Ok(())
    }

    async fn ask_check_code(&self, request: CheckCodeRequest) -> Answer<String> {
        self.ask(Stage::WaitingForCheckCode, |answer| Question::CheckCode(request, answer)).await
    }
}

#[async_trait]
impl ScanningScreen for Attempt {
    async fn show_check_code(&self, prompt: CheckCodePrompt) -> Answer<()> {
        self.note(Stage::WaitingForCheckCode, |running| running.check_code = Some(prompt.code));
        Ok(())
    }
}

pub(super) struct SigningIn(pub(super) Arc<Attempt>, pub(super) SignInSetup);

#[async_trait]
impl NewDevice for SigningIn {
    async fn choose_client(&self, request: ClientRequest) -> Answer<ClientChoice> {
        Ok(self.1.choose_client(&request))
    }

    async fn show_user_code(&self, prompt: UserCodePrompt) -> Answer<()> {
        self.0.note(Stage::WaitingForConsent, |running| running.user_code = Some(prompt));
        Ok(())
    }

    async fn confirm_account(&self, account: AccountConfirmation) -> Answer<bool> {
        self.0.ask(Stage::ConfirmingLogin, |answer| Question::Account(account, answer)).await
    }

    async fn device_keys(&self, request: DeviceKeysRequest) -> Answer<Option<String>> {
        let Some(source) = &self.1.device_keys else { return Ok(None) };
        source.device_keys(request).await
    }
}

pub(super) struct Linking(pub(super) Arc<Attempt>, pub(super) Arc<dyn AccessTokenSource>);

#[async_trait]
impl ExistingDevice for Linking {
    async fn access_token(&self, request: TokenRequest) -> Answer<String> {
        self.1.access_token(request).await
    }

    async fn approve_login(&self, login: LoginApproval) -> Answer<bool> {
        self.0.ask(Stage::RequestingLogin, |answer| Question::Approval(login, answer)).await
    }

    async fn open_url(&self, request: OpenUrlRequest) -> Answer<()> {
        self.0.note(Stage::WaitingForConsent, |running| running.consent_page = Some(request));
        Ok(())
    }
}
