//! The steps of the device that signs in.

use std::sync::Arc;

use async_trait::async_trait;
use url::Url;

use super::{
    AccountConfirmation, ClientChoice, ClientRequest, DeviceKeysRequest, LoginResult, NewDevice,
    Session, UserCodePrompt,
    conversation::Conversation,
    driver::Flow,
    message::{LoginRequest, Message, no_common_protocol, unexpected},
    pairing::{Link, Side, create_anonymously, create_on_fallback},
    run::Run,
    verification::AccountKeys,
};
use crate::{
    LoginOptions, Role, Stage,
    error::{LoginError, Result, error},
    homeserver::{
        Api, Grant, OauthClient, OauthServer, ServerAddress, TokenPoll, check_own_device_id,
        locate, random_device_id,
    },
    http::base_url_text,
    rendezvous::Pace,
    runtime::alongside,
    signing::DeviceKeys,
};

pub(super) struct NewDeviceFlow {
    device: Arc<dyn NewDevice>,
    link: Link,
    client: Option<OauthClient>,
    token_poll: TokenPoll,
    /// Once the app has confirmed the account.
    session: Option<Arc<Session>>,
}

/// The account's server, and its OAuth server if that is known already.
struct Destination {
    address: ServerAddress,
    oauth: Option<OauthServer>,
}

impl NewDeviceFlow {
    pub(super) fn new(device: Arc<dyn NewDevice>) -> Self {
        Self {
            device,
            link: Link::default(),
            client: None,
            token_poll: TokenPoll::default(),
            session: None,
        }
    }
}

#[async_trait]
impl Flow for NewDeviceFlow {
    type Output = LoginResult;

    async fn run(&mut self, run: &Arc<Run>, side: Side) -> Result<LoginResult> {
        let (device, http) = (self.device.as_ref(), &run.http);
        let device_id = run.options.device_id.clone().map_or_else(random_device_id, Ok)?;
        check_own_device_id(&device_id)?;
        let (peer, destination) = pair(&mut self.link, run, side).await?;

        let client =
            self.client.insert(peer.during(choose_client(run, device, destination)).await?);
        let grant = peer
            .during(Grant::request(http, client, &device_id, run.options.use_unstable_scopes))
            .await?;
        peer.say(Message::Protocol(Some(LoginRequest {
            device_id: device_id.clone(),
            verification_uri: grant.verification_uri.clone(),
            verification_uri_complete: grant.verification_uri_complete.clone(),
        })))
        .await?;
        let Message::ProtocolAccepted = peer.receive(Pace::Unhurried).await? else {
            return Err(unexpected());
        };

        run.enter(Stage::WaitingForConsent);
        let (display, prompt) =
            (Arc::clone(&self.device), UserCodePrompt { code: grant.user_code.clone() });
        run.show("show_user_code", Box::pin(async move { display.show_user_code(prompt).await }));
        let tokens = match peer.during(self.token_poll.run(http, &grant)).await {
            Err(error) if is_bad_luck(&error) => self.token_poll.settle().await.ok_or(error)?,
            outcome => outcome?,
        };

        run.enter(Stage::ConfirmingLogin);
        let api = Api::with_token(http, client.homeserver.clone(), tokens.access_token.clone());
        let user_id = outlasting(peer, leaves_session_usable, api.whoami(&device_id)).await?;
        let account = AccountConfirmation {
            user_id: user_id.clone(),
            homeserver_url: base_url_text(&client.homeserver),
        };
        if !outlasting(
            peer,
            is_bad_luck,
            run.ask("confirm_account", device.confirm_account(account)),
        )
        .await?
        {
            return Err(error!(Refused, "This is not the expected account."));
        }
        let mut options = LoginOptions::clone(&run.options);
        options.progress = None;
        let session =
            Arc::new(Session { client: client.clone(), tokens, user_id, device_id, options });
        self.session = Some(Arc::clone(&session));

        let device_keys = peer.during(ask_device_keys(run, device, &session)).await?;

        run.enter(Stage::TransferringSecrets);
        let secrets = async {
            peer.say(Message::Success).await?;
            let Message::Secrets(bundle) = peer.receive(Pace::Machine).await? else {
                return Err(unexpected());
            };
            run.enter(Stage::UploadingKeys);
            Ok(bundle)
        };
        let (bundle, account_keys) =
            tokio::try_join!(secrets, async { Ok(AccountKeys::fetch(&api, &session).await) })?;
        let (secrets, backup) = account_keys.check(&bundle)?;

        let Some(device_keys) = device_keys else {
            return Ok(LoginResult::KeyUploadPending { session, secrets, backup, cause: None });
        };
        Ok(match api.upload_device_keys(device_keys.signed_by(secrets.self_signer())).await {
            Ok(()) => LoginResult::Verified { session, secrets, backup },
            Err(error) => LoginResult::KeyUploadPending {
                session,
                secrets,
                backup,
                cause: Some(run.place(error)),
            },
        })
    }

    fn salvage(&mut self, cause: LoginError) -> Result<LoginResult> {
        match self.session.take() {
            Some(session) if leaves_session_usable(&cause) => {
                Ok(LoginResult::SignedInWithoutSecrets { session, cause })
            }
            _ => Err(cause),
        }
    }

    async fn clean_up(&mut self, run: &Run, failure: Option<LoginError>) {
        let revoke = async {
            if let (Some(_), Some(client)) = (&failure, &self.client)
                && let Some(tokens) = self.token_poll.settle().await
            {
                let _ = client.revoke(&run.http, &tokens).await;
            }
        };
        let farewell = failure.as_ref().and_then(|error| Message::reporting(error, None));
        tokio::join!(self.link.end(farewell), revoke);
    }
}

/// Bad luck leaves the person signed in. Anyone's cancel, and anything suspect, does not.
fn leaves_session_usable(error: &LoginError) -> bool {
    use LoginError as E;
    is_bad_luck(error)
        || matches!(
            error,
            E::ClosedByOtherDevice { .. } | E::DeviceNotFound { .. } | E::OtherDeviceFailed { .. }
        )
}

fn is_bad_luck(error: &LoginError) -> bool {
    use LoginError as E;
    matches!(
        error,
        E::ExpiredAfterScan { .. }
            | E::Network { .. }
            | E::Tls { .. }
            | E::Server { .. }
            | E::Misconfigured { .. }
    )
}

/// Does our turn's work, and finishes it even if the session ends in a way that `tolerates` allows.
/// The next use of the session then meets that ending again.
async fn outlasting<T>(
    peer: &mut Conversation,
    tolerates: fn(&LoginError) -> bool,
    work: impl Future<Output = Result<T>>,
) -> Result<T> {
    let mut work = std::pin::pin!(work);
    tokio::select! {
        biased;
        result = &mut work => result,
        error = peer.interruption() => if tolerates(&error) && !peer.has_stopped() { work.await } else { Err(error) },
    }
}

async fn pair<'a>(
    link: &'a mut Link,
    run: &Arc<Run>,
    side: Side,
) -> Result<(&'a mut Conversation, Destination)> {
    let http = &run.http;
    let (server, screen) = match side {
        Side::Show { server, screen } => (server.unwrap_or_default(), screen),
        Side::Scan { code, screen } => {
            let peer = link.scan(run, Role::NewDevice, &code, screen).await?;
            let address = ServerAddress::parse(&code.homeserver().unwrap_or_default())?;
            return Ok((peer, Destination { address, oauth: None }));
        }
    };
    let version = run.options.protocol_version;
    let (expected, session): (Option<Url>, _) =
        match create_anonymously(http, &server, version).await {
            Ok((base_url, session)) => (Some(base_url), session),
            Err(refusal) => (None, create_on_fallback(run, version, refusal).await?),
        };
    link.hold(session);
    // The account is most likely on the server that the app named, so ask it while the person scans.
    let mut oauth = None;
    let look_ahead = async {
        let found = OauthServer::discover(http, expected.as_ref()?).await.ok()?;
        oauth.insert(found).connect_ahead(http).await;
        Some(())
    };
    let peer = alongside(link.show(run, screen, None), look_ahead).await?;

    let Message::Protocols { device_grant, homeserver } = peer.receive(Pace::Machine).await? else {
        return Err(unexpected());
    };
    let address =
        ServerAddress::parse(homeserver.as_ref().unwrap_or(&server)).map_err(|_| unexpected())?;
    if !device_grant {
        let mut error = no_common_protocol();
        error.info_mut().homeserver_hint = homeserver;
        return Err(error);
    }
    let is_expected = expected.is_some_and(|url| address == ServerAddress::BaseUrl(url));
    Ok((peer, Destination { address, oauth: oauth.filter(|_| is_expected) }))
}

async fn choose_client(
    run: &Run,
    device: &dyn NewDevice,
    destination: Destination,
) -> Result<OauthClient> {
    let http = &run.http;
    let (homeserver, server) = match destination.oauth {
        Some(oauth) => (destination.address.url().clone(), oauth),
        None => {
            locate(http, &destination.address, |url| {
                Box::pin(async move { OauthServer::discover(http, &url).await })
            })
            .await?
        }
    };
    let request = ClientRequest {
        homeserver_url: base_url_text(&homeserver),
        issuer: server.issuer.clone(),
        can_register: server.offers_registration(),
    };
    let id = match run.ask("choose_client", device.choose_client(request)).await? {
        ClientChoice::Known { client_id } => client_id,
        ClientChoice::Register { metadata } => server.register(http, metadata).await?,
        ClientChoice::Refuse => {
            return Err(error!(Refused, "The app does not sign in to this server."));
        }
    };
    Ok(OauthClient { homeserver, server, id })
}

async fn ask_device_keys(
    run: &Run,
    device: &dyn NewDevice,
    session: &Session,
) -> Result<Option<DeviceKeys>> {
    let request = DeviceKeysRequest { user_id: session.user_id(), device_id: session.device_id() };
    let keys = run
        .ask("device_keys", device.device_keys(request))
        .await?
        .as_deref()
        .map(DeviceKeys::parse)
        .transpose()?;
    if keys.as_ref().is_some_and(|keys| !keys.belong_to(&session.user_id, &session.device_id)) {
        return Err(error!(InvalidInput, "The device keys name another user or device."));
    }
    Ok(keys)
}
