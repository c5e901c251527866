//! One login's HTTP: what may be requested, how often it is tried, and who sends it.

#[cfg(feature = "reqwest")]
mod built_in;
mod message;
mod retry;
mod transport;
mod urls;

use std::{
    sync::{Arc, Mutex},
    time::Duration,
};

use url::Url;

pub use self::transport::{HttpRequest, HttpResponse, HttpTransport, TransportError};
pub(crate) use self::{
    message::{Redirects, Request, Response, fits_in_header},
    retry::{MAX_SERVER_INTERVAL, Retry, left_no_trace},
    urls::{base_url_text, host_of, parse_base_url, parse_url, under},
};
use crate::{
    LoginOptions, NetworkProblem,
    error::{LoginError, Result, error},
    log::Log,
    runtime::{BoxFuture, catch_panic, lock},
};

const MAX_REDIRECTS: usize = 5;
const USER_AGENT: &str = concat!("matrix-qr-login/", env!("CARGO_PKG_VERSION"));

#[derive(Clone)]
pub(crate) struct Http(Arc<Shared>);

struct Shared {
    transport: Arc<dyn HttpTransport>,
    allow_plain_http: bool,
    user_agent: String,
    log: Log,
    health: Mutex<retry::Health>,
}

impl Http {
    pub(crate) fn new(options: &LoginOptions, log: Log) -> Result<Self> {
        Ok(Self(Arc::new(Shared {
            transport: choose_transport(options)?,
            allow_plain_http: options.allow_plain_http,
            user_agent: options.user_agent.as_deref().unwrap_or(USER_AGENT).to_owned(),
            log,
            health: Mutex::default(),
        })))
    }

    pub(crate) fn allows_plain_http(&self) -> bool {
        self.0.allow_plain_http
    }

    pub(crate) fn check_url(&self, url: &Url) -> Result<()> {
        urls::check_url(url, self.0.allow_plain_http)
    }

    /// Sends a request that is safe to repeat, until it is answered or patience runs out.
    pub(crate) fn send(&self, request: Request) -> BoxFuture<'_, Result<Response>> {
        Box::pin(async move { Retry::new(self).send(request).await })
    }

    /// Sends a request once, following the redirects that it allows.
    pub(crate) fn attempt(
        &self,
        request: Request,
        timeout: Duration,
    ) -> BoxFuture<'static, Result<Response>> {
        let http = self.clone();
        let mut request = request.header("user-agent", &self.0.user_agent);
        Box::pin(async move {
            for _ in 0..=MAX_REDIRECTS {
                let response = http.exchange(&request, timeout).await?;
                match redirect_target(&request, &response)? {
                    Some(url) => request.url = url,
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
        let sending =
            self.0.transport.send(Arc::new(HttpRequest { request: request.clone(), timeout }));
        // The limits are enforced here too, as an app's transport may overlook them.
        let outcome = match tokio::time::timeout(timeout, catch_panic(sending)).await {
            Ok(Some(Ok(raw))) if raw.body.len() > request.max_response_bytes => {
                Err(TransportError::TooLarge)
            }
            Ok(Some(outcome)) => outcome,
            Ok(None) => Err(TransportError::Unreachable),
            Err(_) => Err(TransportError::TimedOut),
        };

        let Request { method, purpose, .. } = request;
        let host = host_of(&request.url);
        match outcome {
            Ok(raw) => {
                self.0.log.note(format!("{method} {host} {purpose}: {}", raw.status));
                lock(&self.0.health).record_answer(host);
                Ok(Response::new(request, raw))
            }
            Err(failure) => {
                self.0.log.note(format!("{method} {host} {purpose}: {failure:?}"));
                Err(login_error(failure).at_host(host))
            }
        }
    }
}

fn choose_transport(options: &LoginOptions) -> Result<Arc<dyn HttpTransport>> {
    match &options.transport {
        Some(_) if !options.extra_ca_certificates.is_empty() || options.proxy_url.is_some() => {
            let sentence = "Certificates and a proxy apply to the built-in client only. \
                            Set them on the app's own transport instead.";
            Err(error!(InvalidInput, sentence))
        }
        Some(transport) => Ok(Arc::clone(transport)),
        #[cfg(feature = "reqwest")]
        None => Ok(Arc::new(built_in::BuiltInTransport::new(options)?)),
        #[cfg(not(feature = "reqwest"))]
        None => Err(error!(InvalidInput, "This build has no HTTPS client: give it a transport.")),
    }
}

fn login_error(failure: TransportError) -> LoginError {
    let sentence = failure.to_string();
    match failure {
        TransportError::Tls => error!(Tls, sentence),
        TransportError::TooLarge => error!(Server, sentence),
        TransportError::TimedOut => error!(Network { problem: NetworkProblem::TimedOut }, sentence),
        TransportError::Unreachable => {
            error!(Network { problem: NetworkProblem::Unreachable }, sentence)
        }
    }
}

fn redirect_target(request: &Request, response: &Response) -> Result<Option<Url>> {
    let followed = match response.status {
        307 => true,
        308 => request.redirects != Redirects::Only307,
        301..=303 => request.method == "GET",
        _ => false,
    };
    let location = response.header("location").filter(|_| followed);
    let Some(target) = location.and_then(|location| urls::resolve_location(&request.url, location))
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
