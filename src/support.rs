//! Whether a server can do QR login, before a button for it is shown.

use url::Url;

use crate::{
    Feature, LoginOptions, ProtocolVersion,
    error::{LoginError, Result},
    homeserver::{OauthServer, ServerAddress, locate},
    http::{Http, base_url_text},
    log::Log,
    rendezvous::{self, Offer},
    runtime,
};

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

/// Checks a server, given by name or base URL, without signing in.
///
/// It heeds the version and the fallback rendezvous server in the options. If the new device has a
/// static client ID for this server, say so, and client registration is not needed.
#[uniffi::export(default(has_static_client = false, options))]
pub async fn check_support(
    server: String,
    has_static_client: bool,
    options: LoginOptions,
) -> Result<Support, LoginError> {
    runtime::run(Box::pin(async move {
        let http = Http::new(&options, Log::default())?;
        let (base_url, own) = find_offer(&http, &server).await?;
        let mut missing = match OauthServer::discover(&http, &base_url).await {
            Ok(oauth) if oauth.offers_registration() => Vec::new(),
            Ok(_) => vec![Feature::ClientRegistration],
            Err(LoginError::Unsupported { missing, .. }) => missing,
            Err(error) => return Err(error),
        };
        missing.retain(|feature| !(has_static_client && *feature == Feature::ClientRegistration));

        let version = options.protocol_version;
        let [mut for_new, mut for_existing] =
            [false, true].map(|signed_in| own.missing(version, signed_in));
        if let (Some(server), Some(_)) = (&options.fallback_rendezvous_server, for_new) {
            let (_, fallback) = find_offer(&http, server).await?;
            for_new = fallback.missing(version, false).and(for_new);
            if fallback.msc4108 && version != Some(ProtocolVersion::Msc4388) {
                for_existing = None;
            }
        }
        let direction = |rendezvous: Option<Feature>| {
            let missing: Vec<_> = missing.iter().copied().chain(rendezvous).collect();
            DirectionSupport { possible: missing.is_empty(), missing }
        };
        let versions = [
            own.msc4108.then_some(ProtocolVersion::Msc4108),
            own.msc4388.then_some(ProtocolVersion::Msc4388),
        ];
        Ok(Support {
            homeserver_url: base_url_text(&base_url),
            new_device_shows: direction(for_new),
            existing_device_shows: direction(for_existing),
            versions: versions.into_iter().flatten().collect(),
        })
    }))
    .await
}

async fn find_offer(http: &Http, server: &str) -> Result<(Url, Offer)> {
    locate(http, &ServerAddress::parse(server)?, |base_url| {
        Box::pin(async move { rendezvous::offer(http, &base_url).await })
    })
    .await
}
