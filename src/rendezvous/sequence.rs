//! MSC4388's rendezvous API: JSON bodies, guarded by sequence tokens.

use std::time::Duration;

use url::Url;

use crate::{
    address::{
        slot::{Length, SlotAddress, SlotKind, is_identifier},
        url::under,
    },
    base::{
        encoding::{Fields, object},
        error::Result,
    },
    http::{request::Request, response::Response},
    rendezvous::slot_api::{Read, SlotApi, Snapshot, Write, slot_request},
};

const UNSTABLE_PATH: &str = "_matrix/client/unstable/io.element.msc4388/rendezvous";
const STABLE_PATH: &str = "_matrix/client/v1/rendezvous";

pub(super) fn discovery_request(base_url: &Url) -> Request {
    Request::new("GET", under(base_url, UNSTABLE_PATH), "rendezvous")
}

pub(super) fn create_request(base_url: &Url) -> Request {
    Request::new("POST", under(base_url, UNSTABLE_PATH), "rendezvous")
        .json(object([("data", "".into())]))
}

pub(super) fn parse_created(
    base_url: &Url,
    response: &Response,
) -> Result<(SlotAddress, Option<String>)> {
    let required = |field| {
        let value = identifier(response, field).filter(|_| response.is_success());
        value.ok_or_else(|| response.unusable_field(field))
    };
    let address = SlotAddress {
        // With its slash: some scanners normalise the URL before they authenticate it.
        spelling: base_url.to_string(),
        url: base_url.clone(),
        kind: SlotKind::Msc4388 { id: required("id")?, url_length: Length::OneByte },
    };
    Ok((address, Some(required("sequence_token")?)))
}

fn identifier(response: &Response, field: &str) -> Option<String> {
    response.json.text(field).filter(|text| is_identifier(text)).map(str::to_owned)
}

pub(super) struct SequenceSlot(Url);

impl SequenceSlot {
    pub(super) fn new(base_url: &Url, id: &str, stable_api: bool) -> Self {
        let mut url = under(base_url, if stable_api { STABLE_PATH } else { UNSTABLE_PATH });
        if let Ok(mut segments) = url.path_segments_mut() {
            segments.push(id);
        }
        Self(url)
    }
}

impl SlotApi for SequenceSlot {
    fn url(&self) -> &Url {
        &self.0
    }

    fn read(&self, _unless_tag: Option<&str>) -> Request {
        self.request("GET")
    }

    fn parse_read(&self, response: &Response) -> Option<Read> {
        let content = response.json.text("data").filter(|_| response.is_success())?.into();
        Some(Read::Found(Snapshot { content, tag: Some(identifier(response, "sequence_token")?) }))
    }

    fn write(&self, content: &str, tag: &str, transaction_id: Option<&str>) -> Request {
        let url = transaction_id.map_or_else(|| self.0.clone(), |id| under(&self.0, id));
        let body = object([("data", content.into()), ("sequence_token", tag.into())]);
        slot_request("PUT", url).json(body)
    }

    fn parse_write(&self, response: &Response) -> Option<Write> {
        match response.status {
            200..=299 => Some(Write::Stored(Some(identifier(response, "sequence_token")?))),
            409 => Some(Write::Conflict(None)),
            _ => None,
        }
    }

    fn spellings(&self, tag: &str) -> Vec<String> {
        vec![tag.to_owned()]
    }

    fn time_left(&self, response: &Response) -> Option<Duration> {
        response.json.field("expires_in_ms").as_u64().map(Duration::from_millis)
    }
}
