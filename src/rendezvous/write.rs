//! Getting one message into the slot, through lost replies and rewritten tags.
//!
//! After any failure the slot is read before the same bytes are sent again, so a write never
//! replaces content that we have not seen.

use tokio::time::Instant;

use super::{Rendezvous, slot::Write};
use crate::{
    ProxyProblem,
    error::{LoginError, Result, error},
    http::{Retry, host_of, left_no_trace},
    runtime::BoxFuture,
};

/// A proxy may remove the tag from some replies only.
const READS_FOR_TAG: usize = 3;
/// Bounds the guessing against a server whose every refusal names a new tag.
const MAX_REFUSED_TAGS: usize = 12;

/// A write that has not been seen in the slot yet.
pub(super) struct Outgoing {
    pub(super) content: String,
    in_doubt: bool,
}

/// How a write ended.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Delivery {
    Stored,
    /// A message of the other device's is in the slot instead, and ours was refused.
    Overtaken,
    /// A message of the other device's is in the slot, and may be the answer to ours.
    Unknown,
}

impl Rendezvous {
    pub(crate) fn write(&mut self, content: String) -> BoxFuture<'_, Result<Delivery>> {
        Box::pin(async move {
            self.outgoing = Some(Outgoing { content: content.clone(), in_doubt: false });
            let mut retry = Retry::until(&self.http, self.lifetime.retry_limit());
            let mut refused = Vec::new();
            let mut hint = None;
            let mut in_doubt = false;
            loop {
                self.require_tag().await?;
                if !self.unread.is_empty() {
                    self.overtake_write();
                    return Ok(if in_doubt { Delivery::Unknown } else { Delivery::Overtaken });
                }
                if self.outgoing.is_none() {
                    return Ok(Delivery::Stored);
                }
                let tag = self.untried_tag(&refused, hint.as_deref())?;

                self.ours_to_delete = true;
                self.set_in_doubt(true);
                let outcome =
                    self.http.attempt(self.slot.write(&content, &tag), retry.timeout()).await;
                in_doubt |= !left_no_trace(&outcome);
                self.set_in_doubt(in_doubt);

                let Some(response) = retry.judge(outcome)? else {
                    retry.pause().await;
                    self.poll().await?;
                    continue;
                };
                match self.slot.parse_write(&response).ok_or_else(|| self.refusal(&response))? {
                    Write::Stored(tag) => {
                        self.heed_throttling(&retry);
                        self.lifetime.correct(self.slot.lifetime(&response));
                        self.settle_write(tag);
                        return Ok(Delivery::Stored);
                    }
                    Write::Conflict(current) => {
                        refused.push(tag);
                        hint = current;
                        self.poll().await?;
                    }
                }
            }
        })
    }

    /// Whether a write of ours may have reached the slot without our knowing.
    pub(crate) fn write_in_doubt(&self) -> bool {
        self.outgoing.as_ref().is_some_and(|outgoing| outgoing.in_doubt)
    }

    pub(super) fn settle_write(&mut self, tag: Option<String>) {
        self.history.extend(self.outgoing.take().map(|outgoing| outgoing.content.into_bytes()));
        self.tag = tag;
        self.last_contact = Instant::now();
    }

    /// Files our write behind the present content, so that a late echo of it is known for ours.
    pub(super) fn overtake_write(&mut self) {
        if let Some(outgoing) = self.outgoing.take() {
            self.history.insert(0, outgoing.content.into_bytes());
        }
    }

    pub(super) async fn require_tag(&mut self) -> Result<()> {
        for _ in 0..READS_FOR_TAG {
            if self.tag.is_some() {
                break;
            }
            self.poll().await?;
        }
        let sentence = "The server's proxy removes the ETag header, which QR login needs.";
        self.tag
            .as_ref()
            .map(drop)
            .ok_or_else(|| self.proxy_fault(ProxyProblem::EtagRemoved, sentence))
    }

    /// `hint` is from a refusal that came before a read of unchanged content, so it is that content's.
    fn untried_tag(&self, refused: &[String], hint: Option<&str>) -> Result<String> {
        let sentence = "The server refuses every write: a proxy in front of it changes its tags.";
        [self.tag.as_deref(), hint]
            .into_iter()
            .flatten()
            .flat_map(|tag| self.slot.spellings(tag))
            .find(|spelling| refused.len() < MAX_REFUSED_TAGS && !refused.contains(spelling))
            .ok_or_else(|| self.proxy_fault(ProxyProblem::EtagAltered, sentence))
    }

    fn set_in_doubt(&mut self, in_doubt: bool) {
        if let Some(outgoing) = &mut self.outgoing {
            outgoing.in_doubt = in_doubt;
        }
    }

    fn proxy_fault(&self, problem: ProxyProblem, sentence: &str) -> LoginError {
        error!(Misconfigured { problem }, sentence).at_host(host_of(self.slot.url()))
    }
}
