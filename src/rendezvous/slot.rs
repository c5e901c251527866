//! What the two rendezvous APIs have in common. Each builds requests and reads replies, with no I/O.

use std::time::Duration;

use url::Url;

use super::{etag::EtagSlot, sequence::SequenceSlot};
use crate::{
    ProtocolVersion,
    http::{Request, Response},
};

/// Four times the 4096 bytes of a slot, as JSON may escape them.
pub(super) const MAX_SLOT_RESPONSE_BYTES: usize = 16 * 1024;

/// Where a slot is. Anyone who knows this can read and overwrite it, so it is never printed.
#[derive(Clone, PartialEq, Eq)]
pub(crate) struct Address {
    /// MSC4108's session URL or MSC4388's base URL, spelled exactly as in the code.
    pub(crate) spelling: String,
    pub(crate) url: Url,
    /// MSC4388's session ID.
    pub(crate) id: Option<String>,
}

impl Address {
    pub(crate) fn version(&self) -> ProtocolVersion {
        if self.id.is_some() { ProtocolVersion::Msc4388 } else { ProtocolVersion::Msc4108 }
    }

    pub(super) fn slot(&self, stable_api: bool) -> Box<dyn Slot> {
        match &self.id {
            Some(id) => Box::new(SequenceSlot::new(&self.url, id, stable_api)),
            None => Box::new(EtagSlot(self.url.clone())),
        }
    }
}

/// The slot's content, and the tag that a write must name to replace it.
pub(super) struct Snapshot {
    pub(super) content: Vec<u8>,
    pub(super) tag: Option<String>,
}

pub(super) enum Read {
    Unchanged,
    Found(Snapshot),
}

/// Each with the tag that the reply gave for the slot's content.
pub(super) enum Write {
    Stored(Option<String>),
    Conflict(Option<String>),
}

/// The `parse` methods give `None` for a reply that is no answer of this API.
pub(super) trait Slot: Send + Sync {
    fn url(&self) -> &Url;

    fn read(&self, unless_tag: Option<&str>) -> Request;

    fn parse_read(&self, response: &Response) -> Option<Read>;

    fn write(&self, content: &str, tag: &str) -> Request;

    fn parse_write(&self, response: &Response) -> Option<Write>;

    /// What the server may have said before a proxy rewrote the tag, likeliest first.
    fn spellings(&self, tag: &str) -> Vec<String>;

    fn time_left(&self, response: &Response) -> Option<Duration>;

    /// From the reply to a write or a creation.
    fn time_left_after_write(&self, response: &Response) -> Option<Duration> {
        self.time_left(response)
    }

    fn request(&self, method: &'static str) -> Request {
        Request::new(method, self.url().clone(), "rendezvous")
            .header("cache-control", "no-cache")
            .max_response_bytes(MAX_SLOT_RESPONSE_BYTES)
    }
}
