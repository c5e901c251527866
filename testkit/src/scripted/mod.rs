//! The other device of a login, and its person, played by a script.
//!
//! It shares no code with the library, so a login between the two checks each against the other.

mod channel;
mod client;
mod existing_device;
mod new_device;
mod qr;
mod script;
mod slot;

use std::sync::{Mutex, PoisonError};

use tokio::{
    runtime::Handle,
    sync::{oneshot, watch},
};

use self::{
    channel::ShownKey,
    client::Client,
    qr::Code,
    script::{Script, Side},
    slot::Slot,
};
use crate::{Server, TestKitError, server::Decision};

const PROTOCOL: &str = "device_authorization_grant";

/// How a scripted device and its person make the login end.
#[derive(Clone, Copy, Debug, PartialEq, Eq, uniffi::Enum)]
pub enum ScriptedEnding {
    /// The person consents, and the secrets are handed over.
    Success,
    /// The person refuses on the consent page.
    Denied,
    /// The time for consent runs out.
    Expired,
    /// The person cancels on the scripted device, instead of consenting.
    Cancelled,
    /// The person mistypes the check code, on whichever device asks for it.
    WrongCheckCode,
}

impl ScriptedEnding {
    /// What happens on the consent page, unless the person cancels first.
    fn decision(self) -> Option<Decision> {
        match self {
            // An app that lets a wrong code pass gets the whole login, so that its test fails.
            Self::Success | Self::WrongCheckCode => Some(Decision::Approve),
            Self::Denied => Some(Decision::Deny),
            Self::Expired => Some(Decision::Expire),
            Self::Cancelled => None,
        }
    }
}

/// How the login ended, as the scripted device saw it.
#[derive(Clone, Debug, PartialEq, Eq, uniffi::Enum)]
pub enum ScriptedOutcome {
    /// As the existing device, it found the new one on the server and sent it the secrets.
    SentSecrets {
        /// The new device's ID.
        device_id: String,
    },
    /// As the new device, it got the account's cross-signing keys and signed itself with them.
    ReceivedSecrets {
        /// Its own ID.
        device_id: String,
        /// Whether the key of the account's current backup came too.
        has_backup_key: bool,
    },
    /// The new device, whichever that is, sent `m.login.declined`.
    Declined,
    /// It sent `m.login.failure`.
    SentFailure {
        /// The protocol's name for the reason, such as `user_cancelled`.
        reason: String,
    },
    /// The app sent `m.login.failure`.
    ReceivedFailure {
        /// The protocol's name for the reason, such as `authorization_expired`.
        reason: String,
    },
    /// A wrong check code was typed on it, and it deleted the rendezvous.
    WrongCheckCode,
    /// The app deleted the rendezvous, or it expired.
    RendezvousGone,
    /// The app broke the protocol, or sent keys that are not the account's.
    Broken {
        /// What was wrong, in words.
        detail: String,
    },
}

/// A step of the script, which may end the login early.
type Step<T> = Result<T, ScriptedOutcome>;

fn broken(detail: &str) -> ScriptedOutcome {
    ScriptedOutcome::Broken { detail: detail.to_owned() }
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Role {
    New,
    Existing,
}

/// The other device of one login. Start it by having it show a code or scan one.
#[derive(uniffi::Object)]
pub struct ScriptedDevice {
    client: Client,
    role: Role,
    start: Mutex<Option<oneshot::Sender<(Slot, Side)>>>,
    typed_code: watch::Sender<Option<String>>,
    shown_code: watch::Receiver<Option<String>>,
    outcome: watch::Receiver<Option<ScriptedOutcome>>,
}

impl ScriptedDevice {
    /// An existing device of `server`'s account that runs on `runtime`, whose clock may be paused.
    pub fn existing_device(server: &Server, runtime: &Handle, ending: ScriptedEnding) -> Self {
        Self::spawn(server, runtime, Role::Existing, ending)
    }

    /// A new device for `server`'s account that runs on `runtime`, whose clock may be paused.
    pub fn new_device(server: &Server, runtime: &Handle, ending: ScriptedEnding) -> Self {
        Self::spawn(server, runtime, Role::New, ending)
    }

    fn spawn(server: &Server, runtime: &Handle, role: Role, ending: ScriptedEnding) -> Self {
        let client = Client { server: server.clone() };
        let script = Script { client: client.clone(), role, ending };
        let (start, started) = oneshot::channel();
        let (show_code, shown_code) = watch::channel(None);
        let (report, outcome) = watch::channel(None);
        // The task holds the senders from the start, so stopping the server wakes whoever waits.
        runtime.spawn(async move {
            if let Ok((slot, side)) = started.await {
                report.send_replace(Some(script.run(slot, side, show_code).await));
            }
        });
        Self {
            client,
            role,
            start: Mutex::new(Some(start)),
            typed_code: watch::Sender::new(None),
            shown_code,
            outcome,
        }
    }

    /// Hands the task what `prepare` makes. A device that fails here can be started again.
    fn begin<T>(&self, prepare: impl FnOnce() -> Step<(Slot, Side, T)>) -> Result<T, TestKitError> {
        let mut start = self.start.lock().unwrap_or_else(PoisonError::into_inner);
        if start.as_ref().is_none_or(oneshot::Sender::is_closed) {
            return Err(cannot("it has been used, or its server has stopped"));
        }
        let (slot, side, result) = prepare().map_err(|outcome| match outcome {
            ScriptedOutcome::Broken { detail } => TestKitError::Script(detail),
            _ => cannot("the code is no longer valid"),
        })?;
        if let Some(start) = start.take() {
            let _ = start.send((slot, side));
        }
        Ok(result)
    }
}

#[uniffi::export]
impl ScriptedDevice {
    /// Shows a code, and gives the bytes that a camera would read. It is an MSC4108 code if the
    /// server has that version, and an MSC4388 code otherwise.
    pub fn show_code(&self) -> Result<Vec<u8>, TestKitError> {
        self.begin(|| {
            let slot = Slot::create(&self.client, self.role)?;
            let key = ShownKey::new(&slot.address);
            let code = Code {
                shown_by: self.role,
                key: key.public_key(),
                address: slot.address.clone(),
                homeserver: (self.role == Role::Existing).then(|| self.client.server.server_name()),
            };
            let typed_code = self.typed_code.subscribe();
            Ok((slot, Side::Showing { key, typed_code }, code.encode()))
        })
    }

    /// Types the check code that the app shows after it has scanned. Only the first one counts.
    pub fn enter_check_code(&self, code: String) {
        self.typed_code.send_modify(|typed| {
            typed.get_or_insert(code);
        });
    }

    /// Scans the bytes of the code that the app shows.
    pub fn scan(&self, code: Vec<u8>) -> Result<(), TestKitError> {
        self.begin(|| {
            let code = Code::decode(&code).ok_or_else(|| broken("that is not a login code"))?;
            if code.shown_by == self.role {
                return Err(broken("the code is from a device in the same role"));
            }
            let slot = Slot::join(&self.client, code.address)?;
            Ok((slot, Side::Scanning { key: code.key, homeserver: code.homeserver }, ()))
        })
    }

    /// Waits for the check code that this device shows after it has scanned, as the person types it.
    pub async fn check_code(&self) -> Result<String, TestKitError> {
        let code = first_value(self.shown_code.clone()).await;
        code.ok_or_else(|| cannot("it did not scan, or the login ended before it had a check code"))
    }

    /// Waits for the end of the login.
    pub async fn outcome(&self) -> Result<ScriptedOutcome, TestKitError> {
        let outcome = first_value(self.outcome.clone()).await;
        outcome.ok_or_else(|| cannot("its server has stopped"))
    }
}

async fn first_value<T: Clone>(mut watched: watch::Receiver<Option<T>>) -> Option<T> {
    watched.wait_for(Option::is_some).await.ok()?.clone()
}

fn cannot(cause: &str) -> TestKitError {
    TestKitError::Script(cause.to_owned())
}
