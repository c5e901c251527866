//! From what a person or a peer calls a server to its base URL.

use std::time::Duration;

use tokio::time::{Instant, timeout};
use url::Url;

use crate::{
    encoding::Fields,
    error::{LoginError, Result, error},
    http::{Http, Redirects, Request, Response, Retry, base_url_text, parse_base_url},
    runtime::BoxFuture,
};

/// How long a failing well-known is retried before the name itself is tried.
const WELL_KNOWN_HURRY: Duration = Duration::from_secs(2);
/// How long showing a code may wait to learn whether the server's name can be resolved.
const NAME_CHECK_TIMEOUT: Duration = Duration::from_secs(1);

#[derive(Clone, PartialEq, Eq)]
pub(crate) enum ServerAddress {
    /// A server name, as the HTTPS URL of its root.
    Name(Url),
    BaseUrl(Url),
}

impl ServerAddress {
    pub(crate) fn parse(text: &str) -> Result<Self> {
        let text = text.trim_start_matches('\u{feff}').trim();
        let name = text.strip_suffix('/').unwrap_or(text);
        let address = if text.contains("://") {
            parse_base_url(text).map(Self::BaseUrl)
        } else if name.contains(['/', '\\', '@', '%']) {
            None
        } else {
            parse_base_url(&format!("https://{name}")).map(Self::Name)
        };
        let sentence = "The server is neither a name such as example.org nor a base URL.";
        address
            .filter(|address| has_plain_host(address.url()))
            .ok_or_else(|| error!(InvalidInput, sentence))
    }

    pub(crate) fn url(&self) -> &Url {
        let (Self::Name(url) | Self::BaseUrl(url)) = self;
        url
    }
}

/// The URL standard allows far more in a host than DNS does.
fn has_plain_host(url: &Url) -> bool {
    let is_plain = |byte: u8| byte.is_ascii_alphanumeric() || b"-._[]:".contains(&byte);
    let host = url.host_str().unwrap_or_default();
    host.bytes().all(is_plain) && !host.starts_with('.') && host.len() <= 255
}

/// Finds the base URL at which `probe` works. `Unsupported` from it means that there may be no
/// homeserver there, and is the only error that makes us look further.
pub(crate) async fn locate<'a, T>(
    http: &Http,
    address: &ServerAddress,
    probe: impl Fn(Url) -> BoxFuture<'a, Result<T>>,
) -> Result<(Url, T)> {
    let (base_url, settled) = match address {
        ServerAddress::BaseUrl(url) => (url.clone(), url.path() != "/"),
        ServerAddress::Name(root) => {
            let WellKnown { root, base_url, settled } = well_known(http, root, true).await?;
            (base_url.unwrap_or(root), settled)
        }
    };
    match probe(base_url.clone()).await {
        Ok(found) => Ok((base_url, found)),
        Err(error @ LoginError::Unsupported { .. }) if !settled => {
            match well_known(http, &base_url, false).await?.base_url.filter(|url| *url != base_url)
            {
                Some(url) => Ok((url.clone(), probe(url).await?)),
                None => Err(error),
            }
        }
        Err(error) => Err(error),
    }
}

/// Whether a device that is given the name is sure to find a homeserver by it.
pub(crate) async fn name_leads_to(http: &Http, root: &Url, base_url: &Url) -> bool {
    let place = |url: &Url| base_url_text(url).split_once("://").map(|(_, place)| place.to_owned());
    if place(root) == place(base_url) {
        return true;
    }
    let asked = timeout(NAME_CHECK_TIMEOUT, ask_well_known(http, root, NAME_CHECK_TIMEOUT)).await;
    matches!(asked, Ok((_, Ok(response))) if advertised_url(&response).is_some())
}

struct WellKnown {
    /// The name's own root, over the scheme that answered.
    root: Url,
    base_url: Option<Url>,
    /// False if we stopped waiting for an answer.
    settled: bool,
}

fn well_known<'a>(http: &'a Http, root: &'a Url, hurry: bool) -> BoxFuture<'a, Result<WellKnown>> {
    Box::pin(async move {
        let started = Instant::now();
        let mut retry = Retry::new(http);
        loop {
            let (root, outcome) = ask_well_known(http, root, retry.timeout()).await;
            let missing = |settled| Ok(WellKnown { root: root.clone(), base_url: None, settled });
            match outcome {
                // An endless page, or a redirect that may not be followed.
                Err(LoginError::Server { .. } | LoginError::UnsafeUrl { .. }) => {
                    return missing(true);
                }
                // This may be a plain HTTP port that failed just now.
                Err(error @ LoginError::Tls { .. }) if http.allows_plain_http() => {
                    retry.network_failed(error)?
                }
                outcome => {
                    let may_stop_waiting = hurry && outcome.is_ok();
                    match retry.judge(outcome) {
                        Ok(Some(response)) => {
                            return Ok(WellKnown {
                                root,
                                base_url: advertised_url(&response),
                                settled: true,
                            });
                        }
                        Ok(None) if !may_stop_waiting || started.elapsed() < WELL_KNOWN_HURRY => {}
                        Err(error) if !may_stop_waiting => return Err(error),
                        _ => return missing(false),
                    }
                }
            }
            retry.pause().await;
        }
    })
}

async fn ask_well_known(http: &Http, root: &Url, timeout: Duration) -> (Url, Result<Response>) {
    let ask = |root: &Url| {
        let mut url = root.clone();
        url.set_path("/.well-known/matrix/client");
        http.attempt(Request::new("GET", url, "well-known").redirects(Redirects::Anywhere), timeout)
    };
    let outcome = ask(root).await;
    let mut plain = root.clone();
    let no_https = matches!(outcome, Err(LoginError::Tls { .. } | LoginError::Network { .. }));
    if no_https && http.allows_plain_http() && plain.set_scheme("http").is_ok() && plain != *root {
        // 400 is what a TLS port says to plain HTTP.
        if let Some(response) = ask(&plain).await.ok().filter(|response| response.status != 400) {
            return (plain, Ok(response));
        }
    }
    (root.clone(), outcome)
}

fn advertised_url(response: &Response) -> Option<Url> {
    let text =
        response.json.field("m.homeserver").text("base_url").filter(|_| response.is_success())?;
    parse_base_url(text.trim())
}
