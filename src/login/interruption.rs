//! What may interrupt a step.
//!
//! | Interruption | Ends | Where |
//! |---|---|---|
//! | A cancel on this device, or a callback that throws | Any step, at once | `driver`, which drops the steps |
//! | The other device stops, or the rendezvous ends | A step that waits for its message | `Conversation::receive` |
//! | The same | A step in our own turn | `during` |
//! | The same, once a token has been issued, or a slow person may still consent | A step that does not tolerate that `Severity` | `finish_despite` |
//!
//! The two steps after the secrets have moved, which check them and upload the keys or look for the
//! signature, no longer need the other device. Only a cancel interrupts them.

use crate::{
    base::{
        error::{LoginError, Result},
        runtime::{BoxFuture, boxed},
    },
    login::conversation::Conversation,
};

/// How grave the reason is for which a login ends early, from the most harmless to the least.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Severity {
    /// Time ran out, or a server or the network failed.
    BadLuck,
    /// The other device has given up, without saying that its user wanted that.
    PeerGone,
    /// Someone has said no, or something is suspect. A token is revoked.
    Rejection,
}

impl Severity {
    pub(super) fn of(error: &LoginError) -> Self {
        use LoginError as E;
        match error {
            E::ExpiredAfterScan { .. }
            | E::Network { .. }
            | E::Tls { .. }
            | E::Server { .. }
            | E::Misconfigured { .. } => Self::BadLuck,
            E::ClosedByOtherDevice { .. }
            | E::DeviceNotFound { .. }
            | E::OtherDeviceFailed { .. } => Self::PeerGone,
            _ => Self::Rejection,
        }
    }
}

/// Does our turn's work, unless the other device stops or the rendezvous ends first.
pub(super) fn during<'a, T>(
    peer: &'a mut Conversation,
    work: impl Future<Output = Result<T>> + Send + 'a,
) -> impl Future<Output = Result<T>> {
    unless_interrupted(peer, boxed(work))
}

async fn unless_interrupted<T>(
    peer: &mut Conversation,
    work: BoxFuture<'_, Result<T>>,
) -> Result<T> {
    tokio::select! {
        biased;
        error = peer.interruption() => Err(error),
        result = work => result,
    }
}

/// Does our turn's work, and finishes it even if the rendezvous ends in a way no worse than `tolerated`.
/// The next use of the rendezvous then meets that ending again.
pub(super) async fn finish_despite<T>(
    tolerated: Severity,
    peer: &mut Conversation,
    work: impl Future<Output = Result<T>> + Send,
    on_ending: impl FnOnce(),
) -> Result<T> {
    let mut work = boxed(work);
    let error = tokio::select! {
        biased;
        result = &mut work => return result,
        error = peer.interruption() => error,
    };
    // An ending that came as a message is used up by now: no later step would notice it.
    if Severity::of(&error) > tolerated || peer.has_stopped() {
        return Err(error);
    }
    on_ending();
    work.await
}
