//! Giving callers a valid access token. `state.rs` shows when that takes a round of work.

use std::{sync::Arc, time::Duration};

use tokio::time::{Instant, timeout};
use zeroize::Zeroizing;

use crate::{
    address::url::host_of,
    base::{
        error::{LoginError, Result, error},
        runtime::{self, boxed},
    },
    homeserver::{api::whoami_request, refusal::Refusal},
    http::retry::FIRST_TIMEOUT,
    session::{
        inner::{Caller, Inner, Work},
        shared::{Claimed, Shared, no_longer_stored},
        state::Status,
        store::Store,
        turn::{NewTokens, Turn},
    },
};

type RefusedToken = Option<Zeroizing<String>>;

impl Inner {
    pub(super) async fn valid_access_token(
        self: &Arc<Self>,
        store: Store,
        mut refused: RefusedToken,
        patience: Duration,
    ) -> Result<String> {
        let (needs_work, rounds_seen) = {
            let mut state = self.state();
            state.is_signing_out = false;
            // Any other token is an old one, or one that another process has stored.
            let current = refused.take_if(|token| state.is_current(token));
            state.admit(current.as_deref().map(String::as_str))?;
            (state.needs_work(), state.rounds)
        };
        if needs_work || self.is_behind(&store).await? {
            let work: Work = Box::new(move |inner, caller| {
                boxed(
                    async move { inner.join_or_run_round(store, refused, rounds_seen, caller).await },
                )
            });
            self.in_turn(patience, work).await?;
        }
        Ok(self.state().saved.tokens.access_token.to_string())
    }

    /// A store that cannot be read is no reason to withhold a good token.
    async fn is_behind(self: &Arc<Self>, store: &Store) -> Result<bool> {
        let Store::Shared(store) = store else { return Ok(false) };
        let (inner, store) = (Arc::clone(self), Arc::clone(store));
        runtime::run(async move {
            Ok(Shared::new(&inner, store.as_ref()).is_unchanged().await == Ok(false))
        })
        .await
    }

    async fn join_or_run_round(
        self: &Arc<Self>,
        store: Store,
        refused: RefusedToken,
        rounds_seen: u64,
        caller: Caller,
    ) -> Result<()> {
        let refused = refused.as_deref().map(String::as_str);
        {
            let mut state = self.state();
            state.admit(refused)?;
            if state.rounds != rounds_seen {
                state.last_outcome.clone()?;
                if state.status == Status::Good && state.unsaved.is_none() {
                    return Ok(());
                }
            }
        }
        let outcome = self.round(&store, refused, &caller).await;
        let has_unsaved = {
            let mut state = self.state();
            (state.rounds, state.last_outcome) = (state.rounds + 1, outcome.clone());
            state.unsaved.is_some()
        };
        if has_unsaved {
            self.keep_trying_to_save(store);
        }
        outcome
    }

    async fn round(
        self: &Arc<Self>,
        store: &Store,
        refused: Option<&str>,
        caller: &Caller,
    ) -> Result<()> {
        let shared = store.shared().map(|store| Shared::new(self, store));
        // A refresh with tokens that the store never got would spend the ones that it has.
        if let Some(shared) = shared {
            let needs_work = || {
                let mut state = self.state();
                state.admit(refused).map(|()| state.needs_work())
            };
            match shared.claim(needs_work).await? {
                Claimed::Yes => {}
                Claimed::NotNeeded => return Ok(()),
                Claimed::SignedOut => return Err(no_longer_stored()),
            }
        } else {
            self.save(store).await?;
        }
        if !self.state().needs_refresh() {
            return self.save(store).await;
        }

        let turn = Turn { inner: self, shared, http: self.http()? };
        let refreshed = turn.keeping_the_claim(turn.refresh_if_it_can_help()).await;
        // A save that nobody waits for must not bring back a value that the app has deleted.
        if shared.is_none() && caller.has_left() && self.state().is_signing_out {
            return Ok(());
        }
        let saved = self.save(store).await;
        match refreshed.and_then(|cause| saved.map(|()| cause))? {
            Cause::UnexplainedRefusal => turn.check_new_token().await,
            Cause::Ordinary => Ok(()),
        }
    }
}

/// Why the tokens were replaced.
enum Cause {
    Ordinary,
    /// The homeserver refused a token that should have been good.
    UnexplainedRefusal,
}

impl Turn<'_> {
    /// The app does not say why its token was refused, so the homeserver is asked.
    async fn refresh_if_it_can_help(&self) -> Result<Cause> {
        let is_refused_early = {
            let state = self.inner.state();
            state.status == Status::Refused && !state.is_due()
        };
        let refusal = if is_refused_early { self.refusal_of_token().await? } else { None };
        let cause = match refusal {
            Some(Refusal::Account(error) | Refusal::Deactivated(error)) => {
                return Err(self.restrict(error));
            }
            Some(Refusal::Token(_)) => Cause::UnexplainedRefusal,
            None => Cause::Ordinary,
        };
        match self.refresh().await? {
            NewTokens::Issued => Ok(cause),
            NewTokens::InTheStore => Ok(Cause::Ordinary),
            NewTokens::Refused(error) => Err(error),
        }
    }

    /// Matrix Authentication Service refreshes a locked user's tokens, and Synapse calls each unknown.
    async fn check_new_token(&self) -> Result<()> {
        let error = match self.refusal_of_token().await? {
            None => return Ok(()),
            Some(Refusal::Account(error) | Refusal::Deactivated(error)) => error,
            // Another process may have replaced it already.
            Some(Refusal::Token(_)) if self.is_overtaken().await => return Ok(()),
            Some(Refusal::Token(_)) => {
                let sentence =
                    "The homeserver refuses even a new token. The account may be locked.";
                let host = host_of(&self.inner.identity.client.homeserver);
                error!(Server, sentence).because("account_unavailable").at_host(host)
            }
        };
        Err(self.restrict(error))
    }

    async fn is_overtaken(&self) -> bool {
        let Some(shared) = self.shared else { return false };
        shared.is_unchanged().await == Ok(false)
    }

    /// One attempt, since the refresh can do without the answer.
    async fn refusal_of_token(&self) -> Result<Option<Refusal>> {
        let token = self.inner.state().saved.tokens.access_token.clone();
        let request = whoami_request(&self.inner.identity.client.homeserver).bearer(&token);
        let attempt = timeout(FIRST_TIMEOUT, self.http.attempt(request, FIRST_TIMEOUT)).await;
        let response = match attempt {
            Ok(Ok(response)) => response,
            Ok(Err(bug @ LoginError::CallbackFailed { .. })) => return Err(bug),
            _ => return Ok(None),
        };
        self.inner.state().has_reached_server = true;
        Ok(Refusal::in_reply(&response))
    }

    pub(super) fn restrict(&self, error: LoginError) -> LoginError {
        self.inner.state().status =
            Status::Restricted { error: error.clone(), since: Instant::now() };
        error
    }
}
