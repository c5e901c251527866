//! The errors with which a rendezvous ends. Each claims no more than its evidence shows.

use crate::{
    base::error::{LoginError, ProxyProblem, error},
    http::response::Response,
};

pub(crate) fn already_used() -> LoginError {
    let sentence =
        "Another device has already scanned this code. Cancel on the device that shows it.";
    error!(CodeAlreadyUsed, sentence)
}

/// The rendezvous is gone before any message: there is no sign of another device.
pub(super) fn no_longer_valid() -> LoginError {
    error!(CodeNoLongerValid, "This code is no longer valid. Start again with a new one.")
}

/// A deletion does not say whose it was, and a server that restarts forgets every rendezvous.
pub(super) fn closed() -> LoginError {
    let sentence = "The rendezvous was ended early, most likely by the other device.";
    error!(ClosedByOtherDevice, sentence)
}

pub(crate) fn expired_before_scan() -> LoginError {
    error!(ExpiredBeforeScan, "The code expired before it was scanned.")
}

pub(super) fn expired_after_scan() -> LoginError {
    error!(ExpiredAfterScan, "The login took longer than the server allows.")
}

pub(super) fn misconfigured(problem: ProxyProblem) -> LoginError {
    let sentence = match problem {
        ProxyProblem::RendezvousNotRouted => {
            "The server's proxy does not pass rendezvous requests to the homeserver, \
             or not to the process that holds the rendezvous."
        }
        ProxyProblem::EtagRemoved => {
            "The server's proxy removes the ETag header, which QR login needs."
        }
        ProxyProblem::EtagAltered => {
            "The server refuses every write: a proxy in front of it changes its tags."
        }
    };
    error!(Misconfigured { problem }, sentence)
}

pub(super) fn not_routed(response: &Response) -> LoginError {
    response.blame(misconfigured(ProxyProblem::RendezvousNotRouted))
}

/// Synapse makes a slot's address from its `public_baseurl`.
pub(super) const WRONG_PUBLIC_URL: &str =
    "The homeserver hands out this address for QR logins, so its public base URL is set wrongly.";

pub(super) fn unreachable(host: String) -> LoginError {
    let problem = ProxyProblem::RendezvousNotRouted;
    error!(Misconfigured { problem }, "The host does not answer, though the homeserver does.")
        .and_sentence(WRONG_PUBLIC_URL)
        .because("rendezvous_unreachable")
        .at_host(host)
}

pub(crate) fn too_brief() -> LoginError {
    error!(Server, "The server ends each rendezvous too soon for anyone to sign in.")
        .because("rendezvous_too_brief")
}

pub(crate) fn never_answered() -> LoginError {
    error!(Server, "The server makes each rendezvous, but answers no request for it.")
}

/// For a reply that is no answer of the rendezvous API.
pub(super) fn no_answer(response: &Response) -> LoginError {
    if response.is_unserved() {
        not_routed(response)
    } else if response.error_code().is_none() {
        response.not_the_homeserver()
    } else {
        response.unusable()
    }
}
