//! From a code to a conversation: the part that is the same for both roles.

use std::{sync::Arc, time::Duration};

use tokio::{task::AbortHandle, time::sleep};

use crate::{
    app::{
        callbacks::{ScanningScreen, ShowingScreen},
        prompts::{CheckCodePrompt, CheckCodeRequest},
    },
    base::{
        error::{Result, error},
        stage::Stage,
    },
    channel::{
        check_code::CheckCode,
        handshake::{self, Trusted},
        secure::Channel,
    },
    login::{
        context::Context,
        conversation::Conversation,
        message::Message,
        renewal::{Codes, Scanned, Showing},
        venue::{Opened, Venue},
    },
    qr::{
        code::QrCode,
        payload::{Payload, Role},
    },
    rendezvous::{last_write::Exposure, session::Rendezvous},
};

/// Keeps an app that answers at once, and never with two digits, from spinning.
const PAUSE_BEFORE_ASKING_AGAIN: Duration = Duration::from_millis(50);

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

/// The connection to the other device, as far as it has come. Its session moves down the fields.
#[derive(Default)]
pub(super) struct Pairing {
    /// Until a code is scanned.
    codes: Codes,
    /// Until the other device is trusted.
    session: Option<Rendezvous>,
    conversation: Option<Conversation>,
}

impl Pairing {
    /// Keeps a new session, so that it is deleted if the login ends before the code is shown.
    pub(super) fn hold(&mut self, Opened { venue, session }: Opened) -> Venue {
        self.codes.add(session);
        venue
    }

    /// Shows a code for the session that is held. `homeserver` is given by an existing device.
    pub(super) async fn show(
        &mut self,
        context: &Arc<Context>,
        screen: Arc<dyn ShowingScreen>,
        venue: Venue,
        homeserver: Option<String>,
    ) -> Result<&mut Conversation> {
        let renewal = context.options.renew_code_for;
        context.report_time_left(renewal.unwrap_or_else(|| self.codes.time_left()));
        context.enter(Stage::WaitingForScan);
        let scanned = self.wait_for_scan(context, &screen, venue, homeserver).await?;

        context.enter(Stage::Connecting);
        let session = self.session.insert(scanned.session);
        context.report_time_left(session.time_left());
        let unconfirmed = handshake::respond(session, scanned.keys, scanned.first_message).await?;

        context.enter(Stage::WaitingForCheckCode);
        let typed = tokio::select! {
            biased;
            error = session.ended() => return Err(error),
            typed = ask_check_code(context, screen.as_ref()) => typed?,
        };
        let trusted = unconfirmed.confirm(typed)?;

        context.enter(Stage::RequestingLogin);
        let channel = self.channel(trusted)?;
        Ok(self.conversation.insert(Conversation::after_showing(channel)))
    }

    pub(super) async fn scan(
        &mut self,
        context: &Arc<Context>,
        role: Role,
        code: &QrCode,
        screen: Arc<dyn ScanningScreen>,
    ) -> Result<&mut Conversation> {
        code.check_is_for(role)?;
        let Payload { public_key, address, stable_prefix, .. } = &code.payload;

        context.enter(Stage::Connecting);
        let session = Rendezvous::join(&context.http, address.clone(), *stable_prefix).await?;
        context.report_time_left(session.time_left());
        let (trusted, check_code) =
            handshake::initiate(self.session.insert(session), public_key).await?;

        context.enter(Stage::WaitingForCheckCode);
        let prompt = CheckCodePrompt { code: check_code.to_string() };
        context
            .show("show_check_code", Box::pin(async move { screen.show_check_code(prompt).await }));
        let channel = self.channel(trusted)?;
        Ok(self.conversation.insert(Conversation::after_scanning(channel)))
    }

    async fn wait_for_scan(
        &mut self,
        context: &Arc<Context>,
        screen: &Arc<dyn ShowingScreen>,
        venue: Venue,
        homeserver: Option<String>,
    ) -> Result<Scanned> {
        let mut last_call: Option<AbortHandle> = None;
        let show = &mut |prompt| {
            let screen = Arc::clone(screen);
            let call = Box::pin(async move { screen.show_qr_code(prompt).await });
            last_call.replace(context.show("show_qr_code", call)).inspect(AbortHandle::abort);
        };
        self.codes
            .first_scan(Showing { venue, homeserver, show }, context.options.renew_code_for)
            .await
    }

    fn channel(&mut self, keys: Trusted) -> Result<Channel> {
        let session = self.session.take();
        let session = session.ok_or_else(|| error!(InvalidInput, "The login has no session."))?;
        Ok(Channel::new(session, keys))
    }

    /// Who may have seen the last message that we wrote.
    pub(super) fn exposure(&mut self) -> Exposure {
        self.conversation.as_mut().map_or(Exposure::Unsent, Conversation::exposure)
    }

    pub(super) fn peer_has_said_that_it_stops(&self) -> bool {
        self.conversation.as_ref().is_some_and(Conversation::has_said_that_it_stops)
    }

    /// Deletes only the codes that were not scanned. The other device has our last message to read,
    /// and then deletes that session.
    pub(super) async fn end_after_last_message(&mut self) {
        self.codes.withdraw_all().await;
    }

    /// Says the farewell if the protocol allows that now, and otherwise deletes the session.
    pub(super) async fn end(&mut self, farewell: Option<Message>) {
        let end_session = async {
            if let Some(conversation) = &mut self.conversation {
                conversation.end(farewell).await;
            } else if let Some(session) = &mut self.session {
                session.delete().await;
            }
        };
        tokio::join!(end_session, self.codes.withdraw_all());
    }
}

async fn ask_check_code(context: &Context, screen: &dyn ShowingScreen) -> Result<CheckCode> {
    let mut request = CheckCodeRequest { last_was_not_two_digits: false };
    loop {
        let typed = context.ask("ask_check_code", screen.ask_check_code(request)).await?;
        if let Some(code) = CheckCode::parse(&typed) {
            return Ok(code);
        }
        request = CheckCodeRequest { last_was_not_two_digits: true };
        sleep(PAUSE_BEFORE_ASKING_AGAIN).await;
    }
}
