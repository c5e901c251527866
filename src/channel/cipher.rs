//! What the two channel versions have in common. Nothing here does I/O.
//!
//! Every step gives `None` for input that does not authenticate, and tells no more than that.

use zeroize::Zeroizing;

use super::{check_code::CheckCode, ecies, hpke};
use crate::ProtocolVersion;

pub(super) const INITIATE: &[u8] = b"MATRIX_QR_CODE_LOGIN_INITIATE";
pub(super) const OK: &[u8] = b"MATRIX_QR_CODE_LOGIN_OK";

pub(crate) type PublicKey = [u8; 32];

/// Both directions of an established channel. Each call uses the next nonce.
pub(crate) trait Cipher: Send + Sync {
    fn seal(&mut self, plaintext: &[u8], context: &[u8]) -> Option<String>;

    fn open(&mut self, message: &[u8], context: &[u8]) -> Option<Zeroizing<Vec<u8>>>;
}

pub(crate) struct Established {
    pub(crate) cipher: Box<dyn Cipher>,
    pub(crate) check_code: CheckCode,
}

/// The showing device's ephemeral key pair.
pub(crate) trait Responder: Send + Sync {
    fn public_key(&self) -> PublicKey;

    /// Opens the scanning device's first message, and seals the answer to it.
    fn respond(
        self: Box<Self>,
        message: &[u8],
        context: &[u8],
        answer_context: &[u8],
    ) -> Option<(Established, String)>;
}

/// The scanning device, between its first message and the answer.
pub(crate) trait Initiator: Send + Sync {
    fn verify(self: Box<Self>, answer: &[u8], context: &[u8]) -> Option<Established>;
}

pub(crate) fn responder(version: ProtocolVersion) -> Box<dyn Responder> {
    match version {
        ProtocolVersion::Msc4108 => Box::new(ecies::KeyPair::new()),
        ProtocolVersion::Msc4388 => Box::new(hpke::KeyPair::new()),
    }
}

/// `None` if the key is of low order.
pub(crate) fn initiate(
    version: ProtocolVersion,
    their_key: &PublicKey,
    context: &[u8],
) -> Option<(Box<dyn Initiator>, String)> {
    match version {
        ProtocolVersion::Msc4108 => ecies::initiate(their_key),
        ProtocolVersion::Msc4388 => hpke::initiate(their_key, context),
    }
}

/// The associated data that binds an MSC4388 message to its session and its place in it.
pub(crate) fn context(base_url: &str, id: &str, sequence_token: &str) -> Option<Vec<u8>> {
    let url_length = u16::try_from(base_url.len()).ok()?.to_be_bytes();
    let id_length = [u8::try_from(id.len()).ok()?];
    let token_length = [u8::try_from(sequence_token.len()).ok()?];
    let (base_url, id, token) = (base_url.as_bytes(), id.as_bytes(), sequence_token.as_bytes());
    Some([&url_length, base_url, &id_length, id, &token_length, token].concat())
}
