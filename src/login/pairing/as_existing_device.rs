//! The existing device's account and homeserver, and how it pairs from there.

use std::sync::Arc;

use url::Url;
use zeroize::Zeroizing;

use crate::{
    address::{slot::ProtocolVersion, url::base_url_text, user_id::server_of},
    app::{
        account::Account,
        callbacks::{ExistingDevice, ShowingScreen},
        prompts::TokenRequest,
    },
    base::{
        error::{LoginError, Result, error},
        runtime,
    },
    homeserver::{
        api::{Api, TokenSource},
        server_name,
    },
    http::probe::ProbeError,
    login::{
        context::Context,
        controls::cancelled,
        conversation::Conversation,
        interruption::during,
        message::Message,
        pairing::{
            connect::{Pairing, Side},
            rendezvous_server::{RendezvousServer, open_fallback},
        },
    },
    oauth::server::OauthServer,
    qr::payload::Role,
};

pub(in crate::login) struct OwnHomeserver {
    pub(in crate::login) api: Api,
    server_name: String,
    server_root: Url,
}

impl OwnHomeserver {
    pub(in crate::login) fn new(
        context: &Arc<Context>,
        account: &Account,
        app: &Arc<dyn ExistingDevice>,
    ) -> Result<Self> {
        let base_url = account.base_url()?;
        context.http.check_url(&base_url)?;
        let (server_name, server_root) = server_of(account.user_id.trim()).ok_or_else(|| {
            error!(InvalidInput, "The account's user ID is not of the form @user:example.org.")
        })?;
        let api =
            Api::new(&context.http, base_url, token_source(Arc::clone(context), Arc::clone(app)));
        Ok(Self { api, server_name: server_name.to_owned(), server_root })
    }

    /// By the end of this the new device knows the server, from the code or from `m.login.protocols`.
    pub(in crate::login) async fn pair<'a>(
        &self,
        pairing: &'a mut Pairing,
        context: &Arc<Context>,
        side: Side,
    ) -> Result<(&'a mut Conversation, OauthServer)> {
        let base_url = self.api.base_url();
        match side {
            Side::Show { screen, .. } => self.show(pairing, context, screen).await,
            Side::Scan { code, screen } => {
                let peer = pairing.scan(context, Role::ExistingDevice, &code, screen).await?;
                let oauth = during(peer, OauthServer::discover(&context.http, base_url)).await?;
                let homeserver = Some(base_url_text(base_url));
                peer.say(Message::Protocols { device_grant: true, homeserver }).await?;
                Ok((peer, oauth))
            }
        }
    }

    /// Three things are needed before the code, and are asked for side by side.
    async fn show<'a>(
        &self,
        pairing: &'a mut Pairing,
        context: &Arc<Context>,
        screen: Arc<dyn ShowingScreen>,
    ) -> Result<(&'a mut Conversation, OauthServer)> {
        let (http, base_url, version) =
            (&context.http, self.api.base_url(), context.options.protocol_version);
        // An MSC4388 code has one URL for both the rendezvous and the account.
        let may_be_msc4108 = version != Some(ProtocolVersion::Msc4388);
        let rendezvous_server = async {
            let opened = match RendezvousServer::of_account(http, &self.api, version).open().await {
                Err(refusal) if may_be_msc4108 => {
                    open_fallback(http, &context.options, Some(ProtocolVersion::Msc4108), refusal)
                        .await
                }
                opened => opened.map_err(ProbeError::into_error),
            }?;
            Ok((opened.rendezvous.address().version(), pairing.hold(opened)))
        };
        let name_works = async {
            Ok(may_be_msc4108
                && server_name::may_stand_in_a_code(http, &self.server_root, base_url).await)
        };
        // Its error waits for the rendezvous to be created, so that this can be deleted.
        let oauth = async { Ok::<_, LoginError>(OauthServer::discover(http, base_url).await) };
        let ((version, rendezvous_server), oauth, name_works) =
            tokio::try_join!(rendezvous_server, oauth, name_works)?;
        let oauth = oauth?;

        let by_name = name_works && version == ProtocolVersion::Msc4108;
        let server = if by_name { self.server_name.clone() } else { base_url_text(base_url) };
        Ok((pairing.show(context, screen, rendezvous_server, Some(server)).await?, oauth))
    }
}

fn token_source(context: Arc<Context>, app: Arc<dyn ExistingDevice>) -> TokenSource {
    Box::new(move |last_was_refused| {
        let (context, app) = (Arc::clone(&context), Arc::clone(&app));
        runtime::run(async move {
            let answer = app.access_token(TokenRequest { last_was_refused });
            // Clean-up may wait for a request that needs a token, but no callback outlives the login.
            tokio::select! {
                biased;
                () = context.ended() => Err(cancelled()),
                token = context.ask("access_token", answer) => token.map(Zeroizing::new),
            }
        })
    })
}
