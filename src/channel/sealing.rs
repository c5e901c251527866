//! What binds a message to its place in a rendezvous, and what it means when one does not open.

use crate::{
    address::{
        slot::{Length, ProtocolVersion, SlotAddress, SlotKind},
        url::host_of,
    },
    base::error::{LoginError, NetworkProblem, Result, error},
    rendezvous::contents::Incoming,
};

/// For the message that replaces the content with this tag. MSC4108 has none.
pub(super) fn associated_data(address: &SlotAddress, tag: &str) -> Result<Vec<u8>> {
    let SlotKind::Msc4388 { id, .. } = &address.kind else { return Ok(Vec::new()) };
    let fields = (address.encoded_url(), Length::OneByte.before(id), Length::OneByte.before(tag));
    let (Some(base_url), Some(id), Some(sequence_token)) = fields else { return Err(forged()) };
    Ok([base_url, id, sequence_token].concat())
}

/// Whether the message may be bound to a sequence token that never reached us.
pub(super) fn binding_is_lost(address: &SlotAddress, message: &Incoming) -> bool {
    message.follows_lost_reply && address.version() == ProtocolVersion::Msc4388
}

pub(super) fn undecryptable(address: &SlotAddress, message: &Incoming) -> LoginError {
    if !binding_is_lost(address, message) {
        return forged();
    }
    let sentence = "A reply from the server was lost, and the other device's answer cannot be read without it.";
    error!(Network { problem: NetworkProblem::ReplyLost }, sentence).at_host(host_of(&address.url))
}

pub(super) fn forged() -> LoginError {
    error!(Insecure, "A message was not from the other device, or was altered on its way.")
}
