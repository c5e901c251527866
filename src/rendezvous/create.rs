//! Asking a server for a new rendezvous.

use std::time::Duration;

use tokio::time::sleep;
use url::Url;

use crate::{
    address::{
        slot::{ProtocolVersion, SlotAddress},
        url::host_of,
    },
    base::{
        error::{Feature, LoginError, Result},
        runtime::{BoxFuture, boxed},
    },
    http::{client::Http, probe::ProbeError, request::Request, response::Response},
    rendezvous::{client::Rendezvous, ending, etag, offer::advertises_msc4108, sequence},
};

const REACH_ROUNDS: u32 = 3;
const REACH_TIMEOUT: Duration = Duration::from_secs(5);
const REACH_PAUSE: Duration = Duration::from_millis(500);

/// Sends a request with the account's token. Given only for the account's own homeserver.
pub(crate) type SendWithToken<'a> = dyn Fn(Request) -> BoxFuture<'a, Result<Response>> + Sync + 'a;

/// Why a server made no rendezvous. Of two, the later case is the one to report.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Refusal {
    NoSuchApi,
    /// The homeserver was not heard, so nothing can be said of what it lacks.
    SomeoneElseAnswered,
    NotAllowed,
}

impl Refusal {
    fn in_reply(response: &Response) -> Option<Self> {
        match response.status {
            // Synapse answers 401 where MSC4388 says 403.
            401 | 403 if response.errcode().is_some() => Some(Self::NotAllowed),
            _ if response.is_unknown_to_homeserver() => Some(Self::NoSuchApi),
            _ if response.is_foreign() => Some(Self::SomeoneElseAnswered),
            _ => None,
        }
    }

    fn error(self, response: &Response) -> ProbeError {
        let missing = match self {
            Self::NoSuchApi => Feature::Rendezvous,
            Self::SomeoneElseAnswered => return ProbeError::not_the_homeserver(response),
            Self::NotAllowed => Feature::RendezvousPermission,
        };
        response.blame(LoginError::unsupported(missing)).into()
    }
}

/// Tries MSC4108 and then MSC4388, unless a version is given. It asks without checking for support
/// first, which saves a round trip.
pub(crate) fn create<'a>(
    http: &'a Http,
    base_url: &'a Url,
    version: Option<ProtocolVersion>,
    send_with_token: Option<&'a SendWithToken<'a>>,
) -> BoxFuture<'a, Result<Rendezvous, ProbeError>> {
    boxed(async move {
        let mut refused = None;
        if version != Some(ProtocolVersion::Msc4388) {
            let response = http.probe(etag::create_request(base_url)).await?;
            let Some(refusal) = Refusal::in_reply(&response) else {
                return Ok(open(http, etag::parse_created(&response)?, &response).await?);
            };
            if version.is_some() {
                return Err(explain(http, base_url, version, refusal, &response).await);
            }
            refused = Some((refusal, response));
        }

        let request = sequence::create_request(base_url);
        let response = match send_with_token {
            Some(send) => send(request).await.map_err(ProbeError::after_sending)?,
            None => http.probe(request).await?,
        };
        let Some(refusal) = Refusal::in_reply(&response) else {
            return Ok(open(http, sequence::parse_created(base_url, &response)?, &response).await?);
        };
        let (refusal, response) =
            refused.filter(|(first, _)| *first >= refusal).unwrap_or((refusal, response));
        Err(explain(http, base_url, version, refusal, &response).await)
    })
}

async fn open(
    http: &Http,
    (address, tag): (SlotAddress, Option<String>),
    reply: &Response,
) -> Result<Rendezvous> {
    http.check_url(&address.url).map_err(|error| error.and_sentence(ending::WRONG_PUBLIC_URL))?;
    let is_elsewhere = address.url.origin() != reply.url.origin();
    let mut rendezvous = Rendezvous::created(http, address, tag, reply);
    if is_elsewhere && is_on_a_dead_host(&rendezvous, &reply.url).await {
        return Err(ending::unreachable(host_of(&rendezvous.address.url)));
    }
    if let Err(error) = rendezvous.require_tag().await {
        rendezvous.delete().await;
        return Err(error);
    }
    Ok(rendezvous)
}

/// Only a host that keeps failing while the homeserver answers shows that our network is not at fault.
async fn is_on_a_dead_host(rendezvous: &Rendezvous, maker: &Url) -> bool {
    let reach = |request| rendezvous.http.attempt(request, REACH_TIMEOUT);
    for _ in 0..REACH_ROUNDS {
        let slot = reach(rendezvous.api.read(None)).await;
        let ask_maker = || reach(Request::new("GET", maker.clone(), "rendezvous"));
        if !matches!(slot, Err(LoginError::Network { .. })) || ask_maker().await.is_err() {
            return false;
        }
        sleep(REACH_PAUSE).await;
    }
    true
}

/// One of Synapse's workers calls an API unknown that its main process has.
async fn explain(
    http: &Http,
    base_url: &Url,
    version: Option<ProtocolVersion>,
    refusal: Refusal,
    response: &Response,
) -> ProbeError {
    let doubts_it = refusal == Refusal::NoSuchApi && version != Some(ProtocolVersion::Msc4388);
    if doubts_it && advertises_msc4108(http, base_url).await {
        return ending::not_routed(response).into();
    }
    refusal.error(response)
}
