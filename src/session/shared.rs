//! Taking turns with other processes, through a claim in the stored value.
//!
//! Every write is a compare-and-swap, so a late one changes nothing, and none revives a deleted value.
//!
//! | The store holds | A process that needs a token |
//! |---|---|
//! | No claim, or its own | Takes the stored tokens. To refresh them it writes a claim, and renews that each second |
//! | Another's claim | Waits for the tokens that will replace it |
//! | A claim that has not been renewed for 5 s | Refreshes at once: its holder was killed or suspended, and may have spent the token |
//! | Nothing, or another session | Is signed out |

use std::time::{Duration, SystemTime};

use tokio::time::{Instant, sleep, timeout};
use zeroize::Zeroizing;

use crate::{
    base::{
        callback::{CallbackError, ask_app},
        encoding::random_id,
        error::{LoginError, Result, error},
        runtime::BoxFuture,
    },
    http::retry::PATIENCE,
    oauth::refresh::GRACE,
    session::{
        inner::{Inner, still_refreshing},
        state::Status,
        store::{STORE_TIMEOUT, SharedSessionStore, store_timed_out},
        stored::{self, Claim, Stored, TokenSet, milliseconds_since_1970},
    },
};

const CLAIM_LAPSES_AFTER: Duration = Duration::from_secs(5);
const RENEWAL_INTERVAL: Duration = Duration::from_secs(1);
const POLL_INTERVAL: Duration = Duration::from_millis(200);
/// Only a process that takes over a claim writes beside its holder, so conflicts are few.
const MAX_CONFLICTS: usize = 5;

#[derive(Clone, Copy)]
pub(super) struct Shared<'a> {
    inner: &'a Inner,
    store: &'a dyn SharedSessionStore,
}

struct Loaded {
    value: Zeroizing<Vec<u8>>,
    tokens: TokenSet,
    claim: Option<Claim>,
}

/// What a process may do, once no other is at work on the tokens.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Claimed {
    Yes,
    NotNeeded,
    SignedOut,
}

impl<'a> Shared<'a> {
    pub(super) fn new(inner: &'a Inner, store: &'a dyn SharedSessionStore) -> Self {
        Self { inner, store }
    }

    /// Whether the store holds this object's tokens, and no other process is at work on them.
    pub(super) async fn is_unchanged(self) -> Result<bool> {
        let loaded = self.load().await?;
        Ok(loaded.is_some_and(|it| self.has_our_tokens(&it) && self.others_claim(&it).is_none()))
    }

    /// Whether another process has replaced the tokens, or deleted them.
    pub(super) async fn has_moved_on(self) -> Result<bool> {
        Ok(!self.load().await?.is_some_and(|loaded| self.has_our_tokens(&loaded)))
    }

    /// Takes over what is stored, once no other process is at work on it. Then claims it, if `is_needed`.
    pub(super) async fn claim(self, is_needed: impl Fn() -> Result<bool>) -> Result<Claimed> {
        let started = Instant::now();
        let mut watched: Option<(Claim, Instant)> = None;
        while started.elapsed() < PATIENCE {
            let Some(loaded) = self.catch_up().await? else { return Ok(Claimed::SignedOut) };
            // Unsaved tokens are what any holder of a claim is after.
            let has_unsaved = self.inner.state().unsaved.is_some();
            if let Some(claim) = self.others_claim(&loaded).filter(|_| !has_unsaved) {
                watched.take_if(|(seen, _)| seen != claim);
                let (_, since) = watched.get_or_insert_with(|| (claim.clone(), Instant::now()));
                // Beyond the grace there is no hurry, and a holder whose store failed may yet save.
                let is_urgent = (CLAIM_LAPSES_AFTER..GRACE).contains(&age_of(claim));
                if since.elapsed() < CLAIM_LAPSES_AFTER && !is_urgent {
                    sleep(POLL_INTERVAL).await;
                    continue;
                }
                self.inner.state().status = Status::InDoubt;
            }
            if !is_needed()? {
                return Ok(Claimed::NotNeeded);
            }
            let id = random_id(16)?;
            self.inner.state().own_claim = Some(id.clone());
            if self.write_newest(&loaded, Some(Claim { id, renewed_at_ms: now_ms() })).await? {
                return Ok(Claimed::Yes);
            }
            sleep(POLL_INTERVAL).await;
        }
        Err(still_refreshing())
    }

    /// Never ends. A renewal that fails only lets the claim lapse.
    pub(super) async fn keep_claim(self) {
        loop {
            sleep(RENEWAL_INTERVAL).await;
            // A call that hangs must not outlast the claim.
            let _ = timeout(CLAIM_LAPSES_AFTER / 2, self.renew_claim()).await;
        }
    }

    async fn renew_claim(self) -> Result<()> {
        if let Some(loaded) = self.load().await?
            && let Some(claim) = self.own_claim(&loaded)
        {
            self.replace(&loaded, &loaded.tokens, Some(renewed(claim))).await?;
        }
        Ok(())
    }

    /// A claim on tokens that are in doubt stays, to tell the next process so.
    pub(super) async fn save_and_release(self) -> Result<()> {
        let is_in_doubt = self.inner.state().status == Status::InDoubt;
        // A write that hangs must not hold the tokens back until another process takes over.
        let second_try = async {
            sleep(CLAIM_LAPSES_AFTER / 2).await;
            self.save(is_in_doubt).await
        };
        tokio::select! {
            biased;
            outcome = self.save(is_in_doubt) => outcome,
            Ok(()) = second_try => Ok(()),
        }
    }

    pub(super) async fn save(self, keeps_claim: bool) -> Result<()> {
        for _ in 0..MAX_CONFLICTS {
            let loaded = self.catch_up().await?.ok_or_else(no_longer_stored)?;
            let own_claim = self.own_claim(&loaded);
            let releases = own_claim.is_some() && !keeps_claim;
            let has_unsaved = self.inner.state().unsaved.is_some();
            let claim = own_claim.filter(|_| keeps_claim).map(renewed);
            if !has_unsaved && !releases || self.write_newest(&loaded, claim).await? {
                return Ok(());
            }
        }
        Err(error!(CallbackFailed, "The app's replace callback refuses the value that it loaded."))
    }

    /// Only in a turn: elsewhere, a slow load could bring back tokens that a turn has since replaced.
    async fn catch_up(self) -> Result<Option<Loaded>> {
        let loaded = self.load().await?;
        if let Some(loaded) = &loaded {
            self.inner.state().take_over(&loaded.tokens);
        }
        Ok(loaded)
    }

    async fn load(self) -> Result<Option<Loaded>> {
        let Some(value) = ask_store("load", self.store.load()).await? else { return Ok(None) };
        let value = Zeroizing::new(value);
        let Stored { identity, tokens, claim } = stored::decode(&value)?;
        let is_ours = identity.is_device_of(&self.inner.identity);
        Ok(is_ours.then_some(Loaded { value, tokens, claim }))
    }

    async fn write_newest(self, loaded: &Loaded, claim: Option<Claim>) -> Result<bool> {
        let newest = self.inner.state().newest().clone();
        let is_written = self.replace(loaded, &newest, claim).await?;
        if is_written {
            self.inner.state().mark_saved();
        }
        Ok(is_written)
    }

    async fn replace(self, old: &Loaded, tokens: &TokenSet, claim: Option<Claim>) -> Result<bool> {
        let value = stored::encode(&self.inner.identity, tokens, claim.as_ref());
        ask_store("replace", self.store.replace(old.value.to_vec(), value)).await
    }

    fn has_our_tokens(self, loaded: &Loaded) -> bool {
        self.inner.state().saved.has_tokens_of(&loaded.tokens)
    }

    fn own_claim(self, loaded: &Loaded) -> Option<&Claim> {
        loaded
            .claim
            .as_ref()
            .filter(|claim| self.inner.state().own_claim.as_ref() == Some(&claim.id))
    }

    fn others_claim(self, loaded: &Loaded) -> Option<&Claim> {
        loaded.claim.as_ref().filter(|_| self.own_claim(loaded).is_none())
    }
}

async fn ask_store<T>(method: &str, call: BoxFuture<'_, Result<T, CallbackError>>) -> Result<T> {
    timeout(STORE_TIMEOUT, ask_app(method, call)).await.map_err(|_| store_timed_out(method))?
}

pub(super) fn no_longer_stored() -> LoginError {
    error!(Unauthorized, "The shared store no longer holds this session, so it is signed out.")
}

/// It differs from the last, whatever the wall clock does.
fn renewed(claim: &Claim) -> Claim {
    Claim {
        id: claim.id.clone(),
        renewed_at_ms: now_ms().max(claim.renewed_at_ms.saturating_add(1)),
    }
}

fn age_of(claim: &Claim) -> Duration {
    Duration::from_millis(now_ms().saturating_sub(claim.renewed_at_ms))
}

fn now_ms() -> u64 {
    milliseconds_since_1970(SystemTime::now())
}
