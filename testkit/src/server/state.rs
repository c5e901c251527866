//! Everything about a server that a request can change.

use super::{
    account::Account,
    clients::Clients,
    grants::Grants,
    history::{History, LoggedRequest},
    msc4108, msc4388,
    site::Site,
    slots::Slots,
    tokens::{Tokens, unknown_token},
    wire::{Refusal, Request},
};
use crate::config::AccountState;

pub(super) struct State {
    pub account: Account,
    pub account_state: AccountState,
    pub clients: Clients,
    pub grants: Grants,
    pub tokens: Tokens,
    pub msc4108: Slots<msc4108::Payload>,
    pub msc4388: Slots<msc4388::Payload>,
    pub requests: History<LoggedRequest>,
}

impl State {
    pub fn new(site: &Site) -> Self {
        let lifetime = site.config.rendezvous_lifetime_seconds;
        Self {
            account: Account::new(site),
            account_state: AccountState::Active,
            clients: Clients::new(site),
            grants: Grants::default(),
            tokens: Tokens::new(site),
            msc4108: Slots::new(lifetime.unwrap_or(60)),
            msc4388: Slots::new(lifetime.unwrap_or(120)),
            requests: History::new(),
        }
    }

    /// The device that sent the request, if its account may be used.
    pub fn authenticate(&mut self, request: &Request) -> Result<String, Refusal> {
        let device_id = self.tokens.authenticate(request)?;
        match self.account_state {
            AccountState::Locked if !request.uri().path().ends_with("/v3/logout") => {
                let refusal = Refusal::matrix(401, "M_USER_LOCKED", "The account is locked");
                Err(refusal.with("soft_logout", true))
            }
            AccountState::LockedInMas => Err(unknown_token()),
            AccountState::Active | AccountState::Locked => Ok(device_id),
        }
    }

    pub fn sign_out(&mut self, device_id: &str) {
        self.tokens.end_sessions_of(device_id);
        self.account.devices.remove(device_id);
    }
}
