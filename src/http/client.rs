//! Sending a request: through which transport, within which limits, and after which redirects.

use std::{
    sync::{Arc, Mutex},
    time::Duration,
};

use tokio::{
    sync::watch,
    time::{Instant, sleep, timeout},
};
use url::Url;

#[cfg(feature = "reqwest")]
use crate::http::built_in::BuiltInTransport;
use crate::{
    address::url::{check_url, host_of, resolve_location},
    base::{
        callback::call_app,
        error::{LoginError, Result, error},
        log::Log,
        runtime::{self, BoxFuture, boxed, lock},
    },
    http::{
        health::Health,
        request::{Redirects, Request, fits_in_header},
        response::Response,
        retry::{MAX_SERVER_INTERVAL, Next, Retry},
        settings::HttpSettings,
        transport::{HttpRequest, HttpResponse, HttpTransport, TransportError},
        waits::Waits,
    },
};

const MAX_REDIRECTS: usize = 5;

type Sent = Result<Arc<HttpResponse>, TransportError>;

/// Whether this build has its own HTTPS client. The slim packages use the platform's instead.
#[uniffi::export]
pub fn has_built_in_client() -> bool {
    cfg!(feature = "reqwest")
}

#[derive(Clone)]
pub(crate) struct Http(Arc<Shared>);

struct Shared {
    transport: Arc<dyn HttpTransport>,
    settings: HttpSettings,
    log: Log,
    health: Arc<Mutex<Health>>,
    waits: Waits,
    /// Dropping this ends the reads that nobody waits for.
    alive: watch::Sender<()>,
}

impl Http {
    pub(crate) fn new(settings: HttpSettings, log: Log) -> Result<Self> {
        Self::with(settings, log, Waits::default())
    }

    /// For one call of many, all of which keep the waits that servers ask of any.
    pub(crate) fn keeping(waits: Waits, settings: HttpSettings) -> Result<Self> {
        Self::with(settings, Log::default(), waits)
    }

    fn with(settings: HttpSettings, log: Log, waits: Waits) -> Result<Self> {
        let transport = choose_transport(&settings)?;
        let (health, alive) = Default::default();
        Ok(Self(Arc::new(Shared { transport, settings, log, health, waits, alive })))
    }

    pub(crate) fn allows_plain_http(&self) -> bool {
        self.0.settings.allow_plain_http
    }

    pub(crate) fn check_url(&self, url: &Url) -> Result<()> {
        check_url(url, self.allows_plain_http())
    }

    /// Only the account's OAuth server is told the device's model.
    pub(crate) fn naming_the_device(&self, request: Request) -> Request {
        request.header("user-agent", &self.0.settings.user_agent_naming_the_device())
    }

    pub(crate) fn retry(&self) -> Retry {
        Retry::new(Arc::clone(&self.0.health))
    }

    pub(crate) fn keep_trying_until(&self, rendezvous_end: Instant) {
        lock(&self.0.health).rendezvous_end = Some(rendezvous_end);
    }

    /// The error of a request that has been holding the login up.
    pub(crate) fn lasting_failure(&self) -> Option<LoginError> {
        lock(&self.0.health).lasting_failure()
    }

    /// What is left of a wait that the server has asked for, and the error for a caller that cannot wait.
    pub(crate) fn wait_before(&self, request: &Request) -> Option<(Duration, LoginError)> {
        self.0.waits.before(request)
    }

    /// Every request does this before it leaves.
    pub(crate) async fn keep_wait_before(&self, request: &Request) -> Result<()> {
        while let Some((left, error)) = self.wait_before(request) {
            if left > MAX_SERVER_INTERVAL {
                return Err(error);
            }
            sleep(left).await;
        }
        Ok(())
    }

    /// Sends a request that is safe to repeat, until it is answered or patience runs out.
    pub(crate) fn send(&self, request: Request) -> BoxFuture<'_, Result<Response>> {
        boxed(async move { self.send_with(&mut self.retry(), request).await })
    }

    pub(crate) async fn send_with(&self, retry: &mut Retry, request: Request) -> Result<Response> {
        loop {
            let attempt = self.attempt(request.clone(), retry.timeout()).await;
            match retry.judge(attempt)? {
                Next::Use(response) => return Ok(response),
                Next::PauseAndTryAgain => retry.pause().await,
            }
        }
    }

    /// Sends a request once, following the redirects that it allows.
    pub(crate) fn attempt(
        &self,
        mut request: Request,
        timeout: Duration,
    ) -> BoxFuture<'static, Result<Response>> {
        if !request.headers.iter().any(|(name, _)| *name == "user-agent") {
            request = request.header("user-agent", self.0.settings.user_agent());
        }
        let (http, timeout) = (self.clone(), timeout.max(request.min_timeout));
        boxed(async move {
            for redirects in 0..=MAX_REDIRECTS {
                let mut response = http.exchange(&request, timeout).await?;
                response.was_redirected = redirects > 0;
                match redirect_target(&request, &response)? {
                    Some(url) => {
                        request.url = url;
                        // On a redirect, the wait is for the request that follows it.
                        http.0.waits.record(&request, &response);
                    }
                    None => return Ok(response),
                }
            }
            Err(error!(Server, "The server redirects too often.").at_host(host_of(&request.url)))
        })
    }

    async fn exchange(&self, request: &Request, timeout: Duration) -> Result<Response> {
        self.check_url(&request.url)?;
        if let Some((name, _)) = request.headers.iter().find(|(_, value)| !fits_in_header(value)) {
            let sentence = format!("The {name} header has a character that cannot be sent.");
            return Err(error!(InvalidInput, sentence));
        }
        self.keep_wait_before(request).await?;
        let outgoing = HttpRequest::new(request.clone(), timeout);
        // The limits are enforced here too, as an app's transport may overlook them.
        let reply = match self.hand_to_transport(Arc::clone(&outgoing)).await? {
            Ok(raw) if raw.body.len() > request.max_response_bytes => Err(TransportError::TooLarge),
            reply => reply,
        };

        let Request { method, purpose, .. } = request;
        let host = host_of(&request.url);
        match reply {
            Ok(raw) => {
                self.0.log.note(format!("{method} {host} {purpose}: {}", raw.status));
                lock(&self.0.health).record_answer(host);
                let response = Response::new(request, raw);
                self.0.waits.record(request, &response);
                Ok(response)
            }
            Err(failure) => {
                self.0.log.note(format!("{method} {host} {purpose}: {failure:?}"));
                Err(outgoing.error_for(failure).at_host(host))
            }
        }
    }

    fn hand_to_transport(&self, outgoing: Arc<HttpRequest>) -> BoxFuture<'static, Result<Sent>> {
        let is_read = outgoing.request.method == "GET";
        let (transport, mut alive) = (Arc::clone(&self.0.transport), self.0.alive.subscribe());
        let sending = boxed(async move {
            let limit = outgoing.timeout;
            let sent = tokio::select! {
                biased;
                _ = alive.changed() => return Err(runtime::task_lost()),
                sent = timeout(limit, call_app("send", transport.send(outgoing))) => sent,
            };
            let sent = sent.unwrap_or(Ok(Err(TransportError::TimedOut)));
            sent.map_err(|bug| bug.and_sentence("It is in the app's transport."))
        });
        // A poll is often abandoned, and dropping it would close the connection that the next
        // request needs. A read changes nothing, so it may as well finish.
        if is_read { runtime::start(sending) } else { sending }
    }
}

fn choose_transport(settings: &HttpSettings) -> Result<Arc<dyn HttpTransport>> {
    let needs_built_in = !settings.extra_ca_certificates.is_empty() || settings.proxy_url.is_some();
    let sentence = match &settings.transport {
        _ if needs_built_in && !has_built_in_client() => {
            "Certificates and a proxy apply to the built-in client only, and this build has none. \
             Set them for the platform, or on the app's own transport."
        }
        Some(_) if needs_built_in => {
            "Certificates and a proxy apply to the built-in client only. \
             Set them on the app's own transport instead."
        }
        Some(transport) => return Ok(Arc::clone(transport)),
        #[cfg(feature = "reqwest")]
        None => return Ok(Arc::new(BuiltInTransport::new(settings)?)),
        #[cfg(not(feature = "reqwest"))]
        None => "This build has no HTTPS client: give it a transport.",
    };
    Err(error!(InvalidInput, sentence))
}

fn redirect_target(request: &Request, response: &Response) -> Result<Option<Url>> {
    let followed = match response.status {
        307 => true,
        308 => request.redirects != Redirects::Only307,
        301..=303 => request.method == "GET",
        _ => false,
    };
    let location = response.header("location").filter(|_| followed);
    let Some(target) = location.and_then(|location| resolve_location(&request.url, location))
    else {
        return Ok(None);
    };
    let refusal = if request.url.scheme() == "https" && target.scheme() != "https" {
        "A redirect away from HTTPS was refused."
    } else if request.redirects == Redirects::SameOrigin && target.origin() != request.url.origin()
    {
        "A redirect that would take a private request to another host was refused."
    } else {
        return Ok(Some(target));
    };
    Err(response.blame(error!(UnsafeUrl, refusal)))
}
