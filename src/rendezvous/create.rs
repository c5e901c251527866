//! Asking a server for a new session, and whether it gives any.

use url::Url;

use super::{Rendezvous, etag, sequence};
use crate::{
    Feature, ProtocolVersion,
    encoding::Fields,
    error::{LoginError, Result, error},
    http::{Http, Redirects, Request, Response, under},
    runtime::BoxFuture,
};

/// Sends a request with the account's token. Given only for the account's own homeserver.
pub(crate) type SendWithToken<'a> = dyn Fn(Request) -> BoxFuture<'a, Result<Response>> + Sync + 'a;

/// Asks without checking for support first, which saves a round trip.
pub(crate) async fn create(
    http: &Http,
    base_url: &Url,
    version: Option<ProtocolVersion>,
    send_with_token: Option<&SendWithToken<'_>>,
) -> Result<Rendezvous> {
    let mut refusal = None;
    if version != Some(ProtocolVersion::Msc4388) {
        let response = http.send(etag::create_request(base_url)).await?;
        match (missing_feature(&response), version) {
            (None, _) => return open(http, etag::parse_created(&response), response).await,
            (Some(feature), Some(_)) => {
                return Err(response.blame(LoginError::unsupported(feature)));
            }
            (Some(feature), None) => refusal = Some(feature),
        }
    }
    let request = sequence::create_request(base_url);
    let response = match send_with_token {
        Some(send) => send(request).await?,
        None => http.send(request).await?,
    };
    match missing_feature(&response) {
        None => open(http, sequence::parse_created(base_url, &response), response).await,
        Some(feature) => {
            let feature = refusal.filter(|_| feature == Feature::Rendezvous).unwrap_or(feature);
            Err(response.blame(LoginError::unsupported(feature)))
        }
    }
}

async fn open(
    http: &Http,
    created: Option<(super::Address, Option<String>)>,
    response: Response,
) -> Result<Rendezvous> {
    let (address, tag) =
        created.filter(|_| response.is_success()).ok_or_else(|| response.unusable())?;
    http.check_url(&address.url)?;
    Rendezvous::created(http, address, tag, &response).await
}

fn missing_feature(response: &Response) -> Option<Feature> {
    match response.status {
        // Synapse answers 401 where MSC4388 says 403.
        401 | 403 => Some(Feature::RendezvousPermission),
        _ => response.is_unserved().then_some(Feature::Rendezvous),
    }
}

/// The rendezvous APIs of one server.
pub(crate) struct Offer {
    pub(crate) msc4108: bool,
    pub(crate) msc4388: bool,
    msc4388_without_token: bool,
}

impl Offer {
    /// What would keep `create` from working.
    pub(crate) fn missing(
        &self,
        version: Option<ProtocolVersion>,
        signed_in: bool,
    ) -> Option<Feature> {
        if self.msc4108 && version != Some(ProtocolVersion::Msc4388) {
            None
        } else if self.msc4388 && version != Some(ProtocolVersion::Msc4108) {
            (!signed_in && !self.msc4388_without_token).then_some(Feature::RendezvousPermission)
        } else {
            Some(Feature::Rendezvous)
        }
    }
}

pub(crate) async fn offer(http: &Http, base_url: &Url) -> Result<Offer> {
    let versions = Request::new("GET", under(base_url, "_matrix/client/versions"), "versions");
    let (versions, discovery) =
        tokio::try_join!(http.send(versions.redirects(Redirects::Anywhere)), async {
            Ok(http.send(sequence::discovery_request(base_url)).await)
        },)?;
    if !versions.json.field("versions").is_array() {
        let missing = vec![Feature::OauthApi, Feature::Rendezvous];
        return Err(
            versions.blame(error!(Unsupported { missing }, "No Matrix homeserver was found."))
        );
    }
    let msc4108 = versions.json.field("unstable_features").field("org.matrix.msc4108") == true;
    let (msc4388, msc4388_without_token) = match discovery {
        Ok(reply) => {
            let create_available = reply.json.field("create_available").as_bool();
            let wants_token =
                matches!(reply.status, 401 | 403) && reply.json.text("errcode").is_some();
            (create_available.is_some() || wants_token, create_available == Some(true))
        }
        // A login would work all the same.
        Err(_) if msc4108 => (false, false),
        Err(error) => return Err(error),
    };
    Ok(Offer { msc4108, msc4388, msc4388_without_token })
}
