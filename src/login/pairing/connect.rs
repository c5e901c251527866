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
        pairing::{
            rendezvous_server::{Opened, RendezvousServer},
            renewal::{Codes, Scanned, Showing},
        },
    },
    qr::{
        code::QrCode,
        payload::{Payload, Role},
    },
    rendezvous::{client::Rendezvous, last_write::Exposure},
};

/// Keeps an app that answers at once, and never with two digits, from spinning.
const PAUSE_BEFORE_ASKING_AGAIN: Duration = Duration::from_millis(50);

pub(in crate::login) enum Side {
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

/// The connection to the other device, as far as it has come. Its rendezvous moves down the fields.
#[derive(Default)]
pub(in crate::login) struct Pairing {
    /// Until a code is scanned.
    codes: Codes,
    /// Until the other device is trusted.
    rendezvous: Option<Rendezvous>,
    conversation: Option<Conversation>,
}

impl Pairing {
    /// Keeps a new rendezvous, so that it is deleted if the login ends before the code is shown.
    pub(super) fn hold(
        &mut self,
        Opened { rendezvous_server, rendezvous }: Opened,
    ) -> RendezvousServer {
        self.codes.add(rendezvous);
        rendezvous_server
    }

    /// Shows a code for the rendezvous that is held. `homeserver` is given by an existing device.
    pub(super) async fn show(
        &mut self,
        context: &Arc<Context>,
        screen: Arc<dyn ShowingScreen>,
        rendezvous_server: RendezvousServer,
        homeserver: Option<String>,
    ) -> Result<&mut Conversation> {
        let renewal = context.options.renew_code_for;
        context.report_time_left(renewal.unwrap_or_else(|| self.codes.time_left()));
        context.enter(Stage::WaitingForScan);
        let scanned = self.wait_for_scan(context, &screen, rendezvous_server, homeserver).await?;

        context.enter(Stage::Connecting);
        let rendezvous = self.rendezvous.insert(scanned.rendezvous);
        context.report_time_left(rendezvous.time_left());
        let unconfirmed =
            handshake::respond(rendezvous, scanned.keys, scanned.first_message).await?;

        context.enter(Stage::WaitingForCheckCode);
        let typed = tokio::select! {
            biased;
            error = rendezvous.ended() => return Err(error),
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
        let rendezvous = Rendezvous::join(&context.http, address.clone(), *stable_prefix).await?;
        context.report_time_left(rendezvous.time_left());
        let (trusted, check_code) =
            handshake::initiate(self.rendezvous.insert(rendezvous), public_key).await?;

        context.enter(Stage::WaitingForCheckCode);
        let prompt = CheckCodePrompt { code: check_code.to_string() };
        context.show("show_check_code", async move { screen.show_check_code(prompt).await });
        let channel = self.channel(trusted)?;
        Ok(self.conversation.insert(Conversation::after_scanning(channel)))
    }

    async fn wait_for_scan(
        &mut self,
        context: &Arc<Context>,
        screen: &Arc<dyn ShowingScreen>,
        rendezvous_server: RendezvousServer,
        homeserver: Option<String>,
    ) -> Result<Scanned> {
        let mut last_call: Option<AbortHandle> = None;
        let show = &mut |prompt| {
            let screen = Arc::clone(screen);
            let call = async move { screen.show_qr_code(prompt).await };
            last_call.replace(context.show("show_qr_code", call)).inspect(AbortHandle::abort);
        };
        self.codes
            .first_scan(
                Showing { rendezvous_server, homeserver, show },
                context.options.renew_code_for,
            )
            .await
    }

    fn channel(&mut self, keys: Trusted) -> Result<Channel> {
        let rendezvous = self.rendezvous.take();
        let rendezvous =
            rendezvous.ok_or_else(|| error!(InvalidInput, "The login has no rendezvous."))?;
        Ok(Channel::new(rendezvous, keys))
    }

    /// Who may have seen the last message that we wrote.
    pub(in crate::login) fn exposure(&mut self) -> Exposure {
        self.conversation.as_mut().map_or(Exposure::Unsent, Conversation::exposure)
    }

    pub(in crate::login) fn peer_has_said_that_it_stops(&self) -> bool {
        self.conversation.as_ref().is_some_and(Conversation::has_said_that_it_stops)
    }

    /// Deletes only the codes that were not scanned. The other device has our last message to read,
    /// and then deletes that rendezvous.
    pub(in crate::login) async fn end_after_last_message(&mut self) {
        self.codes.withdraw_all().await;
    }

    /// Says the farewell if the protocol allows that now, and otherwise deletes the rendezvous.
    pub(in crate::login) async fn end(&mut self, farewell: Option<Message>) {
        let end_rendezvous = async {
            if let Some(conversation) = &mut self.conversation {
                conversation.end(farewell).await;
            } else if let Some(rendezvous) = &mut self.rendezvous {
                rendezvous.delete().await;
            }
        };
        tokio::join!(end_rendezvous, self.codes.withdraw_all());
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
