//! Running one login in either role, up to the state that it ends in.

use std::{sync::Arc, time::Duration};

use crate::{
    app::{account::Account, options::LoginOptions},
    base::{
        callback::ask_app,
        error::Result,
        runtime::{self, BoxFuture, boxed},
        stage::Stage,
    },
    keys::secrets::Secrets,
    login::{
        controls::{Controls, Traces},
        handles::{ExistingDeviceLogin, NewDeviceLogin},
        results::{LinkResult, LoginResult},
    },
    qr::payload::Role,
    screen::{
        attempt::{Attempt, Linking, SigningIn},
        running_login::RunningLogin,
        setup::{AccessTokenSource, SignInHandler, SignInSetup},
        shared_state::ChosenSide,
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
    pub(super) controls: Arc<Controls>,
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
            wait_listener: Some(attempt.clone()),
            renew_code_for: attempt.options.renew_code_for.or(Some(DEFAULT_RENEWAL)),
            ..attempt.options.clone()
        };
        match self {
            Self::NewDevice { setup, handler } => {
                let device = Arc::new(SigningIn(attempt.clone(), setup.clone()));
                let (login, handler) = (NewDeviceLogin::new(device, options), handler.clone());
                let controls = login.controls();
                let run = boxed(async move {
                    let (screen, controls) = (attempt.clone(), login.controls());
                    let result = match start {
                        ChosenSide::Show { server } => {
                            login.show(server.unwrap_or_default(), screen).await
                        }
                        ChosenSide::Scan { code } => login.scan(code, screen).await,
                    };
                    let result = settled(result, &attempt, &controls).await?;
                    Ok(store(result, handler.as_ref(), &controls).await)
                });
                Prepared { controls, run }
            }
            Self::ExistingDevice { account, secrets, tokens } => {
                let device = Arc::new(Linking(attempt.clone(), tokens.clone()));
                let login =
                    ExistingDeviceLogin::new(account.clone(), secrets.clone(), device, options);
                let controls = login.controls();
                let run = boxed(async move {
                    let result = match start {
                        ChosenSide::Show { .. } => login.show(attempt.clone()).await,
                        ChosenSide::Scan { code } => login.scan(code, attempt.clone()).await,
                    };
                    let result = settled(result, &attempt, &login.controls()).await?;
                    Ok(ScreenState::Linked { result })
                });
                Prepared { controls, run }
            }
        }
    }
}

/// A session that the app could not store would be a device that nobody can sign out.
async fn store(
    result: LoginResult,
    handler: &dyn SignInHandler,
    controls: &Controls,
) -> ScreenState {
    let Err(error) = ask_app("on_signed_in", handler.on_signed_in(result.clone())).await else {
        return ScreenState::SignedIn { result };
    };
    controls.log.note(format!("Failed: {error}"));
    let session = result.session();
    let stray_device = Arc::clone(session).revoke().await.err().map(|_| session.device_id());
    ScreenState::Failed { error: error.at_stage(Stage::Done).with_stray_device(stray_device) }
}

/// The person is warned of a stray device only if clean-up cannot rule it out.
async fn settled<T>(outcome: Result<T>, attempt: &Attempt, controls: &Controls) -> Result<T> {
    let error = match outcome {
        Err(error) if error.info().stray_device_id.is_some() => error,
        outcome => return outcome,
    };
    attempt.note(Stage::Preparing, RunningLogin::start_cleaning_up);
    controls.wait_for_cleanup().await;
    Err(error.with_stray_device(controls.traces().stray_device_id))
}

/// What can still be said of a login whose task was dropped with its runtime.
pub(super) fn after_lost_task(controls: &Controls) -> Result<ScreenState> {
    let cause = runtime::task_lost();
    match controls.traces() {
        Traces { stray_device_id: Some(device_id), secrets_may_have_left: true } => {
            Ok(ScreenState::Linked {
                result: LinkResult::SecretsMayHaveBeenSent { device_id, cause },
            })
        }
        Traces { stray_device_id, .. } => Err(cause.with_stray_device(stray_device_id)),
    }
}
