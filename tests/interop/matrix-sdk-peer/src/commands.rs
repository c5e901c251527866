//! What a signed-in client does when the driver asks. Each command prints one line.

use std::{sync::Arc, time::Duration};

use anyhow::{Context, Result, bail, ensure};
use matrix_qr_login::Session;
use matrix_sdk::{
    Client, Room, SessionChange,
    config::SyncSettings,
    ruma::{
        EventId, RoomId,
        api::client::room::create_room,
        events::{
            InitialStateEvent,
            room::{encryption::RoomEncryptionEventContent, message::RoomMessageEventContent},
        },
    },
};
use serde_json::Value;
use tokio::time::timeout;

use crate::{library_login::options, recipes, store, stored_session, terminal::is_set};

pub struct SignedIn {
    pub client: Client,
    /// If our library signed this device in.
    pub session: Option<Arc<Session>>,
}

impl SignedIn {
    /// Where the SDK cannot refresh, this replaces a token that is refused, and tries again.
    pub async fn answer(self, command: &str) -> Result<Self> {
        let mut changes = self.client.subscribe_to_session_changes();
        let Err(error) = self.answer_once(command).await else { return Ok(self) };
        let was_refused = matches!(changes.try_recv(), Ok(SessionChange::UnknownToken { .. }));
        let Some(session) = self.session.filter(|_| was_refused && is_set("PEER_CANNOT_REFRESH"))
        else {
            return Err(error);
        };
        let refused_token = self.client.access_token();
        drop(self.client);
        let client = stored_session::start_client(&session, &store()?, refused_token).await?;
        println!("replaced-token");
        let restarted = Self { client, session: Some(session) };
        restarted.answer_once(command).await?;
        Ok(restarted)
    }

    async fn answer_once(&self, command: &str) -> Result<()> {
        let client = &self.client;
        match command.split(' ').collect::<Vec<_>>()[..] {
            ["send", room_id, text] => send(&room(client, room_id).await?, text).await,
            ["read", room_id, event_id, seconds] => {
                read(&room(client, room_id).await?, event_id, seconds.parse()?).await
            }
            ["recover", ref key @ ..] => {
                let session = self.session.as_ref().context("the login was not ours")?;
                recipes::recover(client, session, key.join(" "), options()?).await?;
                println!("recovered");
                Ok(())
            }
            [device_id] => report_cross_signing(client, device_id).await,
            _ => bail!("no such command: see tests/interop/README.md"),
        }
    }
}

/// Sends a message in a new encrypted room, and waits until its key is in the backup.
pub async fn start_history(client: &Client, text: &str) -> Result<()> {
    let encryption = RoomEncryptionEventContent::with_recommended_defaults();
    let mut request = create_room::v3::Request::new();
    request.initial_state = vec![InitialStateEvent::with_empty_state_key(encryption).to_raw_any()];
    let created = client.create_room(request).await?;
    send(&room(client, created.room_id().as_str()).await?, text).await?;
    Ok(client.encryption().backups().wait_for_steady_state().await?)
}

async fn room(client: &Client, room_id: &str) -> Result<Room> {
    client.sync_once(SyncSettings::new().timeout(Duration::ZERO)).await?;
    client.get_room(&RoomId::parse(room_id)?).context("the room is unknown")
}

async fn send(room: &Room, text: &str) -> Result<()> {
    let sent = room.send(RoomMessageEventContent::text_plain(text)).await?;
    println!("sent {} {}", room.room_id(), sent.response.event_id);
    Ok(())
}

async fn read(room: &Room, event_id: &str, seconds: u64) -> Result<()> {
    let event_id = EventId::parse(event_id)?;
    let event = recipes::decrypted_event(room, &event_id);
    let Ok(event) = timeout(Duration::from_secs(seconds), event).await else {
        println!("body (no key)");
        return Ok(());
    };
    let event = event?;
    ensure!(event.encryption_info().is_some(), "the message was not encrypted");
    let content: Value = event.raw().get_field("content")?.context("the event is empty")?;
    println!("body {}", content["body"].as_str().context("the message has no body")?);
    Ok(())
}

async fn report_cross_signing(client: &Client, device_id: &str) -> Result<()> {
    let user_id = client.user_id().context("not signed in")?;
    let encryption = client.encryption();
    // This fetches the user's devices too.
    encryption.request_user_identity(user_id).await?;
    let device = encryption.get_device(user_id, device_id.into()).await?;
    let cross_signed = device.is_some_and(|device| device.is_verified_with_cross_signing());
    println!("cross-signed {cross_signed}");
    Ok(())
}
