//! From a code to a conversation: the part that is the same for both roles.

use std::sync::Arc;

use url::Url;

use super::{
    CheckCodePrompt, CheckCodeRequest, QrCodePrompt, ScanningScreen, ShowingScreen,
    conversation::Conversation, message::Message, run::Run,
};
use crate::{
    ProtocolVersion, QrCode, Role, Stage,
    channel::{self, Channel, CheckCode, cipher},
    error::{LoginError, Result, error},
    homeserver::{ServerAddress, locate},
    http::{Http, host_of},
    qr::Payload,
    rendezvous::{self, Exposure, Pace, Rendezvous},
};

pub(super) enum Side {
    /// An existing device gives no server, as it uses its own.
    Show {
        server: Option<String>,
        screen: Arc<dyn ShowingScreen>,
    },
    Scan {
        code: Arc<QrCode>,
        screen: Arc<dyn ScanningScreen>,
    },
}

/// The connection to the other device, as far as it has come.
#[derive(Default)]
pub(super) struct Link {
    /// Until the other device is trusted.
    session: Option<Rendezvous>,
    conversation: Option<Conversation>,
}

impl Link {
    /// Keeps a new session, so that it is deleted if the login ends before the code is shown.
    pub(super) fn hold(&mut self, session: Rendezvous) {
        self.session = Some(session);
    }

    /// Shows a code for the session that is held. `homeserver` is given by an existing device.
    pub(super) async fn show(
        &mut self,
        run: &Arc<Run>,
        screen: Arc<dyn ShowingScreen>,
        homeserver: Option<String>,
    ) -> Result<&mut Conversation> {
        let session = self.session.as_mut().ok_or_else(no_session)?;
        let address = session.address().clone();
        let keys = cipher::responder(address.version());
        let too_long = error!(Server, "The rendezvous address is too long for a QR code.")
            .at_host(host_of(&address.url));
        let code = QrCode::new(Payload {
            shown_by: if homeserver.is_some() { Role::ExistingDevice } else { Role::NewDevice },
            public_key: keys.public_key(),
            stable_prefix: address.version() == ProtocolVersion::Msc4108,
            address,
            homeserver,
        });
        let prompt = QrCodePrompt { code: code.ok_or(too_long)?, time_left: session.time_left() };
        run.enter(Stage::WaitingForScan);
        let display = Arc::clone(&screen);
        run.show("show_qr_code", Box::pin(async move { display.show_qr_code(prompt).await }));

        let first = session.receive(Pace::Person).await?;
        run.enter(Stage::Connecting);
        let unconfirmed = channel::respond(session, keys, first).await?;

        run.enter(Stage::WaitingForCheckCode);
        let typed = tokio::select! {
            biased;
            error = session.ended() => return Err(error),
            typed = ask_check_code(run, screen.as_ref()) => typed?,
        };
        let trusted = unconfirmed.confirm(typed)?;
        run.enter(Stage::RequestingLogin);
        self.converse(trusted, false)
    }

    pub(super) async fn scan(
        &mut self,
        run: &Arc<Run>,
        role: Role,
        code: &QrCode,
        screen: Arc<dyn ScanningScreen>,
    ) -> Result<&mut Conversation> {
        let Payload { shown_by, public_key, address, stable_prefix, .. } = &code.payload;
        if *shown_by == role {
            return Err(error!(
                SameRole,
                match role {
                    Role::NewDevice => "The other device is not signed in either.",
                    Role::ExistingDevice => "The other device is already signed in.",
                }
            ));
        }
        run.enter(Stage::Connecting);
        let session = self
            .session
            .insert(Rendezvous::join(&run.http, address.clone(), *stable_prefix).await?);
        let (trusted, check_code) = channel::initiate(session, public_key).await?;

        run.enter(Stage::WaitingForCheckCode);
        let prompt = CheckCodePrompt { code: check_code.to_string() };
        run.show("show_check_code", Box::pin(async move { screen.show_check_code(prompt).await }));
        self.converse(trusted, true)
    }

    fn converse(&mut self, trusted: channel::Trusted, scanned: bool) -> Result<&mut Conversation> {
        let channel = Channel::new(self.session.take().ok_or_else(no_session)?, trusted);
        Ok(self.conversation.insert(Conversation::new(channel, scanned)))
    }

    pub(super) fn exposure(&mut self) -> Exposure {
        self.conversation.as_mut().map(Conversation::exposure).unwrap_or_default()
    }

    pub(super) async fn end(&mut self, farewell: Option<Message>) {
        if let Some(conversation) = &mut self.conversation {
            conversation.end(farewell).await;
        } else if let Some(session) = &mut self.session {
            session.delete().await;
        }
    }
}

async fn ask_check_code(run: &Run, screen: &dyn ShowingScreen) -> Result<CheckCode> {
    let mut last_was_not_two_digits = false;
    loop {
        let typed = run
            .ask(
                "ask_check_code",
                screen.ask_check_code(CheckCodeRequest { last_was_not_two_digits }),
            )
            .await?;
        if let Some(code) = CheckCode::parse(&typed) {
            return Ok(code);
        }
        last_was_not_two_digits = true;
        // An app that answers at once, and always wrongly, must not spin.
        tokio::time::sleep(std::time::Duration::from_millis(50)).await;
    }
}

/// Creates a session on a server given by name or URL, without a token.
pub(super) async fn create_anonymously(
    http: &Http,
    server: &str,
    version: Option<ProtocolVersion>,
) -> Result<(Url, Rendezvous)> {
    locate(http, &ServerAddress::parse(server)?, |base_url| {
        Box::pin(async move { rendezvous::create(http, &base_url, version, None).await })
    })
    .await
}

/// Tries the app's fallback server, if it has one and the first server refused as unsupported.
pub(super) async fn create_on_fallback(
    run: &Run,
    version: Option<ProtocolVersion>,
    refusal: LoginError,
) -> Result<Rendezvous> {
    match (&run.options.fallback_rendezvous_server, &refusal) {
        (Some(server), LoginError::Unsupported { .. }) => {
            Ok(create_anonymously(&run.http, server, version).await?.1)
        }
        _ => Err(refusal),
    }
}

fn no_session() -> LoginError {
    error!(InvalidInput, "The login has no rendezvous session.")
}
