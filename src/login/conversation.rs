//! Login messages over a trusted channel: whose turn it is, and how to stop.

use std::time::Duration;

use tokio::time::timeout;
use url::Url;

use crate::{
    address::url::{is_same_place, parse_base_url},
    base::error::{LoginError, Result},
    channel::secure::Channel,
    login::message::{Message, unexpected},
    rendezvous::{
        contents::Incoming,
        last_write::{Delivery, Exposure},
        pace::Pace,
    },
};

/// Long enough for a device that polls once a second to read our last message.
const LINGER: Duration = Duration::from_millis(2500);
/// Leaves time to delete the rendezvous if a last message cannot be got through.
const FAREWELL_TIMEOUT: Duration = Duration::from_millis(1500);

#[derive(Clone, Copy, PartialEq, Eq)]
enum Turn {
    Ours,
    /// A nonce is spent on a message that may not arrive, so nothing more may be encrypted.
    Sending,
    Theirs,
    /// The other device has said that it stops.
    Over,
    /// The other device cannot be trusted.
    Nobodys,
}

pub(super) struct Conversation {
    channel: Channel,
    turn: Turn,
    /// The scanning device learns this from the first message of the showing one, which until then
    /// reads nothing.
    check_code_is_confirmed: bool,
    /// A message that was already there when our own write ended.
    early: Option<Message>,
    /// The homeserver in the code, until an `m.login.protocols` has repeated it.
    may_be_repeated: Option<Url>,
}

impl Conversation {
    pub(super) fn after_showing(channel: Channel) -> Self {
        Self {
            channel,
            turn: Turn::Theirs,
            check_code_is_confirmed: true,
            early: None,
            may_be_repeated: None,
        }
    }

    /// The scanning device speaks first.
    pub(super) fn after_scanning(channel: Channel) -> Self {
        Self {
            channel,
            turn: Turn::Ours,
            check_code_is_confirmed: false,
            early: None,
            may_be_repeated: None,
        }
    }

    pub(super) fn check_code_is_confirmed(&self) -> bool {
        self.check_code_is_confirmed
    }

    pub(super) fn time_left(&mut self) -> Duration {
        self.channel.rendezvous().time_left()
    }

    /// On MSC4388, matrix-js-sdk sends `m.login.protocols` even after showing the code.
    pub(super) fn allow_protocols_naming(&mut self, homeserver: Url) {
        self.may_be_repeated = Some(homeserver);
    }

    pub(super) async fn send(&mut self, message: Message) -> Result<Delivery> {
        self.turn = Turn::Sending;
        let plaintext = message.encode(self.channel.rendezvous().address().version()).to_bytes();
        let delivery = self.channel.send(&plaintext).await?;
        self.turn = Turn::Theirs;
        Ok(delivery)
    }

    /// Sends, and fails if the other device turns out to have stopped meanwhile.
    pub(super) async fn say(&mut self, message: Message) -> Result<()> {
        self.send(message).await?;
        if let Some(incoming) = self.channel.rendezvous().take_unread() {
            self.early = Some(self.read(&incoming)?);
        }
        Ok(())
    }

    /// The next message. One that ends the login comes as its error.
    pub(super) async fn receive(&mut self, pace: Pace) -> Result<Message> {
        if let Some(message) = self.early.take() {
            return Ok(message);
        }
        loop {
            let incoming = self.channel.rendezvous().receive(pace).await?;
            let turn = self.turn;
            let message = self.read(&incoming)?;
            if !self.only_repeats_the_code(&message) {
                return Ok(message);
            }
            self.turn = turn;
        }
    }

    fn only_repeats_the_code(&mut self, message: &Message) -> bool {
        match (self.may_be_repeated.take(), message) {
            (Some(in_code), Message::Protocols { device_grant: true, homeserver: Some(named) }) => {
                parse_base_url(named).is_some_and(|url| is_same_place(&url, &in_code))
            }
            _ => false,
        }
    }

    fn read(&mut self, incoming: &Incoming) -> Result<Message> {
        let in_turn = std::mem::replace(&mut self.turn, Turn::Nobodys) == Turn::Theirs;
        let message = Message::decode(&self.channel.open(incoming)?).map(Message::or_error);
        self.check_code_is_confirmed = true;
        if matches!(message, Ok(Err(_))) {
            self.turn = Turn::Over;
        } else if in_turn {
            self.turn = Turn::Ours;
        }
        message?
    }

    /// Waits, during our turn, for the other device to stop.
    pub(super) async fn interruption(&mut self) -> LoginError {
        self.receive(Pace::Watch).await.err().unwrap_or_else(unexpected)
    }

    /// Whether the other device has sent its last message.
    pub(super) fn has_stopped(&self) -> bool {
        matches!(self.turn, Turn::Over | Turn::Nobodys)
    }

    pub(super) fn has_said_that_it_stops(&self) -> bool {
        self.turn == Turn::Over
    }

    pub(super) fn exposure(&mut self) -> Exposure {
        self.channel.rendezvous().exposure()
    }

    /// Sends a last message if it is our turn. Otherwise deletes the rendezvous, since writing could
    /// destroy an unread message and leave the reader a nonce behind.
    pub(super) async fn end(&mut self, farewell: Option<Message>) {
        // A device that waits for its check code reads nothing, and would not learn of a cancel.
        let farewell =
            farewell.filter(|message| self.check_code_is_confirmed || !message.is_cancellation());
        if let Some(message) = farewell
            && timeout(FAREWELL_TIMEOUT, self.send_in_turn(message)).await
                == Ok(Some(Delivery::Stored))
        {
            if self.check_code_is_confirmed {
                return;
            }
            let _ = timeout(LINGER, self.channel.rendezvous().ended()).await;
        }
        self.channel.rendezvous().delete().await;
    }

    async fn send_in_turn(&mut self, message: Message) -> Option<Delivery> {
        if self.turn == Turn::Theirs {
            self.channel.rendezvous().poll().await.ok()?;
            let answer = self.channel.rendezvous().take_unread()?;
            self.read(&answer).ok()?;
        }
        if self.turn != Turn::Ours {
            return None;
        }
        self.send(message).await.ok()
    }
}
