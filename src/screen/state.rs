//! What an app draws.

use crate::{
    app::prompts::{
        AccountConfirmation, CheckCodeRequest, LoginApproval, LoginProgress, OpenUrlRequest,
        QrCodePrompt, UserCodePrompt, Waiting,
    },
    base::error::LoginError,
    login::results::{LinkResult, LoginResult},
};

/// What to show now. No state prints a token, a key or a QR code.
#[derive(Clone, Debug, uniffi::Enum)]
#[allow(missing_docs, reason = "each case's one field is documented by its type")]
pub enum ScreenState {
    /// No login is running: offer `show_code`, or pass the camera's results to `scanned`. `hint` says
    /// why the last of those was of no use, or that a cancel or a no may have left a device behind.
    Ready { hint: Option<LoginError> },
    /// There is nothing for the person to do.
    Working { progress: LoginProgress },
    /// Show the QR code. It is replaced every few seconds.
    ShowQrCode { prompt: QrCodePrompt },
    /// Show the check code, for the person to type on the other device.
    ShowCheckCode { codes: CodesToShow },
    /// Ask for the two digits on the other device, and answer with `answer_check_code`.
    EnterCheckCode { request: CheckCodeRequest },
    /// Show the code that the consent page on the other device may ask for.
    ShowUserCode { prompt: UserCodePrompt },
    /// Ask for the owner's biometrics or passcode, and answer with `answer_approval`.
    ApproveLogin { login: LoginApproval },
    /// Open what `take_url_to_open` gives. A button may open `page` again.
    ConsentInBrowser { page: OpenUrlRequest },
    /// Show the user ID and the host, warn if they do not belong together, and answer with
    /// `answer_account`.
    ConfirmAccount { account: AccountConfirmation },
    /// This device is signed in, and the handler has stored the result.
    SignedIn { result: LoginResult },
    /// The other device is signed in, or may be.
    Linked { result: LinkResult },
    /// No secrets were shared, and this device is as it was. Warn of the error's `stray_device_id`,
    /// and offer `start_again`.
    Failed { error: LoginError },
}

/// The codes on the screen of a device that has scanned.
#[derive(Clone, Debug, PartialEq, Eq, uniffi::Record)]
#[non_exhaustive]
pub struct CodesToShow {
    /// Two digits, for the other device's app.
    pub check_code: String,
    /// For the consent page that follows, once it is known. This device cannot tell when the person
    /// has moved on from the one to the other, so show both.
    #[uniffi(default)]
    pub user_code: Option<String>,
}

/// A state, and its place among the states of one object.
#[derive(Clone, Debug, uniffi::Record)]
#[non_exhaustive]
pub struct ScreenUpdate {
    /// What to pass to `update_after` or `state_after` for the next one.
    pub version: i64,
    /// What to show.
    pub state: ScreenState,
    /// Names the question that the state asks, for its answer. It is 0 if there is none.
    #[uniffi(default)]
    pub question_id: i64,
    /// How long the person has, and what can no longer be expected.
    #[uniffi(default)]
    pub waiting: Waiting,
}

impl CodesToShow {
    /// For an app's previews and tests.
    pub fn new(check_code: impl Into<String>, user_code: Option<String>) -> Self {
        Self { check_code: check_code.into(), user_code }
    }
}

impl ScreenUpdate {
    /// For an app's previews and tests.
    pub fn new(state: ScreenState) -> Self {
        Self { version: 0, state, question_id: 0, waiting: Waiting::default() }
    }
}

impl ScreenState {
    /// Whether there is nothing new to draw. An app may start something on each state that it gets.
    pub(super) fn is_same_as(&self, other: &Self) -> bool {
        use ScreenState::*;
        match (self, other) {
            (Ready { hint: one }, Ready { hint: other }) => one == other,
            (Working { progress: one }, Working { progress: other }) => one == other,
            (ShowQrCode { prompt: one }, ShowQrCode { prompt: other }) => one.code == other.code,
            (ShowCheckCode { codes: one }, ShowCheckCode { codes: other }) => one == other,
            (EnterCheckCode { request: one }, EnterCheckCode { request: other }) => one == other,
            // These never follow one of their own case that says something else.
            _ => std::mem::discriminant(self) == std::mem::discriminant(other),
        }
    }
}
