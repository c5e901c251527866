//! The app's callbacks, and the person who answers them.

use std::sync::Arc;

use matrix_qr_login::*;
use matrix_qr_login_testkit::make_device_keys;
use tokio::time::sleep;

use super::{Consent, Event, Keys, World};

pub struct App {
    world: Arc<World>,
    device: Role,
}

impl App {
    pub fn new(world: &Arc<World>, device: Role) -> Arc<Self> {
        Arc::new(Self { world: world.clone(), device })
    }

    /// Gives whether the app agrees.
    async fn enter(&self, callback: &'static str) -> Result<bool, CallbackError> {
        let Self { world, device } = self;
        world.note(*device, Event::Callback(callback));
        world.step(*device);
        if world.should_throw(*device) {
            return Err(CallbackError::Failed);
        }
        assert!(!world.scenario.panics.contains(callback), "a bug in the app, on purpose");
        if world.scenario.stalls.contains(callback) {
            std::future::pending::<()>().await;
        }
        Ok(!world.scenario.refuses.contains(callback))
    }
}

#[async_trait]
impl ProgressListener for App {
    async fn on_progress(&self, progress: LoginProgress) -> Result<(), CallbackError> {
        if self.world.scenario.stalls.contains("on_progress") {
            sleep(self.world.scenario.step_delay / 2).await;
        }
        self.world.note(self.device, Event::Stage(progress.stage));
        Ok(())
    }
}

#[async_trait]
impl UserCodeListener for App {
    async fn on_user_code(&self, prompt: UserCodePrompt) -> Result<(), CallbackError> {
        self.world.note(self.device, Event::UserCodeHeard(prompt.code));
        Ok(())
    }
}

#[async_trait]
impl ShowingScreen for App {
    async fn show_qr_code(&self, prompt: QrCodePrompt) -> Result<(), CallbackError> {
        self.world.qr_code.send_replace(Some(prompt.code.bytes()));
        self.world.note(self.device, Event::CodeShown(prompt.code.clone()));
        self.world.note(self.device, Event::TimeLeft(prompt.time_left));
        self.enter("show_qr_code").await.map(drop)
    }

    async fn ask_check_code(&self, request: CheckCodeRequest) -> Result<String, CallbackError> {
        let world = &self.world;
        let earlier = world
            .events()
            .iter()
            .filter(|(.., event)| matches!(event, Event::Typed { .. }))
            .count();
        assert_eq!(request.last_was_not_two_digits, earlier > 0);
        self.enter("ask_check_code").await?;
        let code = world.wait_for_check_code().await;
        sleep(world.scenario.step_delay).await;
        let typed = (world.scenario.typing)(&code).swap_remove(earlier);
        world.note(self.device, Event::Typed { correctly: typed == code });
        Ok(typed)
    }
}

#[async_trait]
impl ScanningScreen for App {
    async fn show_check_code(&self, prompt: CheckCodePrompt) -> Result<(), CallbackError> {
        self.world.check_code.send_replace(Some(prompt.code));
        self.enter("show_check_code").await.map(drop)
    }
}

#[async_trait]
impl NewDevice for App {
    async fn choose_client(&self, _: ClientRequest) -> Result<ClientChoice, CallbackError> {
        Ok(match (self.enter("choose_client").await?, self.world.scenario.static_client) {
            (false, _) => ClientChoice::Refuse,
            (true, Some(id)) => ClientChoice::Known { client_id: id.to_owned() },
            (true, None) => {
                let mut metadata = ClientMetadata::new("Tests", "https://app.example.org/");
                (self.world.scenario.metadata)(&mut metadata);
                ClientChoice::Register { metadata }
            }
        })
    }

    async fn show_user_code(&self, _: UserCodePrompt) -> Result<(), CallbackError> {
        self.enter("show_user_code").await.map(drop)
    }

    async fn confirm_account(&self, account: AccountConfirmation) -> Result<bool, CallbackError> {
        self.world.note(self.device, Event::AccountShown(account));
        self.enter("confirm_account").await
    }

    async fn device_keys(
        &self,
        request: DeviceKeysRequest,
    ) -> Result<Option<String>, CallbackError> {
        self.enter("device_keys").await?;
        let own = || make_device_keys(&request.user_id, &request.device_id);
        Ok(match self.world.scenario.keys {
            Keys::Own => Some(own()),
            Keys::LeftToApp => None,
            Keys::OfAnotherDevice => Some(make_device_keys(&request.user_id, "ANOTHERDEVICE")),
            Keys::Unsigned => Some(own().replace("m.megolm", "m.altered")),
        })
    }
}

#[async_trait]
impl ExistingDevice for App {
    async fn access_token(&self, request: TokenRequest) -> Result<String, CallbackError> {
        let usable = self
            .enter(if request.last_was_refused { "renewed_token" } else { "access_token" })
            .await?;
        if !self.world.scenario.token_delay.is_zero() {
            sleep(self.world.scenario.token_delay).await;
        }
        Ok(if usable {
            self.world.server.access_token()
        } else {
            "stale\r\nx-injected: 1".to_owned()
        })
    }

    async fn approve_login(&self, login: LoginApproval) -> Result<bool, CallbackError> {
        let approved = self.enter("approve_login").await?;
        if approved {
            self.world.note(self.device, Event::Approved(login));
        }
        Ok(approved)
    }

    async fn open_url(&self, request: OpenUrlRequest) -> Result<(), CallbackError> {
        // The browser is another app, which carries on whatever becomes of the login.
        let world = self.world.clone();
        tokio::spawn(async move {
            sleep(world.scenario.step_delay).await;
            let _ = match world.scenario.consent {
                Consent::Approve => world.server.approve(&request.url),
                Consent::Deny => world.server.deny(&request.url),
                Consent::LetExpire => world.server.expire_grant(&request.url),
                Consent::Never => Ok(()),
            };
        });
        self.enter("open_url").await.map(drop)
    }
}
