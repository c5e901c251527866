//! Getting one message into the slot, through lost replies and rewritten tags.
//!
//! After any failure the slot is read before the same bytes are sent again, so a write never
//! replaces content that we have not seen.

use std::time::Duration;

use tokio::time::{Instant, sleep};

use super::{Rendezvous, STALE_READ_TOLERANCE, slot::Write};
use crate::{
    ProxyProblem,
    error::{LoginError, Result, error},
    http::{host_of, left_no_trace},
    runtime::BoxFuture,
};

/// A proxy may remove the tag from some replies only.
const READS_FOR_TAG: usize = 3;
/// Bounds the guessing against a proxy that gives a new tag each time.
const MAX_REFUSED_TAGS: usize = 12;
const REREAD_PAUSE: Duration = Duration::from_millis(250);

/// How a write ended.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Delivery {
    Stored,
    /// A message of the other device's is in the slot instead. It may be the answer to ours.
    Overtaken,
}

/// What is known of the last write. It outlives a write that is dropped half-way.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Exposure {
    /// No request has carried it.
    #[default]
    Unsent,
    /// The server refused every copy that we sent, though a proxy may have sent another.
    Refused,
    /// A reply is missing, or the server took it.
    MaybeStored,
}

impl Rendezvous {
    pub(crate) fn write(&mut self, content: String) -> BoxFuture<'_, Result<Delivery>> {
        Box::pin(async move {
            (self.outgoing, self.exposure) = (Some(content.clone()), Exposure::Unsent);
            let mut retry = self.retry();
            let mut tags = Tags::default();
            loop {
                if !self.unread.is_empty() {
                    self.overtake_write();
                    return Ok(Delivery::Overtaken);
                }
                if self.outgoing.is_none() {
                    return Ok(Delivery::Stored);
                }
                let Some(tag) = self.untried_tag(&tags) else {
                    self.read_for_another_tag(&mut tags).await?;
                    continue;
                };

                self.ours_to_delete = true;
                let before = std::mem::replace(&mut self.exposure, Exposure::MaybeStored);
                let outcome =
                    self.http.attempt(self.slot.write(&content, &tag), retry.timeout()).await;
                if left_no_trace(&outcome) {
                    self.exposure = before.max(Exposure::Refused);
                }

                let Some(response) = retry.judge(outcome)? else {
                    retry.pause().await;
                    self.poll().await?;
                    continue;
                };
                match self.slot.parse_write(&response).ok_or_else(|| self.refusal(&response))? {
                    Write::Stored(tag) => {
                        self.heed_throttling(&retry);
                        self.lifetime.correct(self.slot.time_left_after_write(&response));
                        self.settle_write(tag);
                    }
                    Write::Conflict(current) => {
                        tags.refused.push(tag);
                        tags.from_conflict = current;
                        self.poll().await?;
                    }
                }
            }
        })
    }

    pub(crate) fn exposure(&self) -> Exposure {
        self.exposure
    }

    pub(super) fn settle_write(&mut self, tag: Option<String>) {
        self.history.extend(self.outgoing.take().map(String::into_bytes));
        self.tag = tag;
        self.last_contact = Instant::now();
    }

    /// Files our write behind the present content, so that a late echo of it is known for ours.
    pub(super) fn overtake_write(&mut self) {
        if let Some(outgoing) = self.outgoing.take() {
            self.history.insert(0, outgoing.into_bytes());
        }
    }

    pub(super) async fn require_tag(&mut self) -> Result<()> {
        let mut tags = Tags::default();
        while self.tag.is_none() {
            self.read_for_another_tag(&mut tags).await?;
        }
        Ok(())
    }

    fn untried_tag(&self, tags: &Tags) -> Option<String> {
        let read = self.tag.as_deref()?;
        // A conflict's tag may be that of content we have yet to see, unless the one we read holds it.
        let from_conflict = tags.from_conflict.iter().flat_map(|tag| self.slot.spellings(tag));
        let related = from_conflict.filter(|tag| read.contains(tag.trim_matches('"')));
        let mut spellings = self.slot.spellings(read).into_iter().chain(related);
        spellings.find(|tag| tags.refused.len() < MAX_REFUSED_TAGS && !tags.refused.contains(tag))
    }

    /// Another reply may have a better tag, or show that a cache has been hiding a new message.
    async fn read_for_another_tag(&mut self, tags: &mut Tags) -> Result<()> {
        if self.tag.is_none() {
            tags.reads_without_tag += 1;
            if tags.reads_without_tag > READS_FOR_TAG {
                let sentence = "The server's proxy removes the ETag header, which QR login needs.";
                return Err(self.proxy_fault(ProxyProblem::EtagRemoved, sentence));
            }
        } else if tags.exhausted_at.get_or_insert_with(Instant::now).elapsed()
            > STALE_READ_TOLERANCE
        {
            let sentence =
                "The server refuses every write: a proxy in front of it changes its tags.";
            return Err(self.proxy_fault(ProxyProblem::EtagAltered, sentence));
        } else {
            sleep(REREAD_PAUSE).await;
        }
        self.poll().await
    }

    fn proxy_fault(&self, problem: ProxyProblem, sentence: &str) -> LoginError {
        error!(Misconfigured { problem }, sentence).at_host(host_of(self.slot.url()))
    }
}

/// One write's search for a tag that the server takes.
#[derive(Default)]
struct Tags {
    refused: Vec<String>,
    from_conflict: Option<String>,
    reads_without_tag: usize,
    exhausted_at: Option<Instant>,
}
