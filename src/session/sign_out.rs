//! Signing out, and knowing whether it worked.
//!
//! Servers acknowledge the revocation of a spent token, and end nothing. So the tokens must first be
//! seen to be live.
//!
//! | The access token | A refresh | Then |
//! |---|---|---|
//! | Is accepted | | Revoke. If the homeserver still accepts it, start again with a refresh |
//! | Is refused, in doubt, or accepted on a separate OAuth server's earlier word | Is granted | Revoke the new tokens |
//! | The same | Is refused | The device is gone, or lives on with tokens that we lack: remove it from another device |
//! | The same | Gets no answer | Try again |

use std::sync::Arc;

use tokio::time::Instant;

use crate::{
    base::{
        encoding::Fields,
        error::{LoginError, Result, error},
        runtime::boxed,
    },
    homeserver::{api::whoami_request, refusal::Refusal},
    http::retry::FIRST_TIMEOUT,
    oauth::{
        revocation::{Ended, NotEnded},
        tokens::Tokens,
    },
    session::{
        inner::{Caller, Inner, Work, still_refreshing},
        shared::{Claimed, Shared},
        state::Status,
        store::SharedSessionStore,
        turn::{NewTokens, Turn},
    },
};

/// What the homeserver says of the access token.
enum Seen {
    Live,
    AccountGone,
    NotLive,
}

impl Inner {
    pub(super) async fn revoke(
        self: &Arc<Self>,
        store: Option<Arc<dyn SharedSessionStore>>,
    ) -> Result<()> {
        self.state().is_signing_out = true;
        self.late_save.cancel();
        let work: Work = Box::new(|inner, caller| {
            boxed(async move { inner.revoke_in_turn(store.as_deref(), &caller).await })
        });
        self.in_turn(self.usual_patience(), work).await
    }

    async fn revoke_in_turn(
        &self,
        store: Option<&dyn SharedSessionStore>,
        caller: &Caller,
    ) -> Result<()> {
        if self.state().status == Status::Revoked {
            return Ok(());
        }
        let mut shared = store.map(|store| Shared::new(self, store));
        if let Some(store) = shared
            && store.claim(|| Ok(true)).await? == Claimed::SignedOut
        {
            // Another process may have deleted the value without reaching the server.
            shared = None;
        }
        let turn = Turn { inner: self, shared, http: self.http()? };
        let outcome = turn.keeping_the_claim(turn.end_device(caller)).await;
        if outcome.is_ok() {
            // The claim stays, so that no other process hands out the dead token.
            let mut state = self.state();
            (state.unsaved, state.status, state.is_signing_out) = (None, Status::Revoked, true);
        } else if let Some(shared) = shared {
            let _ = shared.save_and_release().await;
        }
        outcome
    }
}

impl Turn<'_> {
    async fn end_device(&self, caller: &Caller) -> Result<()> {
        let mut ended = match self.ask_homeserver().await? {
            Seen::AccountGone => return Ok(()),
            Seen::Live if !self.may_be_cached() => self.end_live_tokens(Ok(())).await,
            Seen::Live | Seen::NotLive => {
                self.refresh_to_revoke(caller).await?;
                self.end_live_tokens(Ok(())).await
            }
        };
        if let Err(NotEnded::StillAccepted(_)) = ended {
            self.refresh_to_revoke(caller).await?;
            // An acknowledgement has been empty once, so it is no longer enough.
            ended = self.end_live_tokens(ended).await;
        }
        ended.map_err(|not_ended| match not_ended {
            NotEnded::NoAnswer(error) => error,
            NotEnded::StillAccepted(cause) | NotEnded::Refused(cause) => {
                self.remove_from_another_device(&cause)
            }
        })
    }

    /// Synapse takes a token for two minutes after a copy has replaced it at the OAuth server.
    fn may_be_cached(&self) -> bool {
        self.tokens().refresh_token.is_some() && !self.servers_share_an_origin()
    }

    fn servers_share_an_origin(&self) -> bool {
        let client = &self.inner.identity.client;
        client.homeserver.origin() == client.token_endpoint.origin()
    }

    async fn end_live_tokens(&self, if_silent: Ended) -> Ended {
        // Only a refresh settles a doubt.
        if self.tokens().refresh_token.is_some() {
            self.inner.state().status = Status::InDoubt;
        }
        self.inner.identity.client.end_live_tokens(&self.http, &self.tokens(), if_silent).await
    }

    async fn ask_homeserver(&self) -> Result<Seen> {
        if self.inner.state().status == Status::InDoubt {
            return Ok(Seen::NotLive);
        }
        let client = &self.inner.identity.client;
        let request = whoami_request(&client.homeserver).bearer(&self.tokens().access_token);
        let mut retry = self.http.retry().until(Instant::now() + FIRST_TIMEOUT);
        let response = match self.http.send_with(&mut retry, request).await {
            Ok(response) => response,
            // A refresh on a failing network could only lose the tokens that signing out needs.
            Err(error @ LoginError::Network { .. }) if self.servers_share_an_origin() => {
                return Err(error);
            }
            Err(bug @ LoginError::CallbackFailed { .. }) => return Err(bug),
            Err(_) => return Ok(Seen::NotLive),
        };
        Ok(match Refusal::in_reply(&response) {
            Some(Refusal::Deactivated(_)) => Seen::AccountGone,
            Some(Refusal::Account(_)) => Seen::Live,
            None if response.is_success() && response.json.text("user_id").is_some() => Seen::Live,
            Some(Refusal::Token(_)) | None => Seen::NotLive,
        })
    }

    /// Succeeds only with tokens that have just been issued.
    async fn refresh_to_revoke(&self, caller: &Caller) -> Result<()> {
        let error = match self.refresh().await {
            // The app was told of a failure, and may have gone on using the session.
            Ok(NewTokens::Issued) if caller.has_left() => return Err(still_refreshing()),
            Ok(NewTokens::Issued) => {
                if let Some(shared) = self.shared {
                    let _ = shared.save(true).await;
                }
                return Ok(());
            }
            Ok(NewTokens::InTheStore) => return Err(still_refreshing()),
            Ok(NewTokens::Refused(cause)) => self.remove_from_another_device(&cause),
            Err(error @ (LoginError::Network { .. } | LoginError::Tls { .. })) => {
                return Err(error);
            }
            Err(error) => error,
        };
        // It proves nothing, but may end the device, and the app may not try again.
        if !caller.has_left() {
            let _ = self.inner.identity.client.ask_to_end(&self.http, &self.tokens()).await;
        }
        Err(error)
    }

    fn tokens(&self) -> Tokens {
        self.inner.state().newest().tokens.clone()
    }

    fn remove_from_another_device(&self, cause: &LoginError) -> LoginError {
        let sentence = "This device cannot end its session, or cannot tell that it has ended.";
        let mut error = error!(Unauthorized, sentence).because("remove_from_another_device");
        let (info, cause) = (error.info_mut(), cause.info());
        (info.host, info.http_status) = (cause.host.clone(), cause.http_status);
        error.with_stray_device(Some(self.inner.identity.device_id.clone()))
    }
}
