//! Running one login in either role, up to the state that it ends in.

use std::{sync::Arc, time::Duration};

use crate::{
    app::{account::Account, options::LoginOptions},
    base::{callback::ask_app, error::Result, runtime::BoxFuture, stage::Stage},
    keys::secrets::Secrets,
    login::{
        handles::{ExistingDeviceLogin, NewDeviceLogin},
        results::LoginResult,
    },
    oauth::token_poll::STRAY_DEVICE,
    qr::payload::Role,
    screen::{
        attempt::{Attempt, Linking, SigningIn},
        board::{ChosenSide, Controls},
        setup::{AccessTokenSource, SignInHandler, SignInSetup},
        state::ScreenState,
    },
};

const DEFAULT_RENEWAL: Duration = Duration::from_secs(600);

#[expect(clippy::large_enum_variant, reason = "there is one, and it never moves")]
pub(super) enum RoleSetup {
    NewDevice { setup: SignInSetup, handler: Arc<dyn SignInHandler> },
    ExistingDevice { account: Account, secrets: Arc<Secrets>, tokens: Arc<dyn AccessTokenSource> },
}

/// A login that has yet to start.
pub(super) struct Prepared {
    pub(super) controls: Arc<dyn Controls>,
    pub(super) run: BoxFuture<'static, Result<ScreenState>>,
}

impl RoleSetup {
    pub(super) fn role(&self) -> Role {
        match self {
            Self::NewDevice { .. } => Role::NewDevice,
            Self::ExistingDevice { .. } => Role::ExistingDevice,
        }
    }

    pub(super) fn prepare(&self, attempt: Arc<Attempt>, start: ChosenSide) -> Prepared {
        let options = LoginOptions {
            progress: Some(attempt.clone()),
            user_code_listener: Some(attempt.clone()),
            renew_code_for: attempt.options.renew_code_for.or(Some(DEFAULT_RENEWAL)),
            ..attempt.options.clone()
        };
        match self {
            Self::NewDevice { setup, handler } => {
                let device = Arc::new(SigningIn(attempt.clone(), setup.clone()));
                let (login, handler) = (NewDeviceLogin::new(device, options), handler.clone());
                let controls = login.clone();
                let run = Box::pin(async move {
                    let result = match start {
                        ChosenSide::Show { server } => {
                            login.show(server.unwrap_or_default(), attempt).await
                        }
                        ChosenSide::Scan { code } => login.scan(code, attempt).await,
                    };
                    Ok(store(result?, handler.as_ref()).await)
                });
                Prepared { controls, run }
            }
            Self::ExistingDevice { account, secrets, tokens } => {
                let device = Arc::new(Linking(attempt.clone(), tokens.clone()));
                let login =
                    ExistingDeviceLogin::new(account.clone(), secrets.clone(), device, options);
                let controls = login.clone();
                let run = Box::pin(async move {
                    let result = match start {
                        ChosenSide::Show { .. } => login.show(attempt).await,
                        ChosenSide::Scan { code } => login.scan(code, attempt).await,
                    };
                    Ok(ScreenState::Linked { result: result? })
                });
                Prepared { controls, run }
            }
        }
    }
}

/// A session that the app could not store would be a device that nobody can sign out.
async fn store(result: LoginResult, handler: &dyn SignInHandler) -> ScreenState {
    if let Err(error) = ask_app("on_signed_in", handler.on_signed_in(result.clone())).await {
        let error = match Arc::clone(result.session()).revoke().await {
            Ok(()) => error,
            Err(_) => error.and_sentence(STRAY_DEVICE),
        };
        return ScreenState::Failed { error: error.at_stage(Stage::Done) };
    }
    ScreenState::SignedIn { result }
}

impl Controls for NewDeviceLogin {
    fn cancel(&self) {
        self.cancel();
    }

    fn log(&self) -> String {
        self.log()
    }
}

impl Controls for ExistingDeviceLogin {
    fn cancel(&self) {
        self.cancel();
    }

    fn log(&self) -> String {
        self.log()
    }
}
