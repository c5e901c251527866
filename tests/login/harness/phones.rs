//! Two phones on the screen state, and a person who only does what each screen says.

use std::{
    sync::{Arc, Mutex},
    time::Duration,
};

use matrix_qr_login::{ScreenState::*, *};
use tokio::time::sleep;

use super::{Consent, Existing, New, Scenario, World, case, secs};

pub const REACTION_TIME: Duration = Duration::from_millis(100);

pub struct Keychain {
    world: Arc<World>,
    pub stored: Mutex<Vec<LoginResult>>,
}

#[async_trait]
impl SignInHandler for Keychain {
    async fn on_signed_in(&self, result: LoginResult) -> Result<(), CallbackError> {
        sleep(REACTION_TIME * 3).await;
        if self.world.scenario.refuses == "on_signed_in" {
            return Err(CallbackError::Failed);
        }
        self.stored.lock().unwrap().push(result);
        Ok(())
    }
}

#[async_trait]
impl AccessTokenSource for Keychain {
    async fn access_token(&self, _: TokenRequest) -> Result<String, CallbackError> {
        Ok(self.world.server.access_token())
    }
}

pub struct Phones {
    pub world: Arc<World>,
    pub keychain: Arc<Keychain>,
    pub new: Arc<QrLogin>,
    pub existing: Arc<QrLogin>,
}

pub fn name(state: &ScreenState) -> String {
    match state {
        Failed { error } => format!("Failed({})", case(error)),
        Ready { hint: Some(hint) } => format!("Ready({})", case(hint)),
        ShowCheckCode { codes } if codes.user_code.is_some() => "ShowBothCodes".into(),
        _ => format!("{state:?}").split(' ').next().unwrap().into(),
    }
}

pub fn stray_device(state: &ScreenState) -> Option<String> {
    let (Failed { error } | Ready { hint: Some(error) }) = state else { return None };
    error.info().stray_device_id.clone()
}

impl Phones {
    pub fn new(scenario: Scenario) -> Self {
        Self::set_up(scenario, |_| ())
    }

    pub fn set_up(scenario: Scenario, change: impl FnOnce(&mut SignInSetup)) -> Self {
        let world = World::new(scenario);
        let keychain = Arc::new(Keychain { world: world.clone(), stored: Mutex::default() });
        let mut setup = SignInSetup::new(ClientMetadata::new("Tests", "https://app.example.org/"));
        change(&mut setup);
        let account = Account::new(world.server.base_url(), world.server.user_id());
        let secrets = Secrets::from_json(world.server.secrets_json()).unwrap();
        Self {
            new: QrLogin::sign_in(setup, world.options(New), keychain.clone()),
            existing: QrLogin::link_device(
                account,
                secrets,
                world.options(Existing),
                keychain.clone(),
            ),
            world,
            keychain,
        }
    }

    pub fn sides(&self) -> [&Arc<QrLogin>; 2] {
        if self.world.scenario.flow.shows == New {
            [&self.new, &self.existing]
        } else {
            [&self.existing, &self.new]
        }
    }

    pub fn names(&self) -> [String; 2] {
        [name(&self.new.state()), name(&self.existing.state())]
    }

    /// One look at both screens, and whatever they ask for. The camera never stops.
    pub fn react_to_screens(&self) {
        let ([showing, scanning], scenario) = (self.sides(), &self.world.scenario);
        match (showing.state(), scanning.state()) {
            (ShowQrCode { prompt }, _) => scanning.scanned(prompt.code.bytes()),
            (EnterCheckCode { .. }, ShowCheckCode { codes }) => {
                showing.enter_check_code((scenario.typing)(&codes.check_code).swap_remove(0));
            }
            _ => {}
        }
        if scenario.stalls != "approve_login" {
            self.existing.approve_login(scenario.refuses != "approve_login");
        }
        if scenario.consent == Consent::Approve
            && matches!(self.new.state(), ShowUserCode { .. })
            && self.existing.take_url_to_open().is_some()
        {
            self.consent();
        }
        if scenario.stalls != "confirm_account" {
            self.new.confirm_account(scenario.refuses != "confirm_account");
        }
    }

    pub fn consent(&self) {
        let ShowUserCode { prompt } = self.new.state() else { panic!("{:?}", self.names()) };
        self.world.server.approve(&prompt.code).unwrap();
    }

    /// The devices that have signed in since the start.
    pub fn new_devices(&self) -> Vec<String> {
        let server = &self.world.server;
        server.device_ids().into_iter().filter(|id| *id != server.device_id()).collect()
    }

    pub async fn sleep_until(&self, time: Duration) {
        sleep(time.saturating_sub(self.world.now())).await;
    }

    pub async fn play_until(&self, stop: impl Fn(&[String; 2]) -> bool) {
        self.sides()[0].show_code(Some("@ada:home.test".into()));
        while !stop(&self.names()) {
            assert!(
                self.world.now() < secs(900),
                "{:?}\n{}\n{}",
                self.names(),
                self.new.log(),
                self.existing.log()
            );
            self.react_to_screens();
            sleep(REACTION_TIME * 7).await;
        }
    }

    pub async fn play(&self) -> [String; 2] {
        let is_over = |name: &String| {
            ["Ready", "Failed", "SignedIn", "Linked"].iter().any(|end| name.starts_with(end))
        };
        self.play_until(|names| names.iter().all(is_over)).await;
        sleep(secs(7)).await;
        self.names()
    }
}
