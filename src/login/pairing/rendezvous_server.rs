//! The server on which a showing device makes each rendezvous.

use url::Url;

use crate::{
    address::{server::ServerAddress, slot::ProtocolVersion},
    app::options::LoginOptions,
    base::{
        error::{LoginError, Result},
        runtime::{BoxFuture, boxed},
    },
    homeserver::{api::Api, discovery::locate},
    http::{client::Http, probe::ProbeError},
    rendezvous::{
        client::Rendezvous,
        create::{SendWithToken, create},
    },
};

#[derive(Clone)]
pub(in crate::login) struct RendezvousServer {
    http: Http,
    pub(super) base_url: Url,
    version: Option<ProtocolVersion>,
    /// Only where this is the account's own homeserver, since it sends the token.
    account_api: Option<Api>,
}

/// A server, and the first rendezvous that it has made.
pub(in crate::login) struct Opened {
    pub(super) rendezvous_server: RendezvousServer,
    pub(in crate::login) rendezvous: Rendezvous,
}

impl RendezvousServer {
    pub(in crate::login) fn anonymous(
        http: &Http,
        base_url: Url,
        version: Option<ProtocolVersion>,
    ) -> Self {
        Self { http: http.clone(), base_url, version, account_api: None }
    }

    pub(super) fn of_account(http: &Http, api: &Api, version: Option<ProtocolVersion>) -> Self {
        let account_api = Some(api.clone());
        Self { account_api, ..Self::anonymous(http, api.base_url().clone(), version) }
    }

    pub(in crate::login) fn open(mut self) -> BoxFuture<'static, Result<Opened, ProbeError>> {
        boxed(async move {
            let rendezvous = match &self.account_api {
                Some(api) => {
                    let send: &SendWithToken<'_> = &|request| api.send(request);
                    create(&self.http, &self.base_url, self.version, Some(send)).await?
                }
                None => create(&self.http, &self.base_url, self.version, None).await?,
            };
            // A later one need not ask for the other version again.
            self.version = Some(rendezvous.address().version());
            Ok(Opened { rendezvous_server: self, rendezvous })
        })
    }
}

/// On a server given by name or URL, without a token.
pub(super) fn open_at<'a>(
    http: &'a Http,
    server: &'a ServerAddress,
    version: Option<ProtocolVersion>,
) -> BoxFuture<'a, Result<Opened, ProbeError>> {
    let open = move |base_url| RendezvousServer::anonymous(http, base_url, version).open();
    boxed(async move { Ok(locate(http, server, open).await?.1) })
}

/// On the app's fallback server, if it has one and the first server has no rendezvous that works.
pub(in crate::login) async fn open_fallback(
    http: &Http,
    options: &LoginOptions,
    version: Option<ProtocolVersion>,
    refusal: ProbeError,
) -> Result<Opened> {
    let may_help = matches!(
        refusal,
        ProbeError::MaybeElsewhere(_) | ProbeError::Final(LoginError::Misconfigured { .. })
    );
    let opened = match &options.fallback_rendezvous_server {
        Some(server) if may_help => {
            open_at(http, &ServerAddress::parse_typed(server)?, version).await
        }
        _ => Err(refusal),
    };
    opened.map_err(ProbeError::into_error)
}
