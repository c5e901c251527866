//! MSC4388 against a peer on vodozemac that behaves as the unreleased code of Element's SDKs reads.

use std::{sync::Arc, time::Duration};

use serde_json::{Value, json};
use tokio::time::sleep;
use url::Url;
use vodozemac::hpke::{self, DigitMode, EstablishedHpkeChannel};

use crate::harness::{faults::*, *};

const API: &str = "https://home.test/_matrix/client/unstable/io.element.msc4388/rendezvous";
const INITIATE: &[u8] = b"MATRIX_QR_CODE_LOGIN_INITIATE";

fn with_length(text: &str) -> Vec<u8> {
    [&[text.len() as u8], text.as_bytes()].concat()
}

struct Slot {
    world: Arc<World>,
    base_url: String,
    id: String,
    token: String,
}

impl Slot {
    fn call(&mut self, method: &str, body: Value) -> Value {
        let url = if method == "POST" { API.to_owned() } else { format!("{API}/{}", self.id) };
        let mut call = Call::new(Existing, method, &url, body.to_string().into());
        call.headers.insert("content-type".into(), "application/json".into());
        let reply: Value = serde_json::from_slice(&self.world.serve(call).body).unwrap();
        self.token = reply["sequence_token"].as_str().unwrap_or_else(|| panic!("{reply}")).into();
        reply
    }

    fn associated_data(&self) -> Vec<u8> {
        [&self.base_url, &self.id, &self.token].map(|field| with_length(field)).concat()
    }

    fn write(&mut self, data: String) {
        self.call("PUT", json!({ "data": data, "sequence_token": self.token }));
    }

    /// With the associated data that it must have.
    async fn read(&mut self) -> (String, Vec<u8>) {
        let (known, bound_to) = (self.token.clone(), self.associated_data());
        loop {
            let reply = self.call("GET", Value::Null);
            if self.token != known {
                return (reply["data"].as_str().unwrap().into(), bound_to);
            }
            sleep(Duration::from_millis(100)).await;
        }
    }
}

struct Peer(Slot, EstablishedHpkeChannel);

impl Peer {
    async fn show_as_existing_device(world: &Arc<World>) -> Self {
        let (base_url, id, token) = ("https://home.test/".into(), String::new(), String::new());
        let mut slot = Slot { world: world.clone(), base_url, id, token };
        slot.id = slot.call("POST", json!({ "data": "" }))["id"].as_str().unwrap().into();
        let keys = hpke::HpkeRecipientChannel::new();
        let code = [
            b"IO_ELEMENT_MSC4388\x03\x01".as_slice(),
            keys.public_key().as_bytes(),
            &with_length(&slot.id),
            &with_length(&slot.base_url),
        ]
        .concat();
        world.qr_code.send_replace(Some(code));

        let (first, bound_to) = slot.read().await;
        let first = keys
            .establish_channel(&hpke::InitialMessage::decode(&first).unwrap(), &bound_to)
            .unwrap();
        let ok = first
            .channel
            .establish_bidirectional_channel(b"MATRIX_QR_CODE_LOGIN_OK", &slot.associated_data());
        slot.write(ok.message.encode());
        Self(slot, ok.channel)
    }

    /// It normalises the code's URL before it authenticates it.
    async fn scan(world: &Arc<World>) -> Self {
        let code = world.wait_for_qr_code().await.unwrap();
        let (id, url) = code[53..].split_at(code[52].into());
        let base_url = Url::parse(str::from_utf8(&url[1..]).unwrap()).unwrap().into();
        let id = String::from_utf8(id.into()).unwrap();
        let mut slot = Slot { world: world.clone(), base_url, id, token: String::new() };
        slot.call("GET", Value::Null);

        let key = vodozemac::Curve25519PublicKey::from_slice(&code[20..52]).unwrap();
        let first = hpke::HpkeSenderChannel::new()
            .establish_channel(key, INITIATE, &slot.associated_data())
            .unwrap();
        slot.write(first.message.encode());
        let (ok, bound_to) = slot.read().await;
        let ok = hpke::InitialResponse::decode(&ok).unwrap();
        let channel =
            first.channel.establish_bidirectional_channel(&ok, &bound_to).unwrap().channel;
        world.check_code.send_replace(Some(
            channel.check_code().to_digit(DigitMode::NoLeadingZero).to_string(),
        ));
        Self(slot, channel)
    }

    fn send(&mut self, message: Value) {
        let sealed = self.1.seal(message.to_string().as_bytes(), &self.0.associated_data());
        self.0.write(sealed.encode());
    }

    async fn receive(&mut self) -> Value {
        let (data, bound_to) = self.0.read().await;
        serde_json::from_slice(
            &self.1.open(&hpke::Message::decode(&data).unwrap(), &bound_to).unwrap(),
        )
        .unwrap()
    }
}

fn protocols(base_url: &str) -> Value {
    json!({ "type": "m.login.protocols", "protocols": ["device_authorization_grant"], "base_url": base_url })
}

/// The peer gets a second to write before the new device does.
fn registering_slowly() -> Arc<World> {
    let slow = rewrite(|call| call.endpoint == Endpoint::Register, |reply| reply.after(secs(3)));
    World::new(Scenario::new(FLOWS[3]).behind(slow))
}

#[tokio::test(start_paused = true)]
async fn a_new_device_that_scanned_takes_m_login_protocols_before_or_after_its_request_or_never() {
    for when in ["before", "after", "never"] {
        let world = registering_slowly();
        let peer = async {
            let mut peer = Peer::show_as_existing_device(&world).await;
            if when == "before" {
                sleep(secs(1)).await;
                peer.send(protocols("https://home.test"));
            }
            let request = peer.receive().await;
            assert_eq!(
                request["verification_uri"],
                request["device_authorization_grant"]["verification_uri"]
            );
            if when == "after" {
                peer.send(protocols("https://home.test"));
                sleep(secs(1)).await;
            }
            peer.send(json!({ "type": "m.login.protocol_accepted" }));
            world.server.approve(request["verification_uri_complete"].as_str().unwrap()).unwrap();
            assert_eq!(peer.receive().await["type"], "m.login.success");
            let mut secrets: Value = serde_json::from_str(&world.server.secrets_json()).unwrap();
            secrets["type"] = "m.login.secrets".into();
            peer.send(secrets);
        };
        assert_eq!(tokio::join!(world.run_new(), peer).0.case(), "Verified", "{when}");
    }
}

#[tokio::test(start_paused = true)]
async fn it_may_not_name_another_server_than_the_code_did() {
    let world = registering_slowly();
    let peer = async {
        let mut peer = Peer::show_as_existing_device(&world).await;
        sleep(secs(1)).await;
        peer.send(protocols("https://meet.test"));
    };
    assert_eq!(tokio::join!(world.run_new(), peer).0.case(), "UnexpectedMessage");
}

#[tokio::test(start_paused = true)]
async fn an_existing_device_reads_both_layouts_from_a_scanner_that_normalises_the_url() {
    let page = "https://home.test/link";
    let nested = Rogue::login_request("SOMENEWDEVICE", page);
    let flat = json!({
        "type": "m.login.protocol", "protocol": "device_authorization_grant",
        "device_id": "SOMENEWDEVICE", "verification_uri": page,
    });
    for request in [nested, flat] {
        let world = registering_slowly();
        let peer = async {
            let mut peer = Peer::scan(&world).await;
            peer.send(request);
            peer.receive().await
        };
        assert_eq!(tokio::join!(world.run_existing(), peer).1["type"], "m.login.protocol_accepted");
    }
}

#[tokio::test(start_paused = true)]
async fn the_longest_consent_pages_still_fit_in_the_slot() {
    let lengthen = edit_json(Endpoint::Authorize, |json| {
        for field in ["verification_uri", "verification_uri_complete"] {
            json[field] =
                format!("{:x<1024}", json[field].as_str().unwrap().to_owned() + "#").into();
        }
    });
    Scenario::new(FLOWS[2]).behind(lengthen).run().await.assert_complete();
}
