//! How the new device pairs, and learns which server it is to sign in to.

use std::sync::Arc;

use url::Url;

use crate::{
    address::{
        server::{ServerAddress, normalised_server},
        slot::ProtocolVersion,
        url::is_same_place,
    },
    app::callbacks::ShowingScreen,
    base::{error::Result, runtime::alongside},
    homeserver::discovery::locate,
    http::{client::Http, probe::ProbeError},
    login::{
        context::Context,
        conversation::Conversation,
        message::{Message, no_common_protocol, unexpected},
        pairing::{
            connect::{Pairing, Side},
            rendezvous_server::{open_at, open_fallback},
        },
    },
    oauth::server::OauthServer,
    qr::payload::Role,
    rendezvous::pace::Pace,
};

/// The account's server, as the other device has named it.
pub(in crate::login) struct NamedServer {
    address: ServerAddress,
    /// Known already, if it is the server that the app had named.
    found: Option<FoundServer>,
}

pub(in crate::login) struct FoundServer {
    pub(in crate::login) homeserver: Url,
    pub(in crate::login) oauth: OauthServer,
    /// The name or URL that has led here.
    reached_by: Url,
}

impl FoundServer {
    /// Whether we came here by this server name, which saves asking it again.
    pub(in crate::login) fn was_reached_by(&self, root: &Url) -> bool {
        is_same_place(&self.reached_by, root)
    }
}

impl NamedServer {
    pub(in crate::login) async fn find(self, http: &Http) -> Result<FoundServer> {
        if let Some(found) = self.found {
            return Ok(found);
        }
        let probe = |guess| OauthServer::probe(http, guess);
        let (homeserver, oauth) =
            locate(http, &self.address, probe).await.map_err(ProbeError::into_error)?;
        Ok(FoundServer { homeserver, oauth, reached_by: self.address.url().clone() })
    }
}

pub(in crate::login) async fn pair<'a>(
    pairing: &'a mut Pairing,
    context: &Arc<Context>,
    side: Side,
) -> Result<(&'a mut Conversation, NamedServer)> {
    match side {
        Side::Scan { code, screen } => {
            let peer = pairing.scan(context, Role::NewDevice, &code, screen).await?;
            let address = ServerAddress::parse(&code.homeserver().unwrap_or_default())?;
            if code.payload.address.version() == ProtocolVersion::Msc4388 {
                peer.allow_protocols_naming(address.url().clone());
            }
            Ok((peer, NamedServer { address, found: None }))
        }
        Side::Show { server, screen } => {
            let typed = ServerAddress::parse_typed(&server.unwrap_or_default())?;
            let (peer, found) = show(pairing, context, &typed, screen).await?;
            let address = receive_protocols(peer).await?.unwrap_or(typed);
            let is_it =
                |found: &FoundServer| address == ServerAddress::BaseUrl(found.homeserver.clone());
            Ok((peer, NamedServer { found: found.filter(is_it), address }))
        }
    }
}

/// The account is most likely on the server that the app named, so that is asked while the person scans.
async fn show<'a>(
    pairing: &'a mut Pairing,
    context: &Arc<Context>,
    typed: &ServerAddress,
    screen: Arc<dyn ShowingScreen>,
) -> Result<(&'a mut Conversation, Option<FoundServer>)> {
    let (http, version) = (&context.http, context.options.protocol_version);
    let (likely_homeserver, opened) = match open_at(http, typed, version).await {
        Ok(opened) => (Some(opened.rendezvous_server.base_url.clone()), opened),
        Err(refusal) => (None, open_fallback(http, &context.options, version, refusal).await?),
    };
    let rendezvous_server = pairing.hold(opened);

    let mut found = None;
    let look_ahead = async {
        let homeserver = likely_homeserver?;
        let oauth = OauthServer::probe(http, homeserver.clone()).await.ok()?;
        let reached_by = typed.url().clone();
        found.insert(FoundServer { homeserver, oauth, reached_by }).oauth.connect_ahead(http).await;
        Some(())
    };
    let peer =
        alongside(pairing.show(context, screen, rendezvous_server, None), look_ahead).await?;
    Ok((peer, found))
}

/// `m.login.protocols`, and the server in it if there is one.
async fn receive_protocols(peer: &mut Conversation) -> Result<Option<ServerAddress>> {
    let Message::Protocols { device_grant, homeserver } = peer.receive(Pace::Machine).await? else {
        return Err(unexpected());
    };
    let address = homeserver.as_deref().map(ServerAddress::parse).transpose();
    let address = address.map_err(|_| unexpected())?;
    if !device_grant {
        let mut error = no_common_protocol();
        error.info_mut().homeserver_hint = homeserver.as_deref().and_then(normalised_server);
        return Err(error);
    }
    Ok(address)
}
