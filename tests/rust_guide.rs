//! The example in `docs/rust.md`, against the test kit.
#![cfg(feature = "reqwest")]

use std::sync::{Arc, Mutex};

use matrix_qr_login::*;
use matrix_qr_login_testkit::{ScriptedDevice, ScriptedEnding, ServerConfig, TestHomeserver};

/// Gives nothing if the person says no.
async fn sign_in(
    app: Arc<App>,
    scan: Vec<u8>,
    options: LoginOptions,
) -> Result<Option<LoginResult>, LoginError> {
    let client = ClientMetadata::new("My app", "https://example.org/");
    let login = QrLogin::sign_in(SignInSetup::new(client), options, app.clone());
    login.scanned(scan);
    let mut update = login.update();
    loop {
        match update.state {
            ScreenState::ShowCheckCode { codes } => app.show_codes(codes),
            ScreenState::ShowUserCode { prompt } => app.show_user_code(prompt),
            ScreenState::ConfirmAccount { account } => {
                login.answer_account(update.question_id, app.is_expected(account).await);
            }
            ScreenState::SignedIn { result } => return Ok(Some(result)),
            ScreenState::Failed { error } => return Err(error),
            ScreenState::Ready { hint } => return hint.map_or(Ok(None), Err),
            _ => {}
        }
        update = login.state_after(update.version).await;
    }
}

#[async_trait]
impl SignInHandler for App {
    async fn on_signed_in(&self, result: LoginResult) -> Result<(), CallbackError> {
        self.store(result.session().to_stored())
    }
}

struct App {
    other_device: ScriptedDevice,
    says_yes: bool,
    stored: Mutex<Option<Vec<u8>>>,
}

impl App {
    fn show_codes(&self, codes: CodesToShow) {
        self.other_device.enter_check_code(codes.check_code);
    }

    fn show_user_code(&self, _: UserCodePrompt) {}

    async fn is_expected(&self, _: AccountConfirmation) -> bool {
        self.says_yes
    }

    fn store(&self, session: Vec<u8>) -> Result<(), CallbackError> {
        *self.stored.lock().unwrap() = Some(session);
        Ok(())
    }
}

#[tokio::test]
async fn the_example_ends_on_every_answer() {
    let cases = [
        (ScriptedEnding::Success, true, Ok(true)),
        (ScriptedEnding::Success, false, Ok(false)),
        (ScriptedEnding::Denied, true, Err(true)),
    ];
    for (ending, says_yes, expected) in cases {
        let server = TestHomeserver::start(ServerConfig::default()).unwrap();
        let other_device = server.existing_device(ending);
        let scan = other_device.show_code().unwrap();
        let app = Arc::new(App { other_device, says_yes, stored: Mutex::default() });
        let mut options = LoginOptions::default();
        options.allow_plain_http = true;

        let outcome = sign_in(app.clone(), scan, options).await;
        let is_declined = |error| matches!(error, LoginError::Declined { .. });
        assert_eq!(outcome.map(|result| result.is_some()).map_err(is_declined), expected);
        assert_eq!(app.stored.lock().unwrap().is_some(), expected == Ok(true));
        assert_eq!(server.device_ids().len(), 1 + usize::from(expected == Ok(true)));
    }
}
