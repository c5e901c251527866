//! The MSC4388 rendezvous, as Synapse serves it.

use http::Method;
use serde_json::json;
use tokio::time::Instant;

use super::{
    ids::content_id,
    site::Site,
    slots::{MAX_PAYLOAD, Slot, Slots},
    wire::{Answer, Refusal, Request, header_text, json_object, ok},
};

pub(crate) const PATH: &str = "/_matrix/client/unstable/io.element.msc4388/rendezvous";

pub(super) struct Payload {
    data: String,
    token: String,
    /// What a repeat of the last write carries.
    previous_token: Option<String>,
}

impl Payload {
    fn read(site: &Site, request: &Request) -> Result<Self, Refusal> {
        let data = text_field(request, "data")?;
        if data.len() > MAX_PAYLOAD {
            return Err(Refusal::too_large());
        }
        let stamped = format!("{data} {}", site.started.elapsed().as_millis());
        Ok(Self { data, token: content_id(stamped.as_bytes()), previous_token: None })
    }
}

pub(super) fn create(site: &Site, slots: &mut Slots<Payload>, request: &Request) -> Answer {
    match *request.method() {
        Method::GET => ok(json!({ "create_available": true })),
        Method::POST => {
            let (id, slot) = slots.create(Payload::read(site, request)?);
            ok(json!({
                "id": id,
                "sequence_token": slot.content.token,
                "expires_in_ms": milliseconds_left(slot),
            }))
        }
        _ => Err(Refusal::unknown_method()),
    }
}

pub(super) fn session(
    site: &Site,
    slots: &mut Slots<Payload>,
    id: &str,
    request: &Request,
) -> Answer {
    match *request.method() {
        Method::GET if is_navigation(request) => {
            let rule = "A browser may not display a rendezvous";
            Err(Refusal::matrix(403, "M_FORBIDDEN", rule))
        }
        Method::GET => {
            let slot = slots.get(id)?;
            ok(json!({
                "data": slot.content.data,
                "sequence_token": slot.content.token,
                "expires_in_ms": milliseconds_left(slot),
            }))
        }
        Method::PUT => {
            let token = text_field(request, "sequence_token")?;
            let mut payload = Payload::read(site, request)?;
            let current = &mut slots.get(id)?.content;
            if token == current.token {
                payload.previous_token = Some(token);
                *current = payload;
            } else if current.previous_token != Some(token) || current.data != payload.data {
                let errcode = "IO_ELEMENT_MSC4388_CONCURRENT_WRITE";
                return Err(Refusal::matrix(409, errcode, "The session has changed"));
            }
            ok(json!({ "sequence_token": current.token }))
        }
        // Synapse answers with an array, where Matrix has objects everywhere else.
        Method::DELETE => slots.delete(id).and_then(|()| ok(json!([]))),
        _ => Err(Refusal::unknown_method()),
    }
}

fn text_field(request: &Request, name: &str) -> Result<String, Refusal> {
    let text = json_object(request).and_then(|body| Some(body[name].as_str()?.to_owned()));
    text.ok_or_else(|| Refusal::matrix(400, "M_INVALID_PARAM", &format!("No string in {name}")))
}

fn is_navigation(request: &Request) -> bool {
    header_text(request, "sec-fetch-dest").is_some_and(|destination| destination != "empty")
        || header_text(request, "sec-fetch-mode") == Some("navigate")
        || header_text(request, "sec-fetch-user") == Some("?1")
        || header_text(request, "sec-fetch-site") == Some("none")
}

fn milliseconds_left(slot: &Slot<Payload>) -> u128 {
    (slot.expires - Instant::now()).as_millis()
}
