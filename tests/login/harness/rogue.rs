//! A peer on vodozemac that sends whatever a test likes, over MSC4108.

use std::{sync::Arc, time::Duration};

use serde_json::{Value, json};
use tokio::time::sleep;
use vodozemac::{
    Curve25519PublicKey,
    ecies::{DigitMode, Ecies, EstablishedEcies, Message},
};

use super::{Call, Reply, World, other};

pub struct Rogue {
    slot: Slot,
    channel: EstablishedEcies,
}

struct Slot {
    world: Arc<World>,
    url: String,
    etag: String,
}

impl Slot {
    fn call(&mut self, method: &str, condition: &str, body: &str) -> Reply {
        let mut call =
            Call::new(other(self.world.scenario.flow.shows), method, &self.url, body.into());
        call.headers.extend([
            ("content-type".into(), "text/plain".into()),
            (condition.into(), self.etag.clone()),
        ]);
        let reply = self.world.serve(call);
        self.etag = reply.headers.get("etag").unwrap_or(&self.etag).clone();
        reply
    }

    fn write(&mut self, message: &str) {
        assert_eq!(self.call("PUT", "if-match", message).status, 202);
    }

    async fn read(&mut self) -> Option<String> {
        loop {
            match self.call("GET", "if-none-match", "") {
                Reply { status: 304, .. } => sleep(Duration::from_millis(100)).await,
                reply => {
                    return (reply.status == 200).then(|| String::from_utf8(reply.body).unwrap());
                }
            }
        }
    }
}

impl Rogue {
    /// Scans the code and completes the handshake, but shows no check code.
    pub async fn scan_unseen(world: &Arc<World>) -> Self {
        let (mut slot, key) = Self::join(world).await;
        let outbound =
            Ecies::new().establish_outbound_channel(key, b"MATRIX_QR_CODE_LOGIN_INITIATE").unwrap();
        slot.write(&outbound.message.encode());
        let mut rogue = Self { slot, channel: outbound.ecies };
        assert_eq!(rogue.receive_bytes().await.unwrap(), b"MATRIX_QR_CODE_LOGIN_OK");
        rogue
    }

    /// As the device in the person's hand.
    pub async fn scan(world: &Arc<World>) -> Self {
        let rogue = Self::scan_unseen(world).await;
        world.check_code.send_replace(Some(format!("{:02}", rogue.check_code())));
        rogue
    }

    /// Writes this in place of a first message.
    pub async fn open_with(world: &Arc<World>, message: &str) {
        Self::join(world).await.0.write(message);
    }

    async fn join(world: &Arc<World>) -> (Slot, Curve25519PublicKey) {
        let code = world.wait_for_qr_code().await.unwrap();
        let url = &code[42..42 + usize::from(code[41])];
        let mut slot = Slot {
            world: world.clone(),
            url: String::from_utf8(url.into()).unwrap(),
            etag: "\"none\"".into(),
        };
        assert_eq!(slot.read().await.unwrap(), "");
        (slot, Curve25519PublicKey::from_slice(&code[8..40]).unwrap())
    }

    pub fn check_code(&self) -> u8 {
        self.channel.check_code().to_digit(DigitMode::AllowLeadingZero)
    }

    pub fn send(&mut self, message: Value) {
        self.send_bytes(message.to_string().as_bytes());
    }

    pub fn send_bytes(&mut self, plaintext: &[u8]) {
        self.slot.write(&self.channel.encrypt(plaintext).encode());
    }

    /// Uses a nonce up, as if a message had been overtaken.
    pub fn skip_message(&mut self) {
        self.channel.encrypt(b"{}");
    }

    /// Null once the session is gone.
    pub async fn receive(&mut self) -> Value {
        self.receive_bytes()
            .await
            .map_or(Value::Null, |bytes| serde_json::from_slice(&bytes).unwrap())
    }

    async fn receive_bytes(&mut self) -> Option<Vec<u8>> {
        let message = Message::decode(&self.slot.read().await?).unwrap();
        Some(self.channel.decrypt(&message).unwrap())
    }

    pub fn login_request(device_id: &str, url: &str) -> Value {
        json!({
            "type": "m.login.protocol",
            "protocol": "device_authorization_grant",
            "device_authorization_grant": { "verification_uri": url },
            "device_id": device_id,
            "a_later_field": [1],
        })
    }
}
