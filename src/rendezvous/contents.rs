//! What is new in the slot.
//!
//! That is told by content, never by tag or status, since proxies rewrite both. Every message is a
//! ciphertext under a fresh nonce, so no two are alike.

use std::{collections::VecDeque, time::Duration};

use tokio::time::Instant;

use crate::{
    base::error::{Result, error},
    rendezvous::{last_write::LastWrite, slot_api::Snapshot},
};

/// An honest peer is at most one message and one cancellation ahead of us.
const MAX_UNREAD: usize = 2;
/// A cache may serve an old message for a moment. For longer, it is a replay.
pub(super) const STALE_READ_TOLERANCE: Duration = Duration::from_secs(6);

/// A message that is not ours. Only the channel can tell whether it is the other device's.
pub(crate) struct Incoming {
    pub(crate) content: Vec<u8>,
    /// The tag of what it replaced, as far as we know.
    pub(crate) replaced_tag: String,
    /// It may instead have replaced a write of ours whose reply, and so whose tag, we never got.
    pub(crate) follows_lost_reply: bool,
}

/// Starts as an empty slot.
#[derive(Default)]
pub(super) struct Contents {
    present: Vec<u8>,
    /// What a write must name to replace the present content.
    tag: Option<String>,
    earlier: Vec<Vec<u8>>,
    unread: VecDeque<Incoming>,
    stale_since: Option<Instant>,
}

impl Contents {
    pub(super) fn empty(tag: Option<String>) -> Self {
        Self { tag, ..Self::default() }
    }

    pub(super) fn tag(&self) -> Option<&str> {
        self.tag.as_deref()
    }

    pub(super) fn have_held_a_message(&self) -> bool {
        !self.present.is_empty()
    }

    pub(super) fn has_unread(&self) -> bool {
        !self.unread.is_empty()
    }

    pub(super) fn take_unread(&mut self) -> Option<Incoming> {
        self.unread.pop_front()
    }

    /// Files what a read found, which may show what became of our last write.
    pub(super) fn take_in(&mut self, found: Snapshot, write: &mut LastWrite) -> Result<()> {
        if self.earlier.contains(&found.content) {
            return self.tolerate_stale(&found.content);
        }
        self.forget_stale_reads();
        if found.content == self.present {
            self.tag = found.tag.or(self.tag.take());
        } else if write.is_pending_with(&found.content) {
            self.stored(write, found.tag);
        } else if self.unread.len() == MAX_UNREAD {
            return Err(error!(Insecure, "Someone keeps writing to the rendezvous out of turn."));
        } else {
            let follows_lost_reply = write.may_have_landed_unseen();
            let replaced_tag = self.replace(found.content.clone(), found.tag).unwrap_or_default();
            let content = found.content;
            self.unread.push_back(Incoming { content, replaced_tag, follows_lost_reply });
            self.overtaken(write);
        }
        Ok(())
    }

    /// Our pending write is the present content.
    pub(super) fn stored(&mut self, write: &mut LastWrite, tag: Option<String>) {
        if let Some(ours) = write.settle() {
            self.replace(ours, tag);
        }
    }

    /// Our pending write is behind the present content, so a late echo of it is known for ours.
    pub(super) fn overtaken(&mut self, write: &mut LastWrite) {
        self.earlier.extend(write.settle());
    }

    pub(super) fn forget_stale_reads(&mut self) {
        self.stale_since = None;
    }

    /// Gives the tag of what was there.
    fn replace(&mut self, content: Vec<u8>, tag: Option<String>) -> Option<String> {
        self.earlier.push(std::mem::replace(&mut self.present, content));
        std::mem::replace(&mut self.tag, tag)
    }

    fn tolerate_stale(&mut self, content: &[u8]) -> Result<()> {
        // An empty body is no message: a proxy may make one of a 304.
        if !content.is_empty()
            && self.stale_since.get_or_insert_with(Instant::now).elapsed() > STALE_READ_TOLERANCE
        {
            return Err(error!(Insecure, "An earlier message was played back."));
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::{Contents, LastWrite, Result, STALE_READ_TOLERANCE, Snapshot};

    fn read(contents: &mut Contents, write: &mut LastWrite, text: &str) -> Result<()> {
        contents.take_in(Snapshot { content: text.into(), tag: Some(format!("tag {text}")) }, write)
    }

    #[test]
    fn a_message_is_new_once_and_our_own_never() {
        let (mut contents, mut write) = (Contents::empty(None), LastWrite::of("ours"));
        for text in ["", "ours", "ours", "theirs", "theirs", "ours", ""] {
            read(&mut contents, &mut write, text).unwrap();
        }
        let message = contents.take_unread().unwrap();
        assert_eq!((&message.content[..], &message.replaced_tag[..]), (&b"theirs"[..], "tag ours"));
        assert!(!message.follows_lost_reply && !contents.has_unread());
        assert_eq!(contents.tag(), Some("tag theirs"));
    }

    #[test]
    fn an_answer_to_a_write_that_we_never_saw_stored_says_so() {
        let (mut contents, mut write) = (Contents::empty(None), LastWrite::of("ours"));
        write.copy_left();
        for text in ["theirs", "ours"] {
            read(&mut contents, &mut write, text).unwrap();
        }
        assert!(contents.take_unread().unwrap().follows_lost_reply);
        assert!(!write.is_pending() && !contents.has_unread());
    }

    #[test]
    fn a_third_unread_message_is_refused() {
        let (mut contents, mut write) = (Contents::empty(None), LastWrite::default());
        let taken = ["1", "2", "3"].map(|text| read(&mut contents, &mut write, text).is_ok());
        assert_eq!(taken, [true, true, false]);
    }

    #[tokio::test(start_paused = true)]
    async fn an_old_message_is_a_replay_only_if_it_lasts() {
        let (mut contents, mut write) = (Contents::empty(None), LastWrite::default());
        for text in ["1", "2", "1"] {
            read(&mut contents, &mut write, text).unwrap();
        }
        tokio::time::advance(STALE_READ_TOLERANCE * 2).await;
        assert!(read(&mut contents, &mut write, "").is_ok());
        assert!(read(&mut contents, &mut write, "1").is_err());
    }
}
