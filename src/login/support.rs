//! Whether a server can do QR login, before a button for it is shown.

use url::Url;

use crate::{
    address::{server::ServerAddress, slot::ProtocolVersion, url::base_url_text},
    app::options::LoginOptions,
    base::{
        error::{Feature, LoginError, Result},
        log::Log,
        runtime::{self, BoxFuture, boxed},
    },
    homeserver::{
        devices::own_device_id,
        discovery::{expect_homeserver, locate},
    },
    http::{client::Http, probe::ProbeError},
    login::pairing::rendezvous_server::{Opened, RendezvousServer, open_fallback},
    oauth::{grant::check_reachable, server::OauthServer},
    rendezvous::offer::offered_versions,
};

/// What is written to a trial rendezvous. It has the shape of a message.
const TRIAL_MESSAGE: &str = "SupportCheck+NotALoginMessage";

/// What a homeserver offers for QR login.
#[derive(Clone, Debug, PartialEq, Eq, uniffi::Record)]
#[non_exhaustive]
pub struct Support {
    /// The base URL that was checked.
    pub homeserver_url: String,
    /// The new device shows the code, and the existing one scans it.
    pub new_device_shows: DirectionSupport,
    /// The existing device shows the code, and the new one scans it.
    pub existing_device_shows: DirectionSupport,
    /// The rendezvous APIs that the homeserver has.
    pub versions: Vec<ProtocolVersion>,
}

/// Whether one direction can work.
#[derive(Clone, Debug, PartialEq, Eq, uniffi::Record)]
#[non_exhaustive]
pub struct DirectionSupport {
    /// True when nothing is missing.
    pub possible: bool,
    /// What the server lacks.
    pub missing: Vec<Feature>,
}

/// Checks a server, given by name, base URL or user ID, without signing in.
///
/// It makes, uses and deletes a rendezvous, and fails as a login would on a broken set-up.
/// It heeds the version and the fallback rendezvous server in the options. If the new device has a
/// static client ID for this server, say so, and client registration is not needed.
#[uniffi::export(default(has_static_client = false, options))]
pub async fn check_support(
    server: String,
    has_static_client: bool,
    options: LoginOptions,
) -> Result<Support, LoginError> {
    runtime::run(async move {
        let http = &Http::new(options.http_settings(), Log::default())?;
        own_device_id(options.device_id.as_deref())?;
        let server = ServerAddress::parse_typed(&server)?;
        let located = locate(http, &server, |guess| expect_homeserver(http, guess)).await;
        let (base_url, ()) = located.map_err(ProbeError::into_error)?;

        // Neither waits for the other, and neither is dropped while it has a rendezvous to delete.
        let (oauth, rendezvous) = tokio::join!(
            missing_from_oauth(http, &base_url, has_static_client),
            check_rendezvous(http, &base_url, &options),
        );
        let (oauth, rendezvous) = (oauth?, rendezvous?);
        let direction = |missing_here: Vec<Feature>| {
            let missing = [oauth.clone(), missing_here].concat();
            DirectionSupport { possible: missing.is_empty(), missing }
        };
        Ok(Support {
            homeserver_url: base_url_text(&base_url),
            new_device_shows: direction(rendezvous.missing_for_new),
            existing_device_shows: direction(rendezvous.missing_for_existing),
            versions: rendezvous.versions,
        })
    })
    .await
}

async fn missing_from_oauth(
    http: &Http,
    base_url: &Url,
    has_static_client: bool,
) -> Result<Vec<Feature>> {
    let mut missing = match OauthServer::discover(http, base_url).await {
        Ok(server) => {
            check_reachable(http, &server).await?;
            match &server.registration_endpoint {
                Some(endpoint) if !has_static_client => {
                    http.check_url(endpoint).map(|()| vec![])?
                }
                _ => vec![Feature::ClientRegistration],
            }
        }
        Err(error) => missing_in(error)?,
    };
    missing.retain(|feature| !(has_static_client && *feature == Feature::ClientRegistration));
    Ok(missing)
}

struct RendezvousSupport {
    versions: Vec<ProtocolVersion>,
    missing_for_new: Vec<Feature>,
    missing_for_existing: Vec<Feature>,
}

/// Goes the ways that each device would go to show a code, as far as that can be done with no token.
async fn check_rendezvous(
    http: &Http,
    base_url: &Url,
    options: &LoginOptions,
) -> Result<RendezvousSupport> {
    use ProtocolVersion::{Msc4108, Msc4388};
    let version = options.protocol_version;
    let (versions, on_homeserver) = tokio::join!(
        offered_versions(http, base_url),
        RendezvousServer::anonymous(http, base_url.clone(), version).open()
    );
    let (missing_for_new, missing_for_existing) = match on_homeserver {
        Ok(opened) => try_out(opened).await.map(|()| (vec![], vec![]))?,
        Err(refusal) => {
            let on_fallback = |version| try_fallback(http, options, version, refusal.clone());
            let has_msc4388 = versions.as_ref().is_ok_and(|versions| versions.contains(&Msc4388));
            let for_existing = match version {
                // Its token may get it the rendezvous that was refused without one.
                None | Some(Msc4388) if has_msc4388 && needs_permission(refusal.error()) => vec![],
                Some(Msc4388) => missing_in(refusal.error().clone())?,
                None | Some(Msc4108) => on_fallback(Some(Msc4108)).await?,
            };
            (on_fallback(version).await?, for_existing)
        }
    };
    Ok(RendezvousSupport { versions: versions?, missing_for_new, missing_for_existing })
}

fn needs_permission(refusal: &LoginError) -> bool {
    missing_in(refusal.clone()).is_ok_and(|missing| missing == [Feature::RendezvousPermission])
}

fn try_fallback<'a>(
    http: &'a Http,
    options: &'a LoginOptions,
    version: Option<ProtocolVersion>,
    refusal: ProbeError,
) -> BoxFuture<'a, Result<Vec<Feature>>> {
    boxed(async move {
        match open_fallback(http, options, version, refusal).await {
            Ok(opened) => try_out(opened).await.map(|()| vec![]),
            Err(error) => missing_in(error),
        }
    })
}

/// A proxy may pass on the making of a rendezvous, and not its use.
async fn try_out(Opened { mut rendezvous, .. }: Opened) -> Result<()> {
    let mut outcome = rendezvous.poll().await;
    if outcome.is_ok() {
        outcome = rendezvous.write(TRIAL_MESSAGE.to_owned()).await.map(drop);
    }
    rendezvous.delete().await;
    outcome
}

fn missing_in(error: LoginError) -> Result<Vec<Feature>> {
    match error {
        LoginError::Unsupported { missing, .. } => Ok(missing),
        error => Err(error),
    }
}
