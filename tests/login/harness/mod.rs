//! Two devices, the person who holds them, and the network between them.

mod app;
pub mod faults;
mod network;
pub mod phones;
mod rogue;
mod world;

use std::{sync::Arc, time::Duration};

use matrix_qr_login::Session;
use matrix_qr_login::{
    ClientMetadata, LinkResult, LoginError, LoginOptions, LoginResult, ProtocolVersion, Role,
};
pub use matrix_qr_login::{
    ProtocolVersion::{Msc4108, Msc4388},
    Role::{ExistingDevice as Existing, NewDevice as New},
};
use matrix_qr_login_testkit::{Server, ServerConfig};

pub use self::{
    app::App,
    network::{Call, Endpoint, Reply},
    rogue::Rogue,
    world::{Event, Interruption, World},
};

pub const fn secs(seconds: u64) -> Duration {
    Duration::from_secs(seconds)
}

pub fn paused_runtime() -> tokio::runtime::Runtime {
    tokio::runtime::Builder::new_current_thread().enable_time().start_paused(true).build().unwrap()
}

/// `SIMULATION_SEED=n` gives one seed, and `SIMULATION_SEEDS=n` that many.
pub fn seeds(usually: u64) -> std::ops::Range<u64> {
    let number = |name| std::env::var(name).ok().map(|value| value.parse::<u64>().unwrap());
    number("SIMULATION_SEED")
        .map_or(0..number("SIMULATION_SEEDS").unwrap_or(usually), |seed| seed..seed + 1)
}

#[derive(Clone, Copy, Debug)]
pub struct Flow {
    pub shows: Role,
    pub version: ProtocolVersion,
}

pub const FLOWS: [Flow; 4] = [
    Flow { shows: New, version: Msc4108 },
    Flow { shows: Existing, version: Msc4108 },
    Flow { shows: New, version: Msc4388 },
    Flow { shows: Existing, version: Msc4388 },
];

pub fn flows_of(version: ProtocolVersion) -> impl Iterator<Item = Flow> {
    FLOWS.into_iter().filter(move |flow| flow.version == version)
}

pub fn other(role: Role) -> Role {
    if role == New { Existing } else { New }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Consent {
    Approve,
    Deny,
    LetExpire,
    Never,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Keys {
    Own,
    LeftToApp,
    OfAnotherDevice,
    Unsigned,
}

pub type Setup = fn(&mut Scenario);
pub type Proxy = Arc<dyn Fn(Call, &World) -> Reply + Send + Sync>;
type Edit<T> = Arc<dyn Fn(&mut T) + Send + Sync>;
type Typing = Arc<dyn Fn(&str) -> Vec<String> + Send + Sync>;

/// A login that succeeds, until a test changes something.
#[derive(Clone)]
pub struct Scenario {
    pub flow: Flow,
    pub base_url: String,
    pub config: ServerConfig,
    /// A second server, at `https://meet.test`.
    pub other_server: ServerConfig,
    /// What a new device that shows is given. The base URL if absent.
    pub server_input: Option<String>,
    pub secrets: Option<String>,
    pub prepare: Option<fn(&Server)>,
    pub options: Edit<LoginOptions>,
    pub metadata: Edit<ClientMetadata>,
    pub camera: Edit<Vec<u8>>,
    pub proxy: Proxy,
    pub latency: Duration,
    /// How long the person takes to point the camera, which matters where the code is renewed.
    pub look_delay: Duration,
    /// How long the person then takes to scan, and at each later step.
    pub scan_delay: Duration,
    pub step_delay: Duration,
    /// How long the existing device's app takes to give its token.
    pub token_delay: Duration,
    /// What the person types each time they are asked, given the right code.
    pub typing: Typing,
    pub consent: Consent,
    pub keys: Keys,
    pub static_client: Option<&'static str>,
    /// The callbacks that say no, that never return, and that panic.
    pub refuses: &'static str,
    pub stalls: &'static str,
    pub panics: &'static str,
    pub interruption: Option<Interruption>,
}

impl Scenario {
    pub fn new(flow: Flow) -> Self {
        Self {
            flow,
            base_url: "https://home.test".to_owned(),
            config: ServerConfig::default().with(|config| config.polling_interval_seconds = 1),
            other_server: ServerConfig::default(),
            server_input: None,
            secrets: None,
            prepare: None,
            options: Arc::new(|_| ()),
            metadata: Arc::new(|_| ()),
            camera: Arc::new(|_| ()),
            proxy: Arc::new(|call, world| world.serve(call)),
            latency: Duration::from_millis(10),
            look_delay: Duration::ZERO,
            scan_delay: secs(2),
            step_delay: secs(2),
            token_delay: Duration::ZERO,
            typing: Arc::new(|code| vec![code.to_owned()]),
            consent: Consent::Approve,
            keys: Keys::Own,
            static_client: None,
            refuses: "",
            stalls: "",
            panics: "",
            interruption: None,
        }
    }

    pub fn with(mut self, change: impl FnOnce(&mut Self)) -> Self {
        change(&mut self);
        self
    }

    pub fn behind(self, proxy: Proxy) -> Self {
        Self { proxy, ..self }
    }

    pub fn set_options(&mut self, change: impl Fn(&mut LoginOptions) + Send + Sync + 'static) {
        self.options = Arc::new(change);
    }

    pub fn set_metadata(&mut self, change: impl Fn(&mut ClientMetadata) + Send + Sync + 'static) {
        self.metadata = Arc::new(change);
    }

    pub fn renew_for(&mut self, limit: Duration) {
        let earlier = self.options.clone();
        self.set_options(move |o| {
            earlier(o);
            o.renew_code_for = Some(limit);
        });
    }

    pub fn mistype(&mut self) {
        self.typing =
            Arc::new(|code| vec![format!("{:02}", (code.parse::<u8>().unwrap() + 1) % 100)]);
    }

    pub fn use_taken_device_id(&mut self) {
        self.prepare = Some(|server| server.add_device("TAKENDEVICE"));
        self.set_options(|o| o.device_id = Some("TAKENDEVICE".into()));
    }

    pub async fn run(self) -> Outcome {
        let world = World::new(self);
        let (new, existing) = tokio::join!(world.run_new(), world.run_existing());
        Outcome { world, new, existing }
    }
}

/// How one device ended. It has no result if it never got a code to scan, or was dropped.
pub struct Ending<T> {
    pub result: Option<Result<T, LoginError>>,
    pub returned_at: Duration,
    pub cleaned_up_at: Duration,
    pub log: String,
}

impl<T: std::fmt::Debug> Ending<T> {
    /// Such as `Verified`, `Network(TimedOut)` or `SignedInWithoutSecrets(ExpiredAfterScan)`.
    pub fn case(&self) -> String {
        match &self.result {
            None => "None".to_owned(),
            Some(Err(error)) => case(error),
            Some(Ok(result)) => {
                let text = format!("{result:?}");
                let cause = text
                    .split_once("cause: ")
                    .map(|(_, cause)| word(cause.trim_start_matches("Some(")));
                word(&text).to_owned() + &cause.map_or(String::new(), |cause| format!("({cause})"))
            }
        }
    }

    pub fn error(&self) -> &LoginError {
        self.result.as_ref().unwrap().as_ref().unwrap_err()
    }
}

fn word(text: &str) -> &str {
    text.split(|c: char| !c.is_alphanumeric()).next().unwrap()
}

pub fn case(error: &LoginError) -> String {
    let detail = match error {
        LoginError::Network { problem, .. } => format!("({problem:?})"),
        LoginError::Misconfigured { problem, .. } => format!("({problem:?})"),
        LoginError::NotALoginCode { problem, .. } => format!("({problem:?})"),
        LoginError::Unsupported { missing, .. } => format!("{missing:?}"),
        _ => String::new(),
    };
    word(&format!("{error:?}")).to_owned() + &detail
}

pub struct Outcome {
    pub world: Arc<World>,
    pub new: Ending<LoginResult>,
    pub existing: Ending<LinkResult>,
}

impl Outcome {
    pub fn session(&self) -> Arc<Session> {
        self.new.result.as_ref().unwrap().as_ref().unwrap().session().clone()
    }

    pub fn case_of(&self, device: Role) -> String {
        if device == New { self.new.case() } else { self.existing.case() }
    }

    pub fn error_of(&self, device: Role) -> &LoginError {
        if device == New { self.new.error() } else { self.existing.error() }
    }

    pub fn returned_at(&self, device: Role) -> Duration {
        if device == New { self.new.returned_at } else { self.existing.returned_at }
    }

    pub fn report(&self) -> String {
        let Self { world, new, existing } = self;
        format!(
            "{:?}\nnew: {}\n{}\nexisting: {}\n{}",
            world.scenario.flow,
            new.case(),
            new.log,
            existing.case(),
            existing.log
        )
    }

    #[track_caller]
    pub fn assert_ends(&self, new: &str, existing: &str) -> &Self {
        assert_eq!(
            (self.new.case().as_str(), self.existing.case().as_str()),
            (new, existing),
            "{}",
            self.report()
        );
        self
    }

    #[track_caller]
    pub fn assert_sides_end(&self, showing: &str, scanning: &str) -> &Self {
        if self.world.scenario.flow.shows == New {
            self.assert_ends(showing, scanning)
        } else {
            self.assert_ends(scanning, showing)
        }
    }

    #[track_caller]
    pub fn assert_complete(&self) -> &Self {
        self.assert_ends("Verified", "SecretsSent");
        let Some(Ok(LoginResult::Verified { session, .. })) = &self.new.result else {
            unreachable!()
        };
        assert!(self.world.server.is_cross_signed(&session.device_id()), "{}", self.report());
        assert!(self.world.server.is_token_active(&session.access_token()), "{}", self.report());
        self
    }

    #[track_caller]
    pub fn assert_no_secret_sent(&self) -> &Self {
        assert!(!self.world.calls().iter().any(Call::holds_secrets), "{}", self.report());
        self
    }

    #[track_caller]
    pub fn assert_no_live_token(&self) -> &Self {
        assert!(!self.world.has_live_token(), "{}", self.report());
        self
    }

    #[track_caller]
    pub fn assert_over_within(&self, limit: Duration) -> &Self {
        assert!(self.new.returned_at.max(self.existing.returned_at) <= limit, "{}", self.report());
        self
    }
}
