//! Keeping a session's access token valid.
//!
//! A refresh spends the stored refresh token, but servers take it again until its successors are
//! used. So new tokens go to the app's store before any use, and a crash in between loses nothing.

use std::{
    sync::{Arc, Mutex},
    time::Duration,
};

use tokio::time::timeout;
use zeroize::Zeroizing;

use crate::{
    address::url::host_of,
    base::{
        callback::ask_app,
        error::{LoginError, Result},
        log::Log,
        runtime::{self, lock},
    },
    http::{client::Http, settings::HttpSettings},
    oauth::{client::signed_out, tokens::Tokens},
    session::{
        store::SessionStore,
        stored::{self, Identity, TokenSet},
    },
};

/// A token is replaced this long before it expires, or after three quarters of a short life.
const MARGIN: Duration = Duration::from_secs(30);
/// How long signing out waits for a refresh that is under way.
const SIGN_OUT_PATIENCE: Duration = Duration::from_secs(12);

pub(super) struct Keeper {
    pub(super) identity: Identity,
    /// Kept in place of an HTTP client, which would keep its connections open.
    settings: HttpSettings,
    state: Mutex<State>,
    /// Held while tokens are being replaced or revoked.
    turn: tokio::sync::Mutex<()>,
}

struct State {
    saved: TokenSet,
    unsaved: Option<TokenSet>,
    /// The access token was refused, or a refresh or a revocation may have ended it.
    is_in_doubt: bool,
    /// Counts the rounds of refreshing and saving that have ended, so that callers who waited for one share its outcome.
    rounds: u64,
    last_outcome: Result<()>,
}

impl State {
    fn newest(&self) -> &TokenSet {
        self.unsaved.as_ref().unwrap_or(&self.saved)
    }

    fn needs_refresh(&self) -> bool {
        let Tokens { refresh_token, lifetime, issued, .. } = &self.newest().tokens;
        let is_due = lifetime.is_some_and(|lifetime| {
            issued.age().is_none_or(|age| age >= lifetime - MARGIN.min(lifetime / 4))
        });
        // With no way to refresh, the server's word on the token is better than our clock's.
        self.is_in_doubt || is_due && refresh_token.is_some()
    }
}

impl Keeper {
    pub(super) fn new(identity: Identity, saved: TokenSet, settings: HttpSettings) -> Arc<Self> {
        let state =
            State { saved, unsaved: None, is_in_doubt: false, rounds: 0, last_outcome: Ok(()) };
        Arc::new(Self { identity, settings, state: Mutex::new(state), turn: Default::default() })
    }

    pub(super) fn tokens(&self) -> Tokens {
        lock(&self.state).saved.tokens.clone()
    }

    pub(super) fn to_stored(&self) -> Vec<u8> {
        stored::encode(&self.identity, lock(&self.state).newest())
    }

    pub(super) fn http(&self) -> Result<Http> {
        Http::new(self.settings.clone(), Log::default())
    }

    pub(super) async fn valid_access_token(
        self: &Arc<Self>,
        store: Arc<dyn SessionStore>,
        refused: Option<Zeroizing<String>>,
    ) -> Result<String> {
        let rounds_seen = {
            let mut state = lock(&self.state);
            let is_refused = refused.as_ref() == Some(&state.saved.tokens.access_token);
            state.is_in_doubt |= is_refused && state.unsaved.is_none();
            if state.unsaved.is_none() && !state.needs_refresh() {
                return Ok(state.saved.tokens.access_token.to_string());
            }
            state.rounds
        };
        // A caller that is cancelled must not stop a refresh between its reply and the store.
        let keeper = Arc::clone(self);
        runtime::start(Box::pin(async move { keeper.refresh_once(store, rounds_seen).await }))
            .await?;
        Ok(self.tokens().access_token.to_string())
    }

    async fn refresh_once(&self, store: Arc<dyn SessionStore>, rounds_seen: u64) -> Result<()> {
        let _turn = self.turn.lock().await;
        if lock(&self.state).rounds == rounds_seen {
            let outcome = self.refresh_and_save(store.as_ref()).await;
            let mut state = lock(&self.state);
            (state.rounds, state.last_outcome) = (rounds_seen + 1, outcome);
        }
        lock(&self.state).last_outcome.clone()
    }

    async fn refresh_and_save(&self, store: &dyn SessionStore) -> Result<()> {
        // Using tokens that a failed store never got would spend the ones that it has.
        self.save(store).await?;
        if lock(&self.state).needs_refresh() {
            self.refresh().await?;
        }
        self.save(store).await
    }

    async fn save(&self, store: &dyn SessionStore) -> Result<()> {
        let Some(unsaved) = lock(&self.state).unsaved.clone() else { return Ok(()) };
        ask_app("save", store.save(stored::encode(&self.identity, &unsaved))).await?;
        let mut state = lock(&self.state);
        (state.saved, state.unsaved) = (unsaved, None);
        Ok(())
    }

    async fn refresh(&self) -> Result<()> {
        let (http, client) = (self.http()?, &self.identity.client);
        let old = lock(&self.state).newest().clone();
        lock(&self.state).is_in_doubt = true;
        // A request that we gave up on may arrive late, and replace the tokens from its retry with
        // a pair that nobody gets. The refresh token before them then still works.
        for token in [old.tokens.refresh_token, old.previous_refresh_token].into_iter().flatten() {
            let mut tokens = match client.refresh(&http, &token).await {
                Err(LoginError::Unauthorized { .. }) => continue,
                outcome => outcome?,
            };
            // A server that sends no new refresh token means the old one to be used again.
            let is_replaced = *tokens.refresh_token.get_or_insert_with(|| token.clone()) != token;
            let previous_refresh_token = is_replaced.then_some(token);
            let mut state = lock(&self.state);
            state.unsaved = Some(TokenSet { tokens, previous_refresh_token });
            state.is_in_doubt = false;
            return Ok(());
        }
        Err(signed_out().at_host(host_of(&client.token_endpoint)))
    }

    pub(super) async fn revoke(&self) -> Result<()> {
        // A store that hangs must not keep the person from signing out.
        let _turn = timeout(SIGN_OUT_PATIENCE, self.turn.lock()).await;
        // Matrix Authentication Service answers 200 to a spent or expired token, and revokes nothing.
        let needs_refresh = lock(&self.state).needs_refresh();
        let refreshed = if needs_refresh { self.refresh().await } else { Ok(()) };
        let tokens = lock(&self.state).newest().tokens.clone();
        self.identity.client.revoke(&self.http()?, &tokens).await?;
        let mut state = lock(&self.state);
        (state.unsaved, state.is_in_doubt) = (None, true);
        match refreshed {
            Err(LoginError::Unauthorized { .. }) => Ok(()),
            // After a refresh that failed, the tokens that were revoked may not have been the newest.
            outcome => outcome,
        }
    }
}
