//! Trading a refresh token for new tokens, on a network that may lose the reply.
//!
//! The first request that arrives spends the token. Matrix Authentication Service takes it again until
//! its successors are used, Continuwuity never does, and Tuwunel does for 15 s and then removes the
//! device. So no request is dropped for being slow, and none is repeated late beside an open one.
//!
//! | A request | Then |
//! |---|---|
//! | Is granted or refused | That is the result |
//! | Is silent for 12.5 s | It stays open, and goes again. Of two grants the later wins, as it may end the earlier |
//! | Gets no reply, or a busy one | It goes again for 40 s. After 15 s with no network, only once the server answers something harmless |
//! | Gets any other reply | It goes again only within 15 s of a request that may have spent the token |

use std::{pin::pin, sync::OnceLock, time::Duration};

use tokio::time::{Instant, sleep, timeout_at};

use crate::{
    address::url::parse_url,
    base::{
        error::{LoginError, Result},
        runtime::alongside,
    },
    homeserver::refusal::Refusal,
    http::{
        client::Http,
        outcome::{Outcome, left_no_trace},
        request::Request,
        response::Response,
        retry::{LATER_TIMEOUT, PATIENCE, backoff},
    },
    oauth::{
        client::{OauthClient, signed_out},
        server::issuer_metadata_request,
        tokens::{Moment, Tokens, check_token_type},
    },
};

/// How long Tuwunel takes a spent token.
pub(crate) const GRACE: Duration = Duration::from_secs(15);
/// The latest that a repeat can leave, connect, and still arrive within the grace.
const REPEAT_AFTER: Duration = Duration::from_millis(12_500);
/// How long a request stays open. Common proxies have given up by then.
const REPLY_TIMEOUT: Duration = Duration::from_secs(60);
/// How much slower than the first reply that to the repeat may be.
const REPLY_JITTER: Duration = Duration::from_secs(2);

/// Whoever owns the refresh token.
pub(crate) trait TokenOwner: Sync {
    /// Asked before each repeat: another process may have replaced the token meanwhile.
    fn still_needs_refresh(&self) -> impl Future<Output = bool> + Send;

    /// Told what is failing while the refresh goes on, and `None` when there is new hope.
    fn note_failure(&self, failure: Option<LoginError>);
}

pub(crate) enum Refreshed {
    Granted(Tokens),
    /// The OAuth server's own word that the token is dead.
    Refused(LoginError),
    /// The token is good, but the account may not use it now.
    Restricted(LoginError),
    /// The owner has newer tokens.
    NotNeeded,
    Failed(Failure),
}

pub(crate) struct Failure {
    pub(crate) error: LoginError,
    kind: FailureKind,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum FailureKind {
    NoReply,
    Busy,
    Other,
}

pub(crate) struct Refresh<'a, Owner> {
    client: &'a OauthClient,
    http: &'a Http,
    owner: &'a Owner,
    request: Request,
    /// When the first request left that may have spent the token unseen.
    spent_since: OnceLock<Instant>,
}

impl<'a, Owner: TokenOwner> Refresh<'a, Owner> {
    pub(crate) fn new(
        client: &'a OauthClient,
        http: &'a Http,
        owner: &'a Owner,
        token: &str,
    ) -> Self {
        let form =
            [("grant_type", "refresh_token"), ("refresh_token", token), ("client_id", &client.id)];
        let request = client.token_request(http, &form);
        Self { client, http, owner, request, spent_since: OnceLock::new() }
    }

    pub(crate) fn may_have_spent_unseen(&self) -> bool {
        self.spent_since.get().is_some()
    }

    pub(crate) async fn run(&self) -> Refreshed {
        let started = Instant::now();
        let mut end = started + PATIENCE;
        if let Some(error) = self.wait_beyond(end) {
            return Refreshed::Failed(Failure { error, kind: FailureKind::Busy });
        }
        let mut failures = 0;
        loop {
            let mut failure = match self.send_and_repeat_if_silent().await {
                Refreshed::Failed(failure) => failure,
                result => return result,
            };
            let limit = match failure.kind {
                FailureKind::Other => self.spent_since.get().map(|since| *since + GRACE),
                FailureKind::NoReply | FailureKind::Busy => Some(end),
            };
            let pause = backoff(failures + u32::from(failure.kind == FailureKind::Busy));
            failures += 1;
            if let Some(error) = self.wait_beyond(limit.unwrap_or(started)) {
                failure.error = error;
                return Refreshed::Failed(failure);
            }
            if limit.is_none_or(|limit| Instant::now() + pause > limit) {
                return Refreshed::Failed(failure);
            }
            if failure.kind != FailureKind::Busy {
                self.owner.note_failure(Some(failure.error.clone()));
            }
            sleep(pause).await;

            // Blind requests to the very end would leave the last of them with no follow-up.
            if failure.kind == FailureKind::NoReply
                && started.elapsed() > GRACE
                && self.reach_server().await.is_err()
            {
                if timeout_at(end, self.network_returns()).await.is_err() {
                    return Refreshed::Failed(failure);
                }
                end = end.max(Instant::now() + GRACE).min(started + REPLY_TIMEOUT);
            }
            if !self.owner.still_needs_refresh().await {
                return Refreshed::NotNeeded;
            }
        }
    }

    async fn send_and_repeat_if_silent(&self) -> Refreshed {
        if let Err(error) = self.http.keep_wait_before(&self.request).await {
            return Refreshed::Failed(Failure { error, kind: FailureKind::Busy });
        }
        self.owner.note_failure(None);
        let sent = Instant::now();
        // The grace that runs out first is that of the earliest request which may have arrived.
        let in_grace = |since: &Instant| sent + REPLY_JITTER < *since + REPEAT_AFTER;
        let since = self.spent_since.get().copied().filter(in_grace).unwrap_or(sent);
        let mut first = pin!(self.send(sent + REPLY_TIMEOUT));
        if let Ok(result) = timeout_at(since + REPEAT_AFTER, &mut first).await {
            return result;
        }

        self.spent_since.get_or_init(|| sent);
        let repeated = Instant::now();
        let mut repeat = pin!(self.repeat(since + GRACE, sent + REPLY_TIMEOUT));
        let both = async {
            tokio::select! {
                biased;
                result = &mut first => match result {
                    Refreshed::Granted(_) => {
                        let due = repeated + sent.elapsed() + REPLY_JITTER;
                        match timeout_at(due, &mut repeat).await {
                            Ok(later @ Refreshed::Granted(_)) => later,
                            _ => result,
                        }
                    }
                    _ => result.or(repeat.await),
                },
                result = &mut repeat => match &result {
                    Refreshed::Granted(_) => result,
                    // The repeat may be the one that arrived, and then needs its own follow-up in time.
                    Refreshed::Failed(Failure { kind: FailureKind::NoReply, .. }) => {
                        match timeout_at(repeated + REPEAT_AFTER - REPLY_JITTER, &mut first).await {
                            Ok(earlier) => earlier.or(result),
                            Err(_) => result,
                        }
                    }
                    _ => first.await.or(result),
                },
            }
        };
        // A slow server is worth the callers' wait. With no network, they should hear of it.
        let tell_if_offline = async { self.owner.note_failure(self.reach_server().await.err()) };
        alongside(both, tell_if_offline).await
    }

    /// Sends the request for as long as that cannot cost the device, whichever reply is still to come.
    async fn repeat(&self, grace_end: Instant, deadline: Instant) -> Refreshed {
        let pause = backoff(2);
        loop {
            if !self.owner.still_needs_refresh().await {
                return Refreshed::NotNeeded;
            }
            let result = self.send(deadline).await;
            let has_time = Instant::now() + pause * 2 < grace_end;
            if !matches!(result, Refreshed::Failed(_))
                || !has_time
                || self.wait_beyond(grace_end - pause).is_some()
            {
                return result;
            }
            sleep(pause).await;
        }
    }

    async fn send(&self, deadline: Instant) -> Refreshed {
        let (sent, issued) = (Instant::now(), Moment::now());
        let timeout = deadline.saturating_duration_since(sent);
        let attempt = self.http.attempt(self.request.clone(), timeout).await;
        let is_harmless = left_no_trace(&attempt);
        let (error, kind, is_harmless) = match Outcome::of(attempt) {
            Outcome::Answered(response) => match read_reply(&response) {
                Refreshed::Granted(tokens) => {
                    return Refreshed::Granted(Tokens { issued, ..tokens });
                }
                Refreshed::Failed(Failure { error, kind }) => (error, kind, is_harmless),
                result => return result,
            },
            Outcome::Busy(response) => (response.unusable(), FailureKind::Busy, is_harmless),
            Outcome::ServerFault(response) | Outcome::Foreign(response) => {
                (response.unusable(), FailureKind::Other, is_harmless)
            }
            // A transport does not say whether the connection broke before the request or after it.
            Outcome::NoReply(error) => (error, FailureKind::NoReply, false),
            Outcome::TlsFailed(error) | Outcome::Hopeless(error) => {
                (error, FailureKind::Other, true)
            }
        };
        if !is_harmless {
            self.spent_since.get_or_init(|| sent);
        }
        Refreshed::Failed(Failure { error, kind })
    }

    /// The error to end with, if the server has asked for a wait that lasts beyond the limit.
    fn wait_beyond(&self, limit: Instant) -> Option<LoginError> {
        let (left, error) = self.http.wait_before(&self.request)?;
        (Instant::now() + left > limit).then_some(error)
    }

    /// Asks for something public. Any answer shows that the network works.
    async fn reach_server(&self) -> Result<()> {
        let Some(issuer) = parse_url(&self.client.issuer) else { return Ok(()) };
        let request = issuer_metadata_request(&issuer);
        match Outcome::of(self.http.attempt(request, LATER_TIMEOUT).await) {
            Outcome::NoReply(error) => Err(error),
            _ => Ok(()),
        }
    }

    async fn network_returns(&self) {
        loop {
            sleep(backoff(u32::MAX)).await;
            if self.reach_server().await.is_ok() {
                return;
            }
        }
    }
}

impl Refreshed {
    /// Of two requests' results, the one that says more.
    fn or(self, other: Self) -> Self {
        match (&self, &other) {
            (Self::Granted(_), _) | (_, Self::Failed(_)) => self,
            _ => other,
        }
    }
}

fn read_reply(response: &Response) -> Refreshed {
    let error = match (Tokens::issued_in(response), Refusal::in_reply(response)) {
        (Some(tokens), _) => match check_token_type(response) {
            Ok(()) => return Refreshed::Granted(tokens),
            Err(error) => error,
        },
        (None, Some(Refusal::Deactivated(error))) => return Refreshed::Refused(error),
        (None, Some(Refusal::Account(error))) => return Refreshed::Restricted(error),
        (None, _) => match response.error_code() {
            Some("invalid_grant" | "invalid_client" | "unauthorized_client") => {
                return Refreshed::Refused(response.blame(signed_out()));
            }
            _ => response.unusable_field("access_token"),
        },
    };
    Refreshed::Failed(Failure { error, kind: FailureKind::Other })
}
