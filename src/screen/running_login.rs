//! What a running login has told its app, and the screen that follows from that.
//!
//! The callbacks that show something run side by side, so the screen must not depend on their order.

use std::sync::{
    LazyLock,
    atomic::{AtomicI64, Ordering},
};

use tokio::sync::oneshot;

use crate::{
    app::prompts::{
        AccountConfirmation, CheckCodeRequest, LoginApproval, LoginProgress, OpenUrlRequest,
        QrCodePrompt, UserCodePrompt, Waiting,
    },
    base::stage::Stage,
    screen::state::{CodesToShow, ScreenState},
};

/// What the login waits for, and where the answer goes.
pub(super) enum Question {
    CheckCode(CheckCodeRequest, oneshot::Sender<String>),
    Approval(LoginApproval, oneshot::Sender<bool>),
    Account(AccountConfirmation, oneshot::Sender<bool>),
}

pub(super) struct RunningLogin {
    stage: Stage,
    pub(super) qr_code: Option<QrCodePrompt>,
    pub(super) check_code: Option<String>,
    pub(super) user_code: Option<UserCodePrompt>,
    pub(super) consent_page: Option<OpenUrlRequest>,
    pub(super) page_was_taken: bool,
    pub(super) question: Option<Question>,
    question_id: i64,
    pub(super) waiting: Waiting,
    /// The login has failed, and is finding out whether it has left a device.
    pub(super) is_cleaning_up: bool,
}

impl RunningLogin {
    pub(super) fn new() -> Self {
        Self {
            stage: Stage::Preparing,
            qr_code: None,
            check_code: None,
            user_code: None,
            consent_page: None,
            page_was_taken: false,
            question: None,
            question_id: 0,
            waiting: Waiting::default(),
            is_cleaning_up: false,
        }
    }

    pub(super) fn ask(&mut self, question: Question) {
        // One counter for all objects, so that no answer fits a question of another.
        // It starts anywhere, as Android can hand a killed process's answer to the next.
        static LAST_ID: LazyLock<AtomicI64> =
            LazyLock::new(|| AtomicI64::new(i64::from(getrandom::u32().unwrap_or_default()) << 20));
        self.question = Some(question);
        self.question_id = LAST_ID.fetch_add(1, Ordering::Relaxed) + 1;
    }

    pub(super) fn question_id(&self) -> Option<i64> {
        self.question.as_ref().map(|_| self.question_id)
    }

    pub(super) fn start_cleaning_up(&mut self) {
        *self = Self { stage: self.stage, is_cleaning_up: true, ..Self::new() };
    }

    /// A callback shows that its stage has come, even if the report of that is still on its way.
    pub(super) fn reach(&mut self, stage: Stage) {
        self.stage = self.stage.max(stage);
    }

    pub(super) fn working(&self) -> ScreenState {
        ScreenState::Working { progress: LoginProgress { stage: self.stage } }
    }

    pub(super) fn screen(&self) -> ScreenState {
        self.asking().or_else(|| self.showing()).unwrap_or_else(|| self.working())
    }

    fn asking(&self) -> Option<ScreenState> {
        Some(match self.question.as_ref()? {
            Question::CheckCode(request, _) => {
                ScreenState::EnterCheckCode { request: request.clone() }
            }
            Question::Approval(login, _) => ScreenState::ApproveLogin { login: login.clone() },
            Question::Account(account, _) => {
                ScreenState::ConfirmAccount { account: account.clone() }
            }
        })
    }

    fn showing(&self) -> Option<ScreenState> {
        let (user_code, page) = (self.user_code.clone(), self.consent_page.clone());
        match self.stage {
            Stage::WaitingForScan => {
                Some(ScreenState::ShowQrCode { prompt: self.qr_code.clone()? })
            }
            Stage::WaitingForCheckCode => {
                let user_code = user_code.map(|prompt| prompt.code);
                let codes = CodesToShow { check_code: self.check_code.clone()?, user_code };
                Some(ScreenState::ShowCheckCode { codes })
            }
            Stage::RequestingLogin | Stage::WaitingForConsent => match user_code {
                Some(prompt) => Some(ScreenState::ShowUserCode { prompt }),
                None => Some(ScreenState::ConsentInBrowser { page: page? }),
            },
            _ => None,
        }
    }
}
