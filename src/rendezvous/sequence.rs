//! MSC4388's rendezvous API: JSON bodies, guarded by sequence tokens.

use std::time::Duration;

use url::Url;

use super::slot::{Address, Read, Slot, Snapshot, Write};
use crate::{
    encoding::{Fields, object},
    http::{Request, Response, base_url_text, under},
};

const UNSTABLE_PATH: &str = "_matrix/client/unstable/io.element.msc4388/rendezvous";
const STABLE_PATH: &str = "_matrix/client/v1/rendezvous";

/// Whether the text can be a session ID or a sequence token, which get a one-byte length.
pub(crate) fn is_identifier(text: &str) -> bool {
    (1..=255).contains(&text.len())
        && !matches!(text, "." | "..")
        && !text.contains(char::is_control)
}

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
) -> Option<(Address, Option<String>)> {
    let id = Some(identifier(response, "id")?);
    let address = Address { spelling: base_url_text(base_url), url: base_url.clone(), id };
    Some((address, Some(identifier(response, "sequence_token")?)))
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

impl Slot for SequenceSlot {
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

    fn write(&self, content: &str, tag: &str) -> Request {
        self.request("PUT").json(object([("data", content.into()), ("sequence_token", tag.into())]))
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
