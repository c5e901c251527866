//! Getting one message into the slot, through lost replies and rewritten tags.
//!
//! Every write names the tag of content that we have read, so it never replaces a message unseen.
//!
//! | State | What happens | Then |
//! |---|---|---|
//! | `Checking` | The slot has shown an unread message | The write is overtaken |
//! | | It has shown ours | The write is stored |
//! | | There is a tag to try | `Sending` |
//! | | There is none | `Reading`, until `tag_search` gives up |
//! | `Sending` | The server stores the message | `Checking` |
//! | | It refuses the tag, or its reply is lost | `Reading` |
//! | `Reading` | One poll | `Checking` |

use std::time::Duration;

use tokio::time::sleep;

use crate::{
    address::url::host_of,
    base::{
        encoding::random_id,
        error::Result,
        runtime::{BoxFuture, boxed},
    },
    http::{
        outcome::left_no_trace,
        request::Request,
        response::Response,
        retry::{Next, Retry},
    },
    rendezvous::{
        client::Rendezvous,
        ending,
        last_write::{Delivery, LastWrite},
        slot_api::{Read, Write},
        tag_search::{TagSearch, TagStep},
    },
};

/// 130 bits, where MSC4388 asks for 128.
const TRANSACTION_ID_LENGTH: usize = 26;
/// Writes that find no rendezvous, while reads do find it.
const MAX_MISSES: u32 = 20;
/// So many of those may instead be a server's way of saying that it has the other `PUT`.
const MISSES_FOR_EACH_STYLE: u32 = 3;

enum State {
    Checking,
    Sending { tag: String },
    Reading,
}

impl Rendezvous {
    pub(crate) fn write(&mut self, message: String) -> BoxFuture<'_, Result<Delivery>> {
        boxed(async move {
            self.last_write = LastWrite::of(&message);
            let (mut retry, mut tags) = (self.retry(), TagSearch::default());
            let mut state = State::Checking;
            loop {
                state = match state {
                    State::Checking if self.contents.has_unread() => {
                        self.contents.overtaken(&mut self.last_write);
                        return Ok(Delivery::Overtaken);
                    }
                    State::Checking if !self.last_write.is_pending() => {
                        return Ok(Delivery::Stored);
                    }
                    State::Checking => self.choose_tag(&mut tags).await?,
                    State::Sending { tag } => {
                        self.send(&message, tag, &mut tags, &mut retry).await?
                    }
                    State::Reading => self.poll().await.map(|()| State::Checking)?,
                };
            }
        })
    }

    /// Fails if a proxy removes the tags, since a code that cannot work is better not shown.
    pub(super) async fn require_tag(&mut self) -> Result<()> {
        let mut tags = TagSearch::default();
        while self.contents.tag().is_none() {
            self.choose_tag(&mut tags).await?;
            self.poll().await?;
        }
        Ok(())
    }

    async fn choose_tag(&mut self, tags: &mut TagSearch) -> Result<State> {
        match tags.next(self.api.as_ref(), self.contents.tag()) {
            TagStep::Try(tag) => Ok(State::Sending { tag }),
            TagStep::ReadAgainAfter(pause) => {
                sleep(pause).await;
                Ok(State::Reading)
            }
            TagStep::GiveUp(problem) => {
                Err(ending::misconfigured(problem).at_host(host_of(self.api.url())))
            }
        }
    }

    async fn send(
        &mut self,
        message: &str,
        tag: String,
        tags: &mut TagSearch,
        retry: &mut Retry,
    ) -> Result<State> {
        let Some(response) = self.put(message, &tag, retry).await? else {
            // With no reply, only the slot can tell whether the message is in it.
            return Ok(if self.last_write.is_pending() { State::Reading } else { State::Checking });
        };
        match self.api.parse_write(&response) {
            Some(Write::Stored(new_tag)) => {
                self.stored(new_tag, &response, retry);
                Ok(State::Checking)
            }
            Some(Write::Conflict(current)) => {
                tags.was_refused(tag, current);
                Ok(State::Reading)
            }
            None => Err(ending::no_answer(&response)),
        }
    }

    /// `None` if there is no reply to be had.
    ///
    /// | A copy gets | Then |
    /// |---|---|
    /// | `M_NOT_FOUND` | Another goes while reads find the slot: a proxy may have misrouted it |
    /// | "No such endpoint" | One goes in MSC4388's other style, if that is untried |
    /// | No reply, with a transaction ID | Another goes, since the server repeats its reply to it |
    /// | No reply, without one | `None` |
    async fn put(
        &mut self,
        message: &str,
        tag: &str,
        retry: &mut Retry,
    ) -> Result<Option<Response>> {
        let transaction_id = random_id(TRANSACTION_ID_LENGTH)?;
        let mut misses = 0;
        loop {
            let id = self.put_style.has_transaction_id().then_some(transaction_id.as_str());
            let attempt = self.send_copy(self.api.write(message, tag, id), retry.timeout()).await;
            match &attempt {
                Ok(reply) if reply.is_matrix_not_found() && misses < MAX_MISSES => {
                    misses += 1;
                    if misses.is_multiple_of(MISSES_FOR_EACH_STYLE) {
                        self.put_style.was_not_served();
                    }
                }
                Ok(reply) if reply.is_unserved() && self.put_style.was_not_served() => continue,
                _ => {
                    if let Next::Use(response) = retry.judge(attempt)? {
                        return Ok(Some(response));
                    }
                    retry.pause().await;
                    if id.is_none() {
                        return Ok(None);
                    }
                }
            }
            if self.write_needs_no_reply().await? {
                return Ok(None);
            }
        }
    }

    async fn send_copy(&mut self, request: Request, timeout: Duration) -> Result<Response> {
        self.ours_to_delete = true;
        self.last_write.copy_left();
        let attempt = self.http.attempt(request, timeout).await;
        if left_no_trace(&attempt) {
            self.last_write.copy_was_refused();
        }
        attempt
    }

    /// Whether the slot holds our message, or is gone. An answer in it is left unread, since opening
    /// that may take the tag in the reply that we are after.
    async fn write_needs_no_reply(&mut self) -> Result<bool> {
        let response = self.read(&mut self.retry(), None).await?;
        let Some(Read::Found(found)) = self.api.parse_read(&response) else { return Ok(true) };
        self.route.found();
        if self.last_write.is_pending_with(&found.content) {
            self.contents.stored(&mut self.last_write, found.tag);
        }
        Ok(!self.last_write.is_pending())
    }

    fn stored(&mut self, tag: Option<String>, response: &Response, retry: &Retry) {
        self.put_style.worked();
        self.pacer.heed(retry);
        self.pacer.made_contact();
        self.lifetime.correct(self.api.time_left_after_write(response));
        self.contents.stored(&mut self.last_write, tag);
    }
}
