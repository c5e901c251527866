//! What a session knows of its tokens.
//!
//! | Status | Entered when | A caller gets |
//! |---|---|---|
//! | `Good` | Tokens are issued, restored, or taken over from another process | The token, refreshed first if it is due |
//! | `Refused` | The app reports a 401, or the server refuses a refresh | A refresh, unless the homeserver says that the account is the cause |
//! | `Restricted` | The homeserver says so | As in `Good`. But for 30 s a further 401 gets the same error, with no request |
//! | `InDoubt` | A refresh or a revocation may have arrived, and its reply has not | A refresh |
//! | `Revoked` | The device is known to be gone | `Unauthorized`, with no request |
//!
//! New tokens are `unsaved` until the store has them, and no caller gets them before. Their use would
//! spend the stored ones for good.

use std::time::Duration;

use tokio::time::Instant;

use crate::{
    base::error::{LoginError, Result},
    oauth::{client::signed_out, tokens::Tokens},
    session::stored::TokenSet,
};

/// A token is replaced this long before it expires, or after three quarters of a short life.
const MARGIN: Duration = Duration::from_secs(30);
/// How long the homeserver's word on the account is taken to hold.
const RESTRICTION_HOLDS: Duration = Duration::from_secs(30);

#[derive(Clone, PartialEq, Eq)]
pub(super) enum Status {
    Good,
    Refused,
    Restricted { error: LoginError, since: Instant },
    InDoubt,
    Revoked,
}

pub(super) struct State {
    pub(super) saved: TokenSet,
    pub(super) unsaved: Option<TokenSet>,
    pub(super) status: Status,
    /// Counts the rounds of refreshing and saving, so that callers who waited for one share its outcome.
    pub(super) rounds: u64,
    pub(super) last_outcome: Result<()>,
    pub(super) has_reached_server: bool,
    /// The app's last call was to sign out, so it may have deleted the stored value.
    pub(super) is_signing_out: bool,
    /// The ID of the last claim that this object wrote to a shared store.
    pub(super) own_claim: Option<String>,
}

impl State {
    pub(super) fn new(saved: TokenSet) -> Self {
        Self {
            saved,
            unsaved: None,
            status: Status::Good,
            rounds: 0,
            last_outcome: Ok(()),
            has_reached_server: false,
            is_signing_out: false,
            own_claim: None,
        }
    }

    pub(super) fn newest(&self) -> &TokenSet {
        self.unsaved.as_ref().unwrap_or(&self.saved)
    }

    pub(super) fn is_current(&self, access_token: &str) -> bool {
        *self.newest().tokens.access_token == access_token
    }

    /// Takes note of a 401. Fails with what is known without a request.
    pub(super) fn admit(&mut self, refused_token: Option<&str>) -> Result<()> {
        let is_refused = refused_token.is_some_and(|token| self.is_current(token));
        match &self.status {
            Status::Revoked => return Err(signed_out()),
            Status::Restricted { error, since }
                if (is_refused || self.is_due()) && since.elapsed() < RESTRICTION_HOLDS =>
            {
                return Err(error.clone());
            }
            Status::Good | Status::Restricted { .. } if is_refused => self.status = Status::Refused,
            _ => {}
        }
        Ok(())
    }

    pub(super) fn is_due(&self) -> bool {
        let Tokens { refresh_token, lifetime, issued, .. } = &self.newest().tokens;
        // With no way to refresh, the server's word on the token is better than our clock's.
        refresh_token.is_some()
            && lifetime.is_some_and(|lifetime| {
                issued.age().is_none_or(|age| age >= lifetime - MARGIN.min(lifetime / 4))
            })
    }

    pub(super) fn needs_refresh(&self) -> bool {
        matches!(self.status, Status::Refused | Status::InDoubt) || self.is_due()
    }

    pub(super) fn needs_work(&self) -> bool {
        self.unsaved.is_some() || self.needs_refresh()
    }

    pub(super) fn mark_saved(&mut self) {
        if let Some(unsaved) = self.unsaved.take() {
            self.saved = unsaved;
        }
    }

    /// What another process has stored wins over all that this one holds.
    pub(super) fn take_over(&mut self, stored: &TokenSet) {
        if self.unsaved.as_ref().is_some_and(|unsaved| unsaved.has_tokens_of(stored)) {
            self.mark_saved();
        } else if !self.saved.has_tokens_of(stored) {
            (self.saved, self.unsaved, self.status) = (stored.clone(), None, Status::Good);
        }
    }
}
