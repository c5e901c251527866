//! Finding a homeserver's OAuth server, and checking its metadata as RFC 8414 says.

use std::time::Duration;

use url::Url;

use crate::{
    address::url::{parse_base_url, parse_url, under},
    base::{
        encoding::Fields,
        error::{Feature, LoginError, Result},
        runtime::{BoxFuture, boxed},
        text::is_one_ascii_word,
    },
    homeserver::discovery::expect_homeserver,
    http::{client::Http, probe::ProbeError, request::Request, response::Response},
};

pub(super) const DEVICE_GRANT: &str = "urn:ietf:params:oauth:grant-type:device_code";

const STABLE_METADATA_PATH: &str = "_matrix/client/v1/auth_metadata";
/// The only one in Synapse 1.123 to 1.137.
const UNSTABLE_METADATA_PATH: &str = "_matrix/client/unstable/org.matrix.msc2965/auth_metadata";
/// Before that, Synapse names the issuer alone.
const ISSUER_PATH: &str = "_matrix/client/unstable/org.matrix.msc2965/auth_issuer";
const CONNECT_AHEAD_TIMEOUT: Duration = Duration::from_secs(5);

/// An OAuth server that offers the device grant.
#[derive(Clone)]
pub(crate) struct OauthServer {
    /// As the server spells it.
    pub(crate) issuer: String,
    pub(super) device_endpoint: Url,
    pub(crate) token_endpoint: Url,
    pub(crate) registration_endpoint: Option<Url>,
    pub(crate) revocation_endpoint: Option<Url>,
}

impl OauthServer {
    /// At the homeserver that an account is signed in to.
    pub(crate) fn discover<'a>(http: &'a Http, homeserver: &'a Url) -> BoxFuture<'a, Result<Self>> {
        boxed(async move {
            let response =
                ask_homeserver(http, homeserver).await.map_err(ProbeError::into_error)?;
            Self::from_reply(http, &response).await
        })
    }

    /// At what may be no homeserver. A site that redirects everything is no place to send a token to.
    pub(crate) fn probe(http: &Http, guess: Url) -> BoxFuture<'_, Result<Self, ProbeError>> {
        boxed(async move {
            let response = ask_homeserver(http, &guess).await?;
            if response.was_redirected {
                expect_homeserver(http, guess).await?;
            }
            let server = Self::from_reply(http, &response).await;
            server.map_err(|error| ProbeError::after_reply(&response, error))
        })
    }

    async fn from_reply(http: &Http, response: &Response) -> Result<Self> {
        if response.url.path().ends_with(ISSUER_PATH) {
            return Self::from_metadata(http, &ask_issuer(http, response).await?);
        }
        Self::from_metadata(http, response)
    }

    fn from_metadata(http: &Http, response: &Response) -> Result<Self> {
        let metadata = &response.json;
        let issuer = checked_issuer(http, response)?.0.to_owned();
        let endpoint = |name| {
            let url = metadata.text(name).and_then(parse_url);
            url.filter(|url| url.fragment().is_none())
        };
        let required = |name| {
            let url = endpoint(name).ok_or_else(|| response.unusable_field(name))?;
            http.check_url(&url).map(|()| url)
        };
        let registration_endpoint = endpoint("registration_endpoint");

        // Some servers list no grant types at all.
        let offers_grant = metadata.filled_text("device_authorization_endpoint").is_some()
            && (metadata.lists("grant_types_supported", DEVICE_GRANT)
                || metadata.field("grant_types_supported").is_null());
        if !offers_grant {
            let mut error = LoginError::unsupported(Feature::DeviceGrant);
            if let (LoginError::Unsupported { missing, .. }, None) =
                (&mut error, registration_endpoint)
            {
                missing.push(Feature::ClientRegistration);
            }
            return Err(response.blame(error));
        }
        // A token that could not be revoked is better not asked for.
        let revocation_endpoint = endpoint("revocation_endpoint");
        revocation_endpoint.iter().try_for_each(|url| http.check_url(url))?;
        Ok(Self {
            issuer,
            device_endpoint: required("device_authorization_endpoint")?,
            token_endpoint: required("token_endpoint")?,
            registration_endpoint,
            revocation_endpoint,
        })
    }

    /// Opens a connection for the requests that follow, by asking for the issuer's public metadata.
    pub(crate) async fn connect_ahead(&self, http: &Http) {
        if let Some(issuer) = parse_url(&self.issuer) {
            let _ = http.attempt(issuer_metadata_request(&issuer), CONNECT_AHEAD_TIMEOUT).await;
        }
    }

    pub(crate) fn is_at_host_of(&self, url: &Url) -> bool {
        parse_url(&self.issuer)
            .is_some_and(|issuer| issuer.host() == url.host() && issuer.port() == url.port())
    }
}

/// The first reply that is not "no such endpoint". The API is missing only if a homeserver says so
/// for every path.
fn ask_homeserver<'a>(
    http: &'a Http,
    homeserver: &'a Url,
) -> BoxFuture<'a, Result<Response, ProbeError>> {
    boxed(async move {
        let mut verdict = None;
        for path in [STABLE_METADATA_PATH, UNSTABLE_METADATA_PATH, ISSUER_PATH] {
            let response =
                http.probe(Request::public(under(homeserver, path), "OAuth metadata")).await?;
            if !response.is_unserved() {
                return Ok(response);
            }
            if !response.is_unknown_to_homeserver() {
                verdict = Some(ProbeError::not_the_homeserver(&response));
            }
            verdict.get_or_insert_with(|| {
                response.blame(LoginError::unsupported(Feature::OauthApi)).into()
            });
        }
        Err(verdict.unwrap_or_else(|| LoginError::unsupported(Feature::OauthApi).into()))
    })
}

async fn ask_issuer(http: &Http, naming_it: &Response) -> Result<Response> {
    let (issuer, url) = checked_issuer(http, naming_it)?;
    let response = http.send(issuer_metadata_request(&url)).await?;
    if response.json.text("issuer") != Some(issuer) {
        return Err(response.unusable_field("issuer"));
    }
    Ok(response)
}

pub(super) fn issuer_metadata_request(issuer: &Url) -> Request {
    Request::new("GET", under(issuer, ".well-known/openid-configuration"), "issuer metadata")
}

/// An HTTPS URL with no query and no fragment.
fn checked_issuer<'a>(http: &Http, response: &'a Response) -> Result<(&'a str, Url)> {
    let issuer = response.json.text("issuer").filter(|_| response.is_success());
    let issuer = issuer.filter(|issuer| is_one_ascii_word(issuer)).unwrap_or_default();
    let url = parse_base_url(issuer).ok_or_else(|| response.unusable_field("issuer"))?;
    http.check_url(&url).map_err(|error| error.and_sentence("It is the OAuth issuer."))?;
    Ok((issuer, url))
}
