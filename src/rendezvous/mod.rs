//! The rendezvous session: one slot on an untrusted server, which two devices take turns to overwrite.
//!
//! What is new is told by content, never by tag or status, since proxies rewrite both. Every message
//! is a ciphertext under a fresh nonce, so no two are alike.

mod create;
mod etag;
mod lifetime;
mod pace;
mod sequence;
mod slot;
mod write;

use std::{collections::VecDeque, time::Duration};

use tokio::time::{Instant, sleep_until};

pub(crate) use self::{
    create::{Offer, SendWithToken, create, offer},
    pace::Pace,
    sequence::is_identifier,
    slot::Address,
    write::{Delivery, Exposure},
};
use self::{
    lifetime::Lifetime,
    slot::{Read, Slot, Snapshot},
};
use crate::{
    ProxyProblem,
    error::{LoginError, Result, error},
    http::{Http, Response, Retry},
    runtime::BoxFuture,
};

/// An honest peer is at most one message and one cancellation ahead of us.
const MAX_UNREAD: usize = 2;
/// A cache may serve an old message for a moment. For longer, it is a replay.
const STALE_READ_TOLERANCE: Duration = Duration::from_secs(6);

/// A message of the other device's.
pub(crate) struct Incoming {
    pub(crate) content: Vec<u8>,
    /// The tag of what it replaced, as far as we know.
    pub(crate) replaced_tag: String,
    /// It may instead have replaced a write of ours whose reply, and so whose tag, we never got.
    pub(crate) follows_lost_reply: bool,
}

pub(crate) struct Rendezvous {
    http: Http,
    address: Address,
    slot: Box<dyn Slot>,
    lifetime: Lifetime,
    /// Everything that the slot has held, the present content last.
    history: Vec<Vec<u8>>,
    tag: Option<String>,
    /// A write that has not been seen in the slot yet.
    outgoing: Option<String>,
    exposure: Exposure,
    unread: VecDeque<Incoming>,
    stale_since: Option<Instant>,
    last_contact: Instant,
    /// Once the slot has answered, a page from a proxy in its place may be a passing fault.
    is_routed: bool,
    /// Raised by each 429.
    min_interval: Duration,
    /// False once the slot is gone, or while it may be another pair's.
    ours_to_delete: bool,
}

impl Rendezvous {
    fn new(http: &Http, address: Address, stable_api: bool) -> Self {
        Self {
            http: http.clone(),
            slot: address.slot(stable_api),
            address,
            lifetime: Lifetime::unknown(),
            history: vec![Vec::new()],
            tag: None,
            outgoing: None,
            exposure: Exposure::Unsent,
            unread: VecDeque::new(),
            stale_since: None,
            last_contact: Instant::now(),
            is_routed: false,
            min_interval: Duration::ZERO,
            ours_to_delete: false,
        }
    }

    async fn created(
        http: &Http,
        address: Address,
        tag: Option<String>,
        reply: &Response,
    ) -> Result<Self> {
        let mut session = Self::new(http, address, false);
        session.start(tag, session.slot.time_left_after_write(reply));
        session.ours_to_delete = true;
        // A code that cannot work is better not shown.
        session.require_tag().await?;
        Ok(session)
    }

    /// Opens the session of a scanned code, which must still be empty.
    pub(crate) async fn join(http: &Http, address: Address, stable_api: bool) -> Result<Self> {
        let mut session = Self::new(http, address, stable_api);
        let mut response = http.send(session.slot.read(None)).await?;
        // While MSC4388 stabilises, a code's prefix may not match the path that its server has.
        if session.address.id.is_some()
            && response.is_unknown_endpoint()
            && !response.is_matrix_not_found()
        {
            session.slot = session.address.slot(!stable_api);
            response = http.send(session.slot.read(None)).await?;
        }
        match session.slot.parse_read(&response) {
            Some(Read::Found(Snapshot { content, tag })) if content.is_empty() => {
                session.start(tag, session.slot.time_left(&response));
                session.is_routed = true;
                Ok(session)
            }
            Some(Read::Found(_)) => Err(already_used()),
            _ if response.is_matrix_not_found() => Err(no_longer_valid()),
            _ => Err(session.refusal(&response)),
        }
    }

    fn start(&mut self, tag: Option<String>, time_left: Option<Duration>) {
        self.tag = tag;
        self.last_contact = Instant::now();
        self.lifetime.correct(time_left);
        self.http.keep_trying_until(self.lifetime.retry_limit());
    }

    pub(crate) fn address(&self) -> &Address {
        &self.address
    }

    /// The tag of the content that our next write replaces.
    pub(crate) fn tag(&self) -> &str {
        self.tag.as_deref().unwrap_or_default()
    }

    pub(crate) fn time_left(&self) -> Duration {
        self.lifetime.time_left()
    }

    pub(crate) fn take_unread(&mut self) -> Option<Incoming> {
        self.unread.pop_front()
    }

    /// Waits for the other device's next message. Nothing is lost if the future is dropped.
    pub(crate) async fn receive(&mut self, pace: Pace) -> Result<Incoming> {
        let started = Instant::now();
        loop {
            if let Some(message) = self.take_unread() {
                return Ok(message);
            }
            self.poll_when_due(pace, started).await?;
        }
    }

    /// Waits for the session to end, and keeps what arrives meanwhile for `receive`.
    pub(crate) async fn ended(&mut self) -> LoginError {
        let started = Instant::now();
        loop {
            if let Err(error) = self.poll_when_due(Pace::Watch, started).await {
                return error;
            }
        }
    }

    /// Best effort: a session that stays behind expires by itself.
    pub(crate) async fn delete(&mut self) {
        if std::mem::take(&mut self.ours_to_delete) {
            let _ = self.http.send(self.slot.request("DELETE")).await;
        }
    }

    /// Leaves the session alone from now on, as it is another pair's.
    pub(crate) fn disown(&mut self) {
        self.ours_to_delete = false;
    }

    async fn poll_when_due(&mut self, pace: Pace, started: Instant) -> Result<()> {
        let waited = self.last_contact.saturating_duration_since(started);
        sleep_until(self.last_contact + pace.interval(waited).max(self.min_interval)).await;
        self.poll().await
    }

    /// Reads the slot once.
    pub(crate) fn poll(&mut self) -> BoxFuture<'_, Result<()>> {
        Box::pin(async move {
            self.last_contact = Instant::now();

            // While a write is unsettled the tag is in doubt, so the content has to tell.
            let unless_tag = self.tag.as_deref().filter(|_| self.outgoing.is_none());
            let mut retry = self.retry();
            let response = retry.send(self.slot.read(unless_tag)).await?;
            self.heed_throttling(&retry);
            if retry.has_failed() {
                self.stale_since = None;
            }
            drop(retry);
            match self.slot.parse_read(&response).ok_or_else(|| self.refusal(&response))? {
                Read::Unchanged => self.stale_since = None,
                Read::Found(snapshot) => self.take_in(snapshot)?,
            }
            self.is_routed = true;
            if self.lifetime.goes_on(self.slot.time_left(&response)) {
                Ok(())
            } else {
                Err(self.expired())
            }
        })
    }

    fn retry(&self) -> Retry {
        Retry::for_slot(&self.http, self.lifetime.retry_limit(), self.is_routed)
    }

    fn take_in(&mut self, Snapshot { content, tag }: Snapshot) -> Result<()> {
        let is_current = self.history.last() == Some(&content);
        if !is_current && self.history.contains(&content) {
            // An empty body is no message: a proxy may make one of a 304.
            if !content.is_empty()
                && self.stale_since.get_or_insert_with(Instant::now).elapsed()
                    > STALE_READ_TOLERANCE
            {
                return Err(error!(Insecure, "An earlier message was played back."));
            }
            return Ok(());
        }
        self.stale_since = None;
        if is_current {
            self.tag = tag.or(self.tag.take());
        } else if self.outgoing.as_ref().is_some_and(|ours| ours.as_bytes() == content) {
            self.settle_write(tag);
        } else if self.unread.len() == MAX_UNREAD {
            return Err(error!(UnexpectedMessage, "The other device keeps writing out of turn."));
        } else {
            let follows_lost_reply = self.outgoing.is_some() && self.exposure != Exposure::Unsent;
            self.history.push(content.clone());
            let replaced_tag = std::mem::replace(&mut self.tag, tag).unwrap_or_default();
            self.unread.push_back(Incoming { content, replaced_tag, follows_lost_reply });
            self.overtake_write();
        }
        Ok(())
    }

    fn heed_throttling(&mut self, retry: &Retry) {
        if retry.was_throttled() {
            self.min_interval = (self.min_interval * 2).clamp(pace::SLOWEST / 4, pace::SLOWEST);
        }
    }

    /// The error for a reply that is no answer of the rendezvous API.
    fn refusal(&mut self, response: &Response) -> LoginError {
        if response.is_matrix_not_found() {
            self.ours_to_delete = false;
            if self.lifetime.has_run_out() {
                return self.expired();
            }
            return error!(ClosedByOtherDevice, "The other device ended the login.");
        }
        if response.is_unserved() {
            let sentence =
                "The server's proxy does not pass rendezvous requests to the homeserver.";
            return response.blame(error!(
                Misconfigured { problem: ProxyProblem::RendezvousNotRouted },
                sentence
            ));
        }
        response.unusable()
    }

    fn expired(&self) -> LoginError {
        if let Some(cause) = self.http.lasting_failure() {
            cause
        } else if self.history.len() == 1 && self.outgoing.is_none() {
            error!(ExpiredBeforeScan, "The code expired before it was scanned.")
        } else {
            error!(ExpiredAfterScan, "The login took longer than the server allows.")
        }
    }
}

pub(crate) fn already_used() -> LoginError {
    let sentence =
        "Another device has already scanned this code. Cancel on the device that shows it.";
    error!(CodeAlreadyUsed, sentence)
}

fn no_longer_valid() -> LoginError {
    error!(CodeNoLongerValid, "This code is no longer valid. Show a new one on the other device.")
}
