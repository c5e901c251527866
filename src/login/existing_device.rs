//! The steps of the device that is signed in, and holds the secrets.

use std::{sync::Arc, time::Duration};

use async_trait::async_trait;
use tokio::time::{sleep, timeout};
use url::Url;
use zeroize::Zeroizing;

use super::{
    Account, ExistingDevice, LinkResult, LoginApproval, OpenUrlRequest, ShowingScreen,
    TokenRequest,
    conversation::Conversation,
    driver::Flow,
    message::{LoginRequest, Message, no_common_protocol, unexpected},
    pairing::{Link, Side, create_on_fallback},
    run::Run,
};
use crate::{
    ProtocolVersion, Role, Secrets, Stage,
    error::{LoginError, Result, error},
    homeserver::{
        Api, DeviceCheck, OauthServer, PublishedKeys, ServerAddress, TokenSource, name_leads_to,
    },
    http::{Http, base_url_text, parse_url},
    rendezvous::{self, Delivery, Exposure, Pace, SendWithToken},
};

/// How long to look for the new device's signed keys, when the secrets may have reached it.
const SIGNATURE_TIMEOUT: Duration = Duration::from_secs(5);
/// The same, when the server says that they did not.
const SIGNATURE_GLANCE: Duration = Duration::from_millis(500);

pub(super) struct ExistingDeviceFlow {
    account: Account,
    secrets: Arc<Secrets>,
    device: Arc<dyn ExistingDevice>,
    link: Link,
    handover: Handover,
}

/// How far the secrets have come, with the ID of the device that they are for.
enum Handover {
    NotStarted,
    Started(String),
    Stored,
}

/// The account's server.
struct Home {
    name: String,
    root: Url,
    base_url: Url,
    api: Api,
}

impl ExistingDeviceFlow {
    pub(super) fn new(
        account: Account,
        secrets: Arc<Secrets>,
        device: Arc<dyn ExistingDevice>,
    ) -> Self {
        Self { account, secrets, device, link: Link::default(), handover: Handover::NotStarted }
    }

    fn home(&self, run: &Arc<Run>) -> Result<Home> {
        let Ok(ServerAddress::BaseUrl(base_url)) =
            ServerAddress::parse(&self.account.homeserver_url)
        else {
            return Err(error!(InvalidInput, "The account's homeserver URL is not a base URL."));
        };
        run.http.check_url(&base_url)?;
        let name = self
            .account
            .user_id
            .strip_prefix('@')
            .and_then(|id| id.split_once(':'))
            .map_or("", |(_, name)| name);
        let Ok(ServerAddress::Name(root)) = ServerAddress::parse(name) else {
            return Err(error!(
                InvalidInput,
                "The account's user ID is not of the form @user:example.org."
            ));
        };
        let (http, run, device) = (&run.http, Arc::clone(run), Arc::clone(&self.device));
        let tokens: TokenSource = Box::new(move |last_was_refused| {
            let (run, device) = (Arc::clone(&run), Arc::clone(&device));
            Box::pin(async move {
                run.ask("access_token", device.access_token(TokenRequest { last_was_refused }))
                    .await
                    .map(Zeroizing::new)
            })
        });
        Ok(Home {
            name: name.to_owned(),
            root,
            api: Api::new(http, base_url.clone(), tokens),
            base_url,
        })
    }
}

#[async_trait]
impl Flow for ExistingDeviceFlow {
    type Output = LinkResult;

    async fn run(&mut self, run: &Arc<Run>, side: Side) -> Result<LinkResult> {
        let (home, http) = (self.home(run)?, &run.http);
        let (peer, oauth, request) = match side {
            Side::Show { screen, .. } => {
                let (peer, oauth) = show(&mut self.link, run, &home, screen).await?;
                let request = peer.receive(Pace::Machine).await?;
                (peer, oauth, request)
            }
            Side::Scan { code, screen } => {
                let peer = self.link.scan(run, Role::ExistingDevice, &code, screen).await?;
                let oauth = peer.during(OauthServer::discover(http, &home.base_url)).await?;
                peer.say(Message::Protocols {
                    device_grant: true,
                    homeserver: Some(base_url_text(&home.base_url)),
                })
                .await?;
                let request = peer.receive(Pace::Person).await?;
                run.enter(Stage::RequestingLogin);
                (peer, oauth, request)
            }
        };
        let Message::Protocol(request) = request else {
            return Err(unexpected());
        };
        let request = request.ok_or_else(no_common_protocol)?;
        let url = consent_page(http, &request)?;
        let device_id = request.device_id;

        let absent = peer.during(DeviceCheck::absent(&home.api, &device_id)).await?;
        let approval = LoginApproval {
            device_id: device_id.clone(),
            url: url.to_string(),
            url_is_on_issuer_host: oauth.is_at_host_of(&url),
        };
        if !peer.during(run.ask("approve_login", self.device.approve_login(approval))).await? {
            return Err(error!(Refused, "The login was not approved."));
        }
        // First, because the page may ask for the user code that this makes the new device show.
        peer.say(Message::ProtocolAccepted).await?;

        run.enter(Stage::WaitingForConsent);
        let browser = Arc::clone(&self.device);
        run.show(
            "open_url",
            Box::pin(async move { browser.open_url(OpenUrlRequest { url: url.into() }).await }),
        );
        let Message::Success = peer.receive(Pace::Person).await? else {
            return Err(unexpected());
        };

        run.enter(Stage::ConfirmingLogin);
        peer.during(absent.appeared(&home.api)).await?;

        run.stop.check()?;
        run.enter(Stage::TransferringSecrets);
        self.handover = Handover::Started(device_id.clone());
        let cause = match peer.send(Message::Secrets(self.secrets.to_bundle())).await {
            Ok(Delivery::Stored) => {
                self.handover = Handover::Stored;
                return Ok(LinkResult::SecretsSent { device_id });
            }
            Ok(Delivery::Overtaken) => peer.interruption().await,
            Err(error) => error,
        };
        let patience = match peer.exposure() {
            Exposure::Unsent => return Err(cause),
            Exposure::Refused => SIGNATURE_GLANCE,
            Exposure::MaybeStored => SIGNATURE_TIMEOUT,
        };
        let signed =
            becomes_cross_signed(&home.api, &self.account.user_id, &device_id, &self.secrets);
        timeout(patience, signed)
            .await
            .map(|()| LinkResult::SecretsSent { device_id })
            .or(Err(cause))
    }

    fn salvage(&mut self, cause: LoginError) -> Result<LinkResult> {
        match &self.handover {
            Handover::Started(device_id) if self.link.exposure() != Exposure::Unsent => {
                Ok(LinkResult::SecretsMayHaveBeenSent { device_id: device_id.clone(), cause })
            }
            _ => Err(cause),
        }
    }

    async fn clean_up(&mut self, _: &Run, failure: Option<LoginError>) {
        // Whoever wrote last leaves the deleting to the reader.
        if !matches!(self.handover, Handover::Stored) {
            let hint = ServerAddress::parse(&self.account.homeserver_url)
                .ok()
                .map(|home| base_url_text(home.url()));
            self.link.end(failure.and_then(|error| Message::reporting(&error, hint))).await;
        }
    }
}

async fn show<'a>(
    link: &'a mut Link,
    run: &Arc<Run>,
    home: &Home,
    screen: Arc<dyn ShowingScreen>,
) -> Result<(&'a mut Conversation, OauthServer)> {
    let (version, http) = (run.options.protocol_version, &run.http);
    let create = async {
        let send_with_token: &SendWithToken<'_> = &|request| home.api.send(request);
        let session =
            match rendezvous::create(http, &home.base_url, version, Some(send_with_token)).await {
                // An MSC4388 code has one URL for both the rendezvous and the account.
                Err(refusal) if version != Some(ProtocolVersion::Msc4388) => {
                    create_on_fallback(run, Some(ProtocolVersion::Msc4108), refusal).await
                }
                created => created,
            }?;
        let needs_name = session.address().version() == ProtocolVersion::Msc4108;
        link.hold(session);
        Ok(needs_name)
    };
    let name_works = async {
        Ok(version != Some(ProtocolVersion::Msc4388)
            && name_leads_to(http, &home.root, &home.base_url).await)
    };
    // Its error waits for the session to be created, so that the session can be deleted.
    let oauth = async { Ok::<_, LoginError>(OauthServer::discover(http, &home.base_url).await) };
    let (needs_name, oauth, name_works) = tokio::try_join!(create, oauth, name_works)?;
    let oauth = oauth?;
    let server =
        if needs_name && name_works { home.name.clone() } else { base_url_text(&home.base_url) };
    Ok((link.show(run, screen, Some(server)).await?, oauth))
}

fn consent_page(http: &Http, request: &LoginRequest) -> Result<Url> {
    let text = request.verification_uri_complete.as_ref().unwrap_or(&request.verification_uri);
    let url = parse_url(text)
        .ok_or_else(|| error!(UnsafeUrl, "The consent page's address is not a URL."))?;
    http.check_url(&url)?;
    Ok(url)
}

/// Only a device that got the secrets can sign its own keys.
async fn becomes_cross_signed(api: &Api, user_id: &str, device_id: &str, secrets: &Secrets) {
    while !PublishedKeys::fetch(api, user_id, device_id)
        .await
        .is_ok_and(|keys| keys.device_is_signed_with(secrets))
    {
        sleep(Duration::from_millis(500)).await;
    }
}
