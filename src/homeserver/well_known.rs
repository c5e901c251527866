//! What a server name's `/.well-known/matrix/client` says.

use std::time::Duration;

use tokio::time::Instant;
use url::Url;

use crate::{
    address::url::{host_of, parse_base_url, with_scheme},
    base::{
        encoding::{Fields, trim_blanks},
        error::{LoginError, Result},
        runtime::{BoxFuture, boxed},
    },
    http::{client::Http, probe::ProbeError, request::Request, response::Response, retry::Next},
};

/// How long a busy well-known is retried before the name itself is tried.
const HURRY: Duration = Duration::from_secs(2);

pub(super) enum WellKnown {
    Names(Url),
    /// The site answers 404.
    NotFound,
    /// There is none to go by, as on a site that gives its page for every path.
    Absent,
    /// It cannot be read. If the name itself is no homeserver either, this is the cause.
    Unusable(ProbeError),
    /// The site is busy, and we have stopped waiting for it.
    Unsettled,
}

impl WellKnown {
    fn in_reply(response: &Response) -> Self {
        let homeserver = response.json.field("m.homeserver");
        let base_url = homeserver.text("base_url").filter(|_| response.is_success());
        match base_url.and_then(|text| parse_base_url(&with_scheme(trim_blanks(text)))) {
            Some(url) => Self::Names(url),
            None if response.status == 404 => Self::NotFound,
            None if response.is_unserved() => Self::Absent,
            None => {
                let error = response.unusable_field("m.homeserver.base_url");
                let hint = "It has the content of /.well-known/matrix/server.";
                let failure = ProbeError::after_reply(response, error);
                Self::Unusable(match response.json.text("m.server") {
                    Some(_) => failure.map(|error| error.and_sentence(hint)),
                    None => failure,
                })
            }
        }
    }

    /// Says where the host at fault came from, as the person has never seen its name.
    pub(super) fn explain(&self, failure: ProbeError) -> ProbeError {
        let named_host = self.base_url().map(host_of);
        if named_host.is_none() || named_host != failure.error().info().host {
            return failure;
        }
        failure.map(|error| error.and_sentence("The server's well-known names this host."))
    }

    pub(super) fn base_url(&self) -> Option<&Url> {
        if let Self::Names(url) = self { Some(url) } else { None }
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Patience {
    /// The name itself is still to be tried.
    Hurried,
    Full,
}

/// Also gives the name's root, over the scheme that answered.
pub(super) fn fetch<'a>(
    http: &'a Http,
    root: &'a Url,
    patience: Patience,
) -> BoxFuture<'a, Result<(Url, WellKnown)>> {
    boxed(async move {
        let (started, mut retry) = (Instant::now(), http.retry());
        loop {
            let (root, attempt) = ask_over_either_scheme(http, root, retry.timeout()).await;
            if attempt.is_err()
                && !retry.has_failed()
                && let Some(url) = named_on_default_port(http, &root, retry.timeout()).await
            {
                return Ok((root, WellKnown::Names(url)));
            }
            let may_stop_waiting = patience == Patience::Hurried && attempt.is_ok();
            let next = match attempt {
                // An endless page, or a redirect that may not be followed.
                Err(error @ (LoginError::Server { .. } | LoginError::UnsafeUrl { .. })) => {
                    let error = error.and_sentence("The request was for the well-known.");
                    return Ok((root, WellKnown::Unusable(ProbeError::after_sending(error))));
                }
                // This may be a plain HTTP port that failed just now.
                Err(error @ LoginError::Tls { .. }) if http.allows_plain_http() => {
                    retry.network_failed(error)
                }
                attempt => retry.judge(attempt),
            };
            match next {
                Ok(Next::Use(response)) => return Ok((root, WellKnown::in_reply(&response))),
                _ if may_stop_waiting && (next.is_err() || started.elapsed() >= HURRY) => {
                    return Ok((root, WellKnown::Unsettled));
                }
                Ok(Next::PauseAndTryAgain) => retry.pause().await,
                Err(error) => return Err(error),
            }
        }
    })
}

/// The port in a server name is often that of federation alone. The specification looks on 443.
pub(super) async fn named_on_default_port(
    http: &Http,
    root: &Url,
    timeout: Duration,
) -> Option<Url> {
    let mut site = root.port().map(|_| root.clone())?;
    site.set_port(None).and(site.set_scheme("https")).ok()?;
    WellKnown::in_reply(&ask(http, &site, timeout).await.ok()?).base_url().cloned()
}

fn ask_over_either_scheme<'a>(
    http: &'a Http,
    root: &'a Url,
    timeout: Duration,
) -> BoxFuture<'a, (Url, Result<Response>)> {
    boxed(async move {
        let attempt = ask(http, root, timeout).await;
        let no_https = matches!(attempt, Err(LoginError::Tls { .. } | LoginError::Network { .. }));
        let mut plain = root.clone();
        if no_https
            && http.allows_plain_http()
            && plain.set_scheme("http").is_ok()
            && plain != *root
        {
            // 400 is what a TLS port says to plain HTTP.
            let reply = ask(http, &plain, timeout).await.ok().filter(|reply| reply.status != 400);
            if let Some(reply) = reply {
                return (plain, Ok(reply));
            }
        }
        (root.clone(), attempt)
    })
}

fn ask(http: &Http, root: &Url, timeout: Duration) -> BoxFuture<'static, Result<Response>> {
    let mut url = root.clone();
    url.set_path("/.well-known/matrix/client");
    http.attempt(Request::public(url, "well-known"), timeout)
}
