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
    http::{client::Http, probe::ProbeError, request::Request},
};

const VERSIONS_PATH: &str = "_matrix/client/versions";
/// For a request that only looks for a better guess.
const SIDE_LOOK_TIMEOUT: Duration = Duration::from_secs(5);

/// Finds the base URL at which `probe` works.
pub(crate) async fn locate<'a, T>(
    http: &Http,
    address: &ServerAddress,
    probe: impl Fn(Url) -> BoxFuture<'a, Result<T, ProbeError>>,
) -> Result<(Url, T), ProbeError> {
    let mut guess = Guess::first(http, address).await?;
    let failure = match probe(guess.base_url.clone()).await {
        Ok(found) => return Ok((guess.base_url, found)),
        Err(failure) => failure,
    };
    let base_url = guess.second(http, address, failure).await?;
    let found =
        probe(base_url.clone()).await.map_err(|failure| guess.well_known.explain(failure))?;
    Ok((base_url, found))
}

/// A probe that only asks whether a homeserver is at the URL itself.
pub(crate) fn expect_homeserver(
    http: &Http,
    base_url: Url,
) -> BoxFuture<'_, Result<(), ProbeError>> {
    boxed(async move {
        if answering_base_url(http, &base_url).await? == base_url {
            return Ok(());
        }
        let sentence = "This address is not the homeserver, and redirects its requests elsewhere.";
        let error = error!(Server, sentence).because("not_the_homeserver");
        Err(ProbeError::MaybeElsewhere(error.at_host(host_of(&base_url))))
    })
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

    /// Another base URL after this one has failed, or the likeliest cause.
    fn second<'a>(
        &'a mut self,
        http: &'a Http,
        address: &'a ServerAddress,
        failure: ProbeError,
    ) -> BoxFuture<'a, Result<Url, ProbeError>> {
        boxed(async move {
            if let ProbeError::Final(_) = failure {
                return Err(self.well_known.explain(failure));
            }
            if let ServerAddress::BaseUrlOrPage(page) = address {
                return self.beyond_page(http, page, failure).await;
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
            if matches!(failure.error(), LoginError::Unsupported { .. }) {
                return Err(failure);
            }
            match answering_base_url(http, &self.base_url).await {
                Ok(url) if url != self.base_url => Ok(url),
                // The place is right, and only the probe's request goes astray.
                Ok(_) => Err(failure),
                Err(_) => Err(self.likeliest_cause(address, failure)),
            }
        })
    }

    /// If no homeserver answers under the typed path, its host is taken for the server's name.
    async fn beyond_page(
        &mut self,
        http: &Http,
        page: &Url,
        failure: ProbeError,
    ) -> Result<Url, ProbeError> {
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
        found.filter(|url| url != page).ok_or(failure)
    }

    fn likeliest_cause(&self, address: &ServerAddress, failure: ProbeError) -> ProbeError {
        match (&self.well_known, address) {
            (WellKnown::Unusable(cause), _) => cause.clone(),
            (WellKnown::Names(_), _) => self.well_known.explain(failure),
            (WellKnown::NotFound, ServerAddress::Name(_)) => {
                let sentence = "The site has no /.well-known/matrix/client that names one.";
                failure.map(|error| error.and_sentence(sentence))
            }
            _ => failure,
        }
    }
}

/// The base URL of the homeserver that answers at this one, after any redirects.
async fn answering_base_url(http: &Http, base_url: &Url) -> Result<Url, ProbeError> {
    let response = http.probe(Request::public(under(base_url, VERSIONS_PATH), "versions")).await?;
    let answered = response.url.as_str().strip_suffix(VERSIONS_PATH).and_then(parse_base_url);
    match answered.filter(|_| response.json.field("versions").is_array()) {
        Some(url) if response.was_redirected => Ok(url),
        Some(_) => Ok(base_url.clone()),
        None => Err(ProbeError::not_the_homeserver(&response)),
    }
}
