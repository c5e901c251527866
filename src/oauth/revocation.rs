//! Ending tokens that are known to be live.
//!
//! A server acknowledges the revocation of a spent or unknown token as well, and ends nothing. So only
//! the caller's knowledge that the tokens were live makes the acknowledgement evidence.

use std::{pin::pin, time::Duration};

use tokio::time::{Instant, sleep, timeout};
use url::Url;

use crate::{
    address::url::under,
    base::{
        encoding::object,
        error::{LoginError, Result, error},
    },
    homeserver::{api::whoami_request, refusal::Refusal},
    http::{client::Http, request::Request, response::Response},
    oauth::{client::OauthClient, tokens::Tokens},
};

/// How long revocation gets alone, before `/logout` is tried beside it.
const REVOCATION_HEAD_START: Duration = Duration::from_secs(1);
/// Synapse takes a revoked token until Matrix Authentication Service's job has removed the device.
const REMOVAL_TIMEOUT: Duration = Duration::from_secs(10);

/// Why tokens may still be live.
pub(crate) enum NotEnded {
    /// The server could not be asked. Another try may work.
    NoAnswer(LoginError),
    /// The server will not end them.
    Refused(LoginError),
    /// The server agreed, and yet the homeserver does not refuse the access token.
    StillAccepted(LoginError),
}

impl NotEnded {
    pub(crate) fn into_error(self) -> LoginError {
        let (Self::NoAnswer(error) | Self::Refused(error) | Self::StillAccepted(error)) = self;
        error
    }

    fn in_reply(response: &Response) -> Self {
        let is_own_word = response.error_code().is_some() && response.status < 500;
        if is_own_word || matches!(response.status, 404 | 405 | 501) {
            return Self::Refused(response.unusable());
        }
        Self::NoAnswer(response.unusable())
    }
}

pub(crate) type Ended = Result<(), NotEnded>;

impl OauthClient {
    /// For a login's fresh tokens. `Ok` means that they are dead.
    pub(crate) async fn revoke(&self, http: &Http, tokens: &Tokens) -> Result<()> {
        self.end_live_tokens(http, tokens, Ok(())).await.map_err(NotEnded::into_error)
    }

    /// `if_silent` is the verdict if the revocation is acknowledged and the homeserver gives no answer.
    pub(crate) async fn end_live_tokens(
        &self,
        http: &Http,
        tokens: &Tokens,
        if_silent: Ended,
    ) -> Ended {
        self.ask_to_end(http, tokens).await?;
        if !tokens.is_bearer {
            return Ok(());
        }
        let verdict = self.wait_for_refusal(http, tokens, REMOVAL_TIMEOUT, if_silent).await;
        if verdict.is_ok() {
            return verdict;
        }
        // Something in front of the revocation endpoint may have answered in its place.
        let _ = self.log_out(http, tokens).await;
        self.wait_for_refusal(http, tokens, Duration::ZERO, verdict).await
    }

    /// Succeeds as soon as either way does. Neither works everywhere: Synapse with Matrix
    /// Authentication Service has no `/logout` for these tokens.
    pub(crate) async fn ask_to_end(&self, http: &Http, tokens: &Tokens) -> Ended {
        let mut log_out = pin!(self.log_out(http, tokens));
        let Some(endpoint) = &self.revocation_endpoint else { return log_out.await };
        let mut revocation = pin!(self.revoke_both(http, endpoint, tokens));
        let revoked = match timeout(REVOCATION_HEAD_START, &mut revocation).await {
            Ok(revoked) => revoked,
            Err(_) => tokio::select! {
                revoked = &mut revocation => revoked,
                logged_out = &mut log_out => {
                    return if logged_out.is_ok() { logged_out } else { revocation.await };
                }
            },
        };
        let Err(not_revoked) = revoked else { return Ok(()) };
        log_out.await.map_err(|not_logged_out| match (not_revoked, not_logged_out) {
            (NotEnded::Refused(_), passing @ NotEnded::NoAnswer(_)) => passing,
            (not_revoked, _) => not_revoked,
        })
    }

    /// RFC 7009 lets a server keep either token alive when only the other is revoked.
    async fn revoke_both(&self, http: &Http, endpoint: &Url, tokens: &Tokens) -> Ended {
        let revoke = async |token: Option<&str>, kind| {
            let Some(token) = token else { return Ok(()) };
            let form = [("token", token), ("token_type_hint", kind), ("client_id", &self.id)];
            let request = Request::new("POST", endpoint.clone(), "revocation").form(&form);
            acknowledgement(&http.send(request).await.map_err(NotEnded::NoAnswer)?)
        };
        let (refresh, access) = tokio::join!(
            revoke(tokens.refresh_token.as_ref().map(|token| token.as_str()), "refresh_token"),
            revoke(Some(&tokens.access_token), "access_token"),
        );
        refresh.and(access)
    }

    async fn log_out(&self, http: &Http, tokens: &Tokens) -> Ended {
        let url = under(&self.homeserver, "_matrix/client/v3/logout");
        let request = Request::new("POST", url, "logout").bearer(&tokens.access_token);
        let sent = http.send(request.json(object([]))).await;
        acknowledgement(&sent.map_err(NotEnded::NoAnswer)?)
    }

    /// Only the homeserver's own answer changes the `verdict` so far.
    async fn wait_for_refusal(
        &self,
        http: &Http,
        tokens: &Tokens,
        patience: Duration,
        mut verdict: Ended,
    ) -> Ended {
        let started = Instant::now();
        loop {
            let request = whoami_request(&self.homeserver).bearer(&tokens.access_token);
            let mut retry = http.retry().until(started + patience);
            let Ok(response) = http.send_with(&mut retry, request).await else { return verdict };
            match Refusal::in_reply(&response) {
                Some(Refusal::Token(_) | Refusal::Deactivated(_)) => return Ok(()),
                None if !response.is_success() => return verdict,
                Some(Refusal::Account(_)) | None => {}
            }
            let sentence = "The server took the revocation, but does not refuse the token.";
            verdict = Err(NotEnded::StillAccepted(response.blame(error!(Server, sentence))));
            if started.elapsed() >= patience {
                return verdict;
            }
            sleep(started.elapsed().max(Duration::from_millis(100)).min(patience / 5)).await;
        }
    }
}

fn acknowledgement(response: &Response) -> Ended {
    match response.error_code() {
        // Continuwuity's word for a token that has ended, as one does with its twin.
        Some("invalid_grant") => Ok(()),
        None if response.is_success() && !response.is_foreign() => Ok(()),
        _ => Err(NotEnded::in_reply(response)),
    }
}
