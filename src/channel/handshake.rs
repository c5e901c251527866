//! The two messages that set the channel up, and the check code that confirms it.

use crate::{
    base::error::{Result, error},
    channel::{
        check_code::CheckCode,
        cipher::{Cipher, Established, PublicKey, Responder},
        sealing::{associated_data, binding_is_lost, forged, undecryptable},
        suite,
    },
    rendezvous::{
        client::Rendezvous,
        contents::Incoming,
        ending::already_used,
        last_write::{Delivery, Exposure},
        pace::Pace,
        slot_api::looks_like_a_message,
    },
};

/// Keys shared with a device that has yet to be identified.
pub(crate) struct Unconfirmed(Established);

impl Unconfirmed {
    /// The one guess.
    pub(crate) fn confirm(self, typed: CheckCode) -> Result<Trusted> {
        if typed != self.0.check_code {
            let sentence = "The check code is wrong. It was mistyped, or someone else scanned the \
                            QR code. Nothing was shared.";
            return Err(error!(WrongCheckCode, sentence));
        }
        Ok(Trusted(self.0.cipher))
    }
}

/// Keys shared with the device in the person's hand. Only this file makes them.
pub(crate) struct Trusted(Box<dyn Cipher>);

impl Trusted {
    pub(super) fn into_cipher(self) -> Box<dyn Cipher> {
        self.0
    }
}

/// The showing device's part, from the scanning device's first message on.
pub(crate) async fn respond(
    rendezvous: &mut Rendezvous,
    keys: Box<dyn Responder>,
    first: Incoming,
) -> Result<Unconfirmed> {
    let theirs = associated_data(rendezvous.address(), &first.replaced_tag)?;
    let ours = associated_data(rendezvous.address(), rendezvous.tag())?;
    let (established, answer) = keys.respond(&first.content, &theirs, &ours).ok_or_else(forged)?;
    rendezvous.write(answer).await?;
    Ok(Unconfirmed(established))
}

/// The scanning device's part.
pub(crate) async fn initiate(
    rendezvous: &mut Rendezvous,
    their_key: &PublicKey,
) -> Result<(Trusted, CheckCode)> {
    let ours = associated_data(rendezvous.address(), rendezvous.tag())?;
    let (initiator, first) = suite::initiate(rendezvous.address().version(), their_key, &ours)
        .ok_or_else(|| error!(Insecure, "The code holds a key that gives no secrecy."))?;
    let delivery = rendezvous.write(first).await?;
    let reply_was_lost = rendezvous.exposure() == Exposure::MaybeStored;

    let answer = rendezvous.receive(Pace::Machine).await?;
    let theirs = associated_data(rendezvous.address(), &answer.replaced_tag)?;
    if let Some(Established { cipher, check_code }) = initiator.verify(&answer.content, &theirs) {
        return Ok((Trusted(cipher), check_code));
    }

    let may_answer_ours = delivery == Delivery::Stored
        || reply_was_lost && binding_is_lost(rendezvous.address(), &answer);
    if may_answer_ours || !looks_like_a_message(&answer.content) {
        return Err(undecryptable(rendezvous.address(), &answer));
    }
    rendezvous.disown();
    Err(already_used())
}
