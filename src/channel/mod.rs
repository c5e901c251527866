//! The secure channel over a rendezvous session.
//!
//! The scanning device has the showing device's key from the code, so a verified handshake tells it
//! who it is talking to. The showing device knows nothing until the check code matches. Only those
//! two events give [`Trusted`] keys, and only those make a [`Channel`].

mod check_code;
pub(crate) mod cipher;
mod ecies;
mod hpke;
#[cfg(test)]
mod oracle_tests;

use zeroize::Zeroizing;

pub(crate) use self::check_code::CheckCode;
use self::cipher::{Cipher, Established, PublicKey, Responder};
use crate::{
    NetworkProblem, ProtocolVersion,
    error::{LoginError, Result, error},
    http::host_of,
    rendezvous::{Delivery, Exposure, Incoming, Pace, Rendezvous, already_used},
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

/// Keys shared with the device in the person's hand.
pub(crate) struct Trusted(Box<dyn Cipher>);

/// The showing device's part of the handshake, from the scanning device's first message on.
pub(crate) async fn respond(
    session: &mut Rendezvous,
    keys: Box<dyn Responder>,
    first: Incoming,
) -> Result<Unconfirmed> {
    let (theirs, ours) = (context(session, &first.replaced_tag)?, context(session, session.tag())?);
    let (established, answer) = keys.respond(&first.content, &theirs, &ours).ok_or_else(forged)?;
    session.write(answer).await?;
    Ok(Unconfirmed(established))
}

/// The scanning device's part of the handshake.
pub(crate) async fn initiate(
    session: &mut Rendezvous,
    their_key: &PublicKey,
) -> Result<(Trusted, CheckCode)> {
    let (initiator, first) =
        cipher::initiate(session.address().version(), their_key, &context(session, session.tag())?)
            .ok_or_else(|| error!(Insecure, "The code holds a key that gives no secrecy."))?;
    let delivery = session.write(first).await?;
    let reply_was_lost = session.exposure() == Exposure::MaybeStored;
    let answer = session.receive(Pace::Machine).await?;
    match initiator.verify(&answer.content, &context(session, &answer.replaced_tag)?) {
        Some(Established { cipher, check_code }) => Ok((Trusted(cipher), check_code)),
        None if delivery == Delivery::Stored
            || reply_was_lost && binding_is_lost(session, &answer) =>
        {
            Err(undecryptable(session, &answer))
        }
        None => {
            session.disown();
            Err(already_used())
        }
    }
}

pub(crate) struct Channel {
    session: Rendezvous,
    cipher: Box<dyn Cipher>,
}

impl Channel {
    pub(crate) fn new(session: Rendezvous, Trusted(cipher): Trusted) -> Self {
        Self { session, cipher }
    }

    pub(crate) fn session(&mut self) -> &mut Rendezvous {
        &mut self.session
    }

    /// Encrypts once. Whatever is retried is that ciphertext.
    pub(crate) async fn send(&mut self, plaintext: &[u8]) -> Result<Delivery> {
        let context = context(&self.session, self.session.tag())?;
        let message = self.cipher.seal(plaintext, &context).ok_or_else(forged)?;
        self.session.write(message).await
    }

    pub(crate) fn open(&mut self, message: &Incoming) -> Result<Zeroizing<Vec<u8>>> {
        let context = context(&self.session, &message.replaced_tag)?;
        self.cipher
            .open(&message.content, &context)
            .ok_or_else(|| undecryptable(&self.session, message))
    }
}

fn context(session: &Rendezvous, tag: &str) -> Result<Vec<u8>> {
    let address = session.address();
    match &address.id {
        Some(id) => cipher::context(&address.spelling, id, tag).ok_or_else(forged),
        None => Ok(Vec::new()),
    }
}

fn binding_is_lost(session: &Rendezvous, message: &Incoming) -> bool {
    message.follows_lost_reply && session.address().version() == ProtocolVersion::Msc4388
}

fn undecryptable(session: &Rendezvous, message: &Incoming) -> LoginError {
    if !binding_is_lost(session, message) {
        return forged();
    }
    let sentence = "A reply from the server was lost, and the other device's answer cannot be read without it.";
    error!(Network { problem: NetworkProblem::ReplyLost }, sentence)
        .at_host(host_of(&session.address().url))
}

fn forged() -> LoginError {
    error!(Insecure, "A message was not from the other device, or was altered on its way.")
}
