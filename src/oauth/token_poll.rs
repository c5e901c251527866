//! Polling for the token until the person has consented.

use std::{future::poll_fn, task::Poll as Readiness, time::Duration};

use tokio::time::{Instant, sleep_until};

use crate::{
    base::{
        encoding::Fields,
        error::{LoginError, Result, error},
        runtime::BoxFuture,
    },
    http::{
        client::Http,
        outcome::left_no_trace,
        response::Response,
        retry::{MAX_SERVER_INTERVAL, Next, is_timeout},
        waits::requested_wait,
    },
    oauth::{
        grant::Grant,
        poll_schedule::Schedule,
        tokens::{Tokens, check_token_type, seconds},
    },
};

/// The token is issued once, so its reply is waited for long after the next poll has left.
const REPLY_TIMEOUT: Duration = Duration::from_secs(45);

/// The status is no guide: Matrix Authentication Service uses 403, and others 200, 400, 428 or 429.
enum Poll {
    Issued(Tokens),
    Pending,
    SlowDown {
        asked: Duration,
    },
    Denied,
    Expired,
    /// The grant is unknown, which it also is once its token has been issued.
    Spent,
    /// No word on the grant.
    Other,
}

impl Poll {
    fn of(attempt: &Result<Response>) -> Self {
        let Ok(response) = attempt else { return Self::Other };
        if let Some(tokens) = Tokens::issued_in(response) {
            return Self::Issued(tokens);
        }
        match response.json.text("error") {
            Some("authorization_pending") => Self::Pending,
            Some("slow_down" | "temporarily_unavailable") if response.status < 500 => {
                Self::SlowDown {
                    asked: seconds(response.json.field("interval")).unwrap_or_default(),
                }
            }
            Some("access_denied" | "authorization_declined") => Self::Denied,
            Some("expired_token" | "code_expired" | "token_expired") => Self::Expired,
            Some("invalid_grant") => Self::Spent,
            _ => Self::Other,
        }
    }
}

/// It outlives a cancelled login, so that a token on its way can be revoked.
#[derive(Default)]
pub(crate) struct TokenPoll {
    /// Each with the time at which it left.
    in_flight: Vec<(Instant, BoxFuture<'static, Result<Response>>)>,
    issued: Option<Tokens>,
    /// A request went unanswered, and no later one has been told that nothing was issued.
    reply_lost_at: Option<Instant>,
}

impl TokenPoll {
    pub(crate) async fn run(&mut self, http: &Http, grant: &Grant) -> Result<Tokens> {
        let mut schedule = Schedule::new(grant);
        let mut retry = None;
        loop {
            let due = schedule.next_poll();
            let (left_at, attempt) = tokio::select! {
                biased;
                Some(reply) = self.next_reply() => reply,
                () = sleep_until(due.unwrap_or(grant.expiry)) => {
                    if due.is_none() {
                        return self.end_with(authorization_expired()).await;
                    }
                    let request = http.attempt(grant.token_request.clone(), REPLY_TIMEOUT);
                    self.in_flight.push((Instant::now(), request));
                    schedule.poll_left();
                    continue;
                }
            };
            let wait = attempt.as_ref().ok().and_then(requested_wait);
            // The schedule has already counted a silent poll as overdue.
            if !attempt.as_ref().is_err_and(is_timeout) {
                schedule.reply_came(wait);
            }

            match self.note(left_at, &attempt) {
                Poll::Issued(tokens) => return check_token_type(&attempt?).map(|()| tokens),
                Poll::Pending => retry = None,
                Poll::SlowDown { asked } => {
                    schedule.slow_down(asked);
                    retry = None;
                }
                Poll::Denied => return Err(declined()),
                Poll::Expired => return self.last_reply().await.ok_or_else(authorization_expired),
                Poll::Spent => return self.end_with(no_token_in(&attempt?)).await,
                // Too long for any other request, but the grant outlasts it.
                Poll::Other
                    if wait > Some(MAX_SERVER_INTERVAL) && schedule.next_poll().is_some() => {}
                Poll::Other => {
                    let attempts = retry.get_or_insert_with(|| http.retry().until(grant.expiry));
                    match attempts.judge(attempt)? {
                        Next::Use(response) => return Err(no_token_in(&response)),
                        Next::PauseAndTryAgain => attempts.pause().await,
                    }
                }
            }
        }
    }

    /// Waits for the replies that are still on their way, and gives their tokens if they can be used.
    pub(crate) async fn last_reply(&mut self) -> Option<Tokens> {
        while let Some((left_at, attempt)) = self.next_reply().await {
            if let Poll::Issued(tokens) = self.note(left_at, &attempt) {
                return check_token_type(&attempt.ok()?).ok().map(|()| tokens);
            }
        }
        None
    }

    /// Whether the server has issued a token, or may have.
    pub(crate) fn may_have_a_token(&self) -> bool {
        self.issued.is_some() || self.reply_lost_at.is_some() || !self.in_flight.is_empty()
    }

    /// Whatever was issued or is on its way, to be revoked.
    pub(crate) async fn issued(&mut self) -> Option<&Tokens> {
        if self.issued.is_none() {
            self.last_reply().await;
        }
        self.issued.as_ref()
    }

    /// No further poll can help, but an earlier one may still bring the token.
    async fn end_with(&mut self, error: LoginError) -> Result<Tokens> {
        let tokens = self.last_reply().await;
        tokens.ok_or_else(|| {
            if self.reply_lost_at.is_some() { token_lost_in_place_of(&error) } else { error }
        })
    }

    /// `None` if no request is in flight.
    async fn next_reply(&mut self) -> Option<(Instant, Result<Response>)> {
        poll_fn(|context| {
            for (index, (_, request)) in self.in_flight.iter_mut().enumerate() {
                if let Readiness::Ready(attempt) = request.as_mut().poll(context) {
                    return Readiness::Ready(Some((self.in_flight.remove(index).0, attempt)));
                }
            }
            if self.in_flight.is_empty() { Readiness::Ready(None) } else { Readiness::Pending }
        })
        .await
    }

    /// Keeps what a reply tells of the token.
    fn note(&mut self, left_at: Instant, attempt: &Result<Response>) -> Poll {
        let poll = Poll::of(attempt);
        match &poll {
            Poll::Issued(tokens) => self.issued = Some(tokens.clone()),
            Poll::Pending => {
                self.reply_lost_at.take_if(|lost_at| *lost_at <= left_at);
            }
            Poll::Denied => self.reply_lost_at = None,
            Poll::SlowDown { .. } | Poll::Expired | Poll::Spent => {}
            Poll::Other if left_no_trace(attempt) => {}
            Poll::Other => self.reply_lost_at = Some(Instant::now()),
        }
        poll
    }
}

fn no_token_in(response: &Response) -> LoginError {
    let is_garbled = response.is_success() && response.json.is_null();
    if is_garbled { response.blame(token_lost()) } else { response.unusable_field("access_token") }
}

pub(crate) fn declined() -> LoginError {
    error!(Declined, "The sign-in was denied in the browser.")
}

pub(crate) fn authorization_expired() -> LoginError {
    error!(AuthorizationExpired, "The sign-in was not approved in the browser in time.")
}

fn token_lost() -> LoginError {
    let sentence =
        "A reply that may have held the token was lost, and the server issues it only once.";
    error!(TokenLost, sentence)
}

/// It blames the same reply.
fn token_lost_in_place_of(error: &LoginError) -> LoginError {
    let mut lost = token_lost();
    lost.info_mut().host.clone_from(&error.info().host);
    lost.info_mut().http_status = error.info().http_status;
    lost
}
