//! Replacing the tokens, while no other caller or process may.

use std::time::Duration;

use tokio::time::timeout;

use crate::{
    address::url::host_of,
    base::{
        error::{LoginError, Result},
        runtime::alongside,
    },
    http::client::Http,
    oauth::{
        client::signed_out,
        refresh::{Refresh, Refreshed, TokenOwner},
    },
    session::{inner::Inner, shared::Shared, state::Status, stored::TokenSet},
};

/// A slow store must not hold up a repeat, which has only seconds to arrive.
const LOOK_TIMEOUT: Duration = Duration::from_millis(500);

/// A session whose turn it is, with its claim on a shared store.
pub(super) struct Turn<'a> {
    pub(super) inner: &'a Inner,
    pub(super) shared: Option<Shared<'a>>,
    pub(super) http: Http,
}

pub(super) enum NewTokens {
    /// They are unsaved.
    Issued,
    /// Another process has replaced the tokens, or deleted them.
    InTheStore,
    Refused(LoginError),
}

impl Turn<'_> {
    pub(super) async fn keeping_the_claim<T>(&self, work: impl Future<Output = T>) -> T {
        match self.shared {
            Some(shared) => alongside(work, shared.keep_claim()).await,
            None => work.await,
        }
    }

    pub(super) async fn refresh(&self) -> Result<NewTokens> {
        let outcome = self.try_each_refresh_token().await;
        self.note_failure(None);
        outcome
    }

    async fn try_each_refresh_token(&self) -> Result<NewTokens> {
        let client = &self.inner.identity.client;
        let (old, status_before) = {
            let mut state = self.inner.state();
            (state.newest().clone(), std::mem::replace(&mut state.status, Status::InDoubt))
        };
        let mut refusal = signed_out().at_host(host_of(&client.token_endpoint));
        let mut may_be_spent = false;
        // A request that we gave up on may arrive late, and replace the tokens from its retry with
        // a pair that nobody gets. The refresh token before them then still works.
        for token in [old.tokens.refresh_token, old.previous_refresh_token].into_iter().flatten() {
            let refresh = Refresh::new(client, &self.http, self, &token);
            let refreshed = refresh.run().await;
            may_be_spent |= refresh.may_have_spent_unseen();
            match refreshed {
                Refreshed::Granted(mut tokens) => {
                    // A server that sends no new refresh token means the old one to be used again.
                    let next = tokens.refresh_token.get_or_insert_with(|| token.clone());
                    let previous_refresh_token = (*next != token).then_some(token);
                    let mut state = self.inner.state();
                    state.unsaved = Some(TokenSet { tokens, previous_refresh_token });
                    (state.status, state.has_reached_server) = (Status::Good, true);
                    return Ok(NewTokens::Issued);
                }
                Refreshed::NotNeeded => return Ok(NewTokens::InTheStore),
                Refreshed::Refused(error) => refusal = error,
                Refreshed::Restricted(error)
                    if may_be_spent || status_before == Status::InDoubt =>
                {
                    return Err(error);
                }
                Refreshed::Restricted(error) => return Err(self.restrict(error)),
                Refreshed::Failed(failure) => {
                    if !may_be_spent {
                        self.inner.state().status = status_before;
                    }
                    return Err(failure.error);
                }
            }
            if let Some(shared) = self.shared
                && shared.has_moved_on().await?
            {
                return Ok(NewTokens::InTheStore);
            }
        }
        self.inner.state().status = Status::Refused;
        if may_be_spent || status_before == Status::InDoubt {
            refusal = refusal.with_stray_device(Some(self.inner.identity.device_id.clone()));
        }
        Ok(NewTokens::Refused(refusal))
    }
}

impl TokenOwner for Turn<'_> {
    async fn still_needs_refresh(&self) -> bool {
        let Some(shared) = self.shared else { return true };
        !matches!(timeout(LOOK_TIMEOUT, shared.has_moved_on()).await, Ok(Ok(true)))
    }

    fn note_failure(&self, failure: Option<LoginError>) {
        self.inner.failure.send_replace(failure);
    }
}
