//! From what a person or a peer calls a server to its base URL.
//!
//! The caller's own first request is the test of a guess, so a good guess costs no round trip.

use std::time::Duration;

use url::Url;

use crate::{
    address::{
        server::ServerAddress,
        url::{host_of, parse_base_url, under},
    },
    base::{
        encoding::Fields,
        error::{LoginError, Result, error},
        runtime::{BoxFuture, boxed},
    },
    homeserver::well_known::{self, Patience, WellKnown},
    http::{client::Http, request::Request},
};

const VERSIONS_PATH: &str = "_matrix/client/versions";
/// For a request that only looks for a better guess.
const SIDE_LOOK_TIMEOUT: Duration = Duration::from_secs(5);

/// Finds the base URL at which `probe` works.
pub(crate) async fn locate<'a, T>(
    http: &Http,
    address: &ServerAddress,
    probe: impl Fn(Url) -> BoxFuture<'a, Result<T>>,
) -> Result<(Url, T)> {
    let mut guess = Guess::first(http, address).await?;
    let error = match probe(guess.base_url.clone()).await {
        Ok(found) => return Ok((guess.base_url, found)),
        Err(error) => error,
    };
    let base_url = guess.second(http, address, error).await?;
    let found = probe(base_url.clone()).await.map_err(|error| guess.well_known.explain(error))?;
    Ok((base_url, found))
}

/// A probe that only asks whether a homeserver is at the URL itself.
pub(crate) fn expect_homeserver(http: &Http, base_url: Url) -> BoxFuture<'_, Result<()>> {
    boxed(async move {
        if answering_base_url(http, &base_url).await? == base_url {
            return Ok(());
        }
        let sentence = "This address is not the homeserver, and redirects its requests elsewhere.";
        Err(error!(Server, sentence).because("not_the_homeserver").at_host(host_of(&base_url)))
    })
}

/// Whether the error leaves open that the homeserver is at another address.
pub(crate) fn may_be_the_wrong_place(error: &LoginError) -> bool {
    let status = error.info().http_status;
    match error {
        LoginError::Unsupported { .. } => true,
        // A redirect that the request may not follow.
        LoginError::UnsafeUrl { .. } => status.is_some(),
        // A proxy's 502 comes from the right place, with nothing behind it.
        _ => error.is_because("not_the_homeserver") && status < Some(502),
    }
}

struct Guess {
    base_url: Url,
    well_known: WellKnown,
}

impl Guess {
    async fn first(http: &Http, address: &ServerAddress) -> Result<Self> {
        let (root, well_known) = match address {
            ServerAddress::Name(root) => well_known::fetch(http, root, Patience::Hurried).await?,
            // People put `https://` before a server name.
            ServerAddress::BaseUrl(url) if url.path() == "/" => (url.clone(), WellKnown::Unsettled),
            ServerAddress::BaseUrl(url) | ServerAddress::BaseUrlOrPage(url) => {
                (url.clone(), WellKnown::Absent)
            }
        };
        Ok(Self { base_url: well_known.base_url().cloned().unwrap_or(root), well_known })
    }

    /// Another base URL after this one has failed with `error`, or the likeliest cause.
    fn second<'a>(
        &'a mut self,
        http: &'a Http,
        address: &'a ServerAddress,
        error: LoginError,
    ) -> BoxFuture<'a, Result<Url>> {
        boxed(async move {
            if !may_be_the_wrong_place(&error) {
                return Err(self.well_known.explain(error));
            }
            if let ServerAddress::BaseUrlOrPage(page) = address {
                return self.beyond_page(http, page, error).await;
            }
            if matches!(self.well_known, WellKnown::Unsettled) {
                self.well_known = well_known::fetch(http, &self.base_url, Patience::Full).await?.1;
            }
            let mut other = self.well_known.base_url().cloned();
            if let (None, ServerAddress::Name(root)) = (&other, address) {
                other = well_known::named_on_default_port(http, root, SIDE_LOOK_TIMEOUT).await;
            }
            if let Some(url) = other.filter(|url| *url != self.base_url) {
                return Ok(url);
            }
            if matches!(error, LoginError::Unsupported { .. }) {
                return Err(error);
            }
            match answering_base_url(http, &self.base_url).await {
                Ok(url) if url != self.base_url => Ok(url),
                // The place is right, and only the probe's request goes astray.
                Ok(_) => Err(error),
                Err(_) => Err(self.likeliest_cause(address, error)),
            }
        })
    }

    /// If no homeserver answers under the typed path, its host is taken for the server's name.
    async fn beyond_page(&mut self, http: &Http, page: &Url, error: LoginError) -> Result<Url> {
        let found = match answering_base_url(http, page).await {
            Ok(url) => Some(url),
            Err(_) => {
                let mut root = page.clone();
                root.set_path("/");
                self.well_known = well_known::fetch(http, &root, Patience::Hurried).await?.1;
                match self.well_known.base_url() {
                    Some(url) => Some(url.clone()),
                    None => answering_base_url(http, &root).await.ok(),
                }
            }
        };
        found.filter(|url| url != page).ok_or(error)
    }

    fn likeliest_cause(&self, address: &ServerAddress, error: LoginError) -> LoginError {
        match (&self.well_known, address) {
            (WellKnown::Unusable(cause), _) => cause.clone(),
            (WellKnown::Names(_), _) => self.well_known.explain(error),
            (WellKnown::Absent, ServerAddress::Name(_)) => {
                error.and_sentence("The site has no /.well-known/matrix/client that names one.")
            }
            _ => error,
        }
    }
}

/// The base URL of the homeserver that answers at this one, after any redirects.
async fn answering_base_url(http: &Http, base_url: &Url) -> Result<Url> {
    let response = http.send(Request::public(under(base_url, VERSIONS_PATH), "versions")).await?;
    let answered = response.url.as_str().strip_suffix(VERSIONS_PATH).and_then(parse_base_url);
    match answered.filter(|_| response.json.field("versions").is_array()) {
        Some(url) if response.was_redirected => Ok(url),
        Some(_) => Ok(base_url.clone()),
        None => Err(response.not_the_homeserver()),
    }
}
