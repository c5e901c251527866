//! The steps of the device that signs in.

use std::{pin::pin, sync::Arc, time::Duration};

use async_trait::async_trait;
use tokio::{
    sync::Notify,
    time::{Instant, timeout},
};

use crate::{
    address::{
        url::{base_url_text, host_of},
        user_id::server_of,
    },
    app::{
        callbacks::NewDevice,
        prompts::{
            AccountConfirmation, ClientChoice, ClientRequest, DeviceKeysRequest, UserCodePrompt,
        },
    },
    base::{
        error::{LoginError, Result, error},
        stage::Stage,
    },
    homeserver::{
        api::Api,
        devices::own_device_id,
        keys::{PublishedKeys, stale_signature, upload_device_keys},
        server_name,
    },
    keys::{secrets::Secrets, signing::DeviceKeys},
    login::{
        context::Context,
        conversation::Conversation,
        driver::Flow,
        interruption::{Severity, during, finish_despite},
        message::{LoginRequest, Message, unexpected},
        pairing::{
            as_new_device::{FoundServer, NamedServer, pair},
            connect::{Pairing, Side},
        },
        results::LoginResult,
        secrets_request::{hold_until_confirmed, send_success_and_receive, unless_skipped},
        verification::CheckedSecrets,
    },
    oauth::{
        client::OauthClient,
        grant::{Grant, scope_for},
        registration::register,
        token_poll::TokenPoll,
        tokens::Tokens,
    },
    rendezvous::pace::Pace,
    session::handle::{Session, SignIn},
};

/// With less time left, the secrets are fetched without waiting for the person to confirm the account.
/// The other device may take ten seconds to find this one.
const TIME_FOR_THE_SECRETS: Duration = Duration::from_secs(20);

pub(super) struct NewDeviceFlow {
    app: Arc<dyn NewDevice>,
    pairing: Pairing,
    obtained: Obtained,
}

/// What a login that ends early has to hand to the app, or to revoke.
#[derive(Default)]
struct Obtained {
    client: Option<OauthClient>,
    token_poll: TokenPoll,
    /// Once the app has confirmed the account.
    session: Option<Arc<Session>>,
}

impl Obtained {
    /// Gives whether it is certain that no token is left.
    async fn revoke(&mut self, context: &Context) -> bool {
        match (&self.client, self.token_poll.issued().await) {
            (Some(client), Some(tokens)) => client.revoke(&context.http, tokens).await.is_ok(),
            _ => !self.token_poll.may_have_a_token(),
        }
    }
}

impl NewDeviceFlow {
    pub(super) fn new(app: Arc<dyn NewDevice>) -> Self {
        Self { app, pairing: Pairing::default(), obtained: Obtained::default() }
    }
}

#[async_trait]
impl Flow for NewDeviceFlow {
    type Output = LoginResult;

    async fn run(&mut self, context: &Arc<Context>, side: Side) -> Result<LoginResult> {
        let device_id = own_device_id(context.options.device_id.as_deref())?;
        let (peer, named_server) = pair(&mut self.pairing, context, side).await?;
        let mut steps = Steps {
            context,
            app: &self.app,
            peer,
            obtained: &mut self.obtained,
            device_id,
            early_secrets: None,
        };

        let server = steps.find_server(named_server).await?;
        let client = steps.choose_client(&server).await?;
        let grant = steps.request_grant(&server, &client).await?;
        steps.send_protocol(&grant).await?;
        steps.receive_protocol_accepted(&grant).await?;
        let tokens = steps.wait_for_token(&grant).await?;
        let api =
            Api::with_token(&context.http, server.homeserver.clone(), tokens.access_token.clone());
        let account = steps.identify_account(&api, &server).await?;
        let session = steps.confirm_account(&api, account, client, tokens).await?;
        let device_keys = steps.ask_device_keys(&session).await?;
        let secrets = steps.send_success_and_receive_secrets(&api, &session).await?;
        Ok(steps.upload_signed_keys(&api, session, secrets, device_keys).await)
    }

    fn salvage(&mut self, context: &Context, cause: LoginError) -> Result<LoginResult> {
        match self.obtained.session.take() {
            Some(session) if Severity::of(&cause) < Severity::Rejection => {
                Ok(LoginResult::SignedInWithoutSecrets { session, cause })
            }
            _ => {
                if !self.obtained.token_poll.may_have_a_token() {
                    context.set_stray_device(None);
                }
                Err(cause)
            }
        }
    }

    fn shortfall(result: &LoginResult) -> Option<&LoginError> {
        match result {
            LoginResult::Verified { .. } => None,
            LoginResult::KeyUploadPending { cause, .. } => cause.as_ref(),
            LoginResult::SignedInWithoutSecrets { cause, .. } => Some(cause),
        }
    }

    async fn clean_up(&mut self, context: &Context, failure: Option<LoginError>) {
        let revoke = async {
            if failure.is_none() || self.obtained.revoke(context).await {
                context.set_stray_device(None);
            }
        };
        let farewell = failure.as_ref().and_then(|error| Message::reporting(error, None));
        tokio::join!(self.pairing.end(farewell), revoke);
    }
}

struct Steps<'a> {
    context: &'a Arc<Context>,
    app: &'a Arc<dyn NewDevice>,
    peer: &'a mut Conversation,
    obtained: &'a mut Obtained,
    device_id: String,
    /// Fetched while the account was being confirmed.
    early_secrets: Option<CheckedSecrets>,
}

impl Steps<'_> {
    async fn find_server(&mut self, named_server: NamedServer) -> Result<FoundServer> {
        during(self.peer, named_server.find(&self.context.http)).await
    }

    async fn choose_client(&mut self, server: &FoundServer) -> Result<OauthClient> {
        let FoundServer { homeserver, oauth, .. } = server;
        let request = ClientRequest {
            homeserver_url: base_url_text(homeserver),
            issuer: oauth.issuer.clone(),
            can_register: oauth.registration_endpoint.is_some(),
        };
        let (context, choice) = (self.context, self.app.choose_client(request));
        let client_id = async {
            match context.ask("choose_client", choice).await? {
                ClientChoice::Known { client_id } => Ok(client_id),
                ClientChoice::Register { metadata } => {
                    register(&context.http, homeserver, oauth, &metadata).await
                }
                ClientChoice::Refuse => {
                    Err(error!(Refused, "The app does not sign in to this server."))
                }
            }
        };
        let client =
            OauthClient::new(during(self.peer, client_id).await?, homeserver.clone(), oauth);
        Ok(self.obtained.client.insert(client).clone())
    }

    async fn request_grant(&mut self, server: &FoundServer, client: &OauthClient) -> Result<Grant> {
        let scope = self.scope();
        let request = Grant::request(&self.context.http, &server.oauth, client, &scope);
        let grant = during(self.peer, request).await?;
        if let Some(listener) = self.context.options.user_code_listener.clone() {
            let prompt = UserCodePrompt { code: grant.user_code.clone() };
            let call = async move { listener.on_user_code(prompt).await };
            self.context.show("on_user_code", call);
        }
        Ok(grant)
    }

    async fn send_protocol(&mut self, grant: &Grant) -> Result<()> {
        let request = LoginRequest {
            device_id: self.device_id.clone(),
            verification_uri: grant.verification_uri.clone(),
            verification_uri_complete: grant.verification_uri_complete.clone(),
        };
        self.peer.say(Message::Protocol(Some(request))).await
    }

    /// Some clients hold this message until the person has consented, which takes the user code. So
    /// that is shown first, unless the screen may still be needed for the check code.
    async fn receive_protocol_accepted(&mut self, grant: &Grant) -> Result<()> {
        let screen_is_free = self.peer.check_code_is_confirmed();
        if screen_is_free {
            self.show_user_code(grant);
        }
        let Message::ProtocolAccepted = self.peer.receive(Pace::Unhurried).await? else {
            return Err(unexpected());
        };
        if !screen_is_free {
            self.show_user_code(grant);
        }
        Ok(())
    }

    fn show_user_code(&mut self, grant: &Grant) {
        self.context.report_time_left(self.peer.time_left().min(grant.expiry - Instant::now()));
        self.context.enter(Stage::WaitingForConsent);
        let (app, prompt) =
            (Arc::clone(self.app), UserCodePrompt { code: grant.user_code.clone() });
        self.context.show("show_user_code", async move { app.show_user_code(prompt).await });
    }

    /// A grant lasts far longer than a rendezvous, so a slow person can still consent.
    async fn wait_for_token(&mut self, grant: &Grant) -> Result<Tokens> {
        let (context, poll) = (self.context, &mut self.obtained.token_poll);
        context.set_stray_device(Some(&self.device_id));
        let token = poll.run(&context.http, grant);
        let outcome = if context.allows_for_a_slow_person() {
            let go_on_alone = || {
                context.report_time_left(grant.expiry - Instant::now());
                context.report_wait(|waiting| waiting.secrets_cannot_come = true);
            };
            finish_despite(Severity::BadLuck, self.peer, token, go_on_alone).await
        } else {
            during(self.peer, token).await
        };
        match outcome {
            Err(error) if Severity::of(&error) == Severity::BadLuck => {
                poll.last_reply().await.ok_or(error)
            }
            outcome => outcome,
        }
    }

    /// This goes on without the other device, and leaves the token's fate to `confirm_account`.
    async fn identify_account(
        &mut self,
        api: &Api,
        server: &FoundServer,
    ) -> Result<AccountConfirmation> {
        self.context.enter(Stage::ConfirmingLogin);
        let (http, homeserver) = (&self.context.http, &server.homeserver);
        let account = async {
            let user_id = api.whoami(&self.device_id).await?;
            let user_id_is_on_homeserver = match server_of(&user_id) {
                Some((_, root)) if server.was_reached_by(&root) => true,
                Some((_, root)) => server_name::leads_to(http, &root, homeserver).await,
                None => false,
            };
            Ok(AccountConfirmation {
                user_id,
                homeserver_url: base_url_text(homeserver),
                homeserver_host: host_of(homeserver),
                user_id_is_on_homeserver,
            })
        };
        finish_despite(Severity::PeerGone, self.peer, account, || ()).await
    }

    /// A device that is gone may have cancelled. So that ends the question, and the token is revoked.
    async fn confirm_account(
        &mut self,
        api: &Api,
        account: AccountConfirmation,
        client: OauthClient,
        tokens: Tokens,
    ) -> Result<Arc<Session>> {
        let Self { context, app, peer, .. } = self;
        let (user_id, device_id) = (account.user_id.clone(), self.device_id.clone());
        let requested_scope = scope_for(&device_id, context.options.use_unstable_scopes);
        let sign_in = SignIn { client, user_id, device_id, requested_scope, tokens };
        let session = Session::new(sign_in, &context.options);
        let mut confirmed = pin!(async {
            if !context.ask("confirm_account", app.confirm_account(account)).await? {
                return Err(error!(Refused, "This is not the expected account."));
            }
            self.obtained.session = Some(Arc::clone(&session));
            Ok(())
        });

        let time_to_spare = match context.allows_for_a_slow_person() {
            true => peer.time_left().saturating_sub(TIME_FOR_THE_SECRETS),
            false => Duration::MAX,
        };
        if !time_to_spare.is_zero() {
            context.report_time_left(peer.time_left());
            let answer = finish_despite(Severity::BadLuck, peer, &mut confirmed, || ());
            if let Ok(answer) = timeout(time_to_spare, answer).await {
                return answer.map(|()| Arc::clone(&session));
            }
        }
        let arrival = Notify::new();
        let on_arrival = || arrival.notify_one();
        let secrets = send_success_and_receive(peer, api, &session, &on_arrival);
        self.early_secrets =
            Some(hold_until_confirmed(context, secrets, &arrival, confirmed).await?);
        Ok(Arc::clone(&session))
    }

    async fn ask_device_keys(&mut self, session: &Session) -> Result<Option<DeviceKeys>> {
        let (user_id, device_id) = (session.user_id(), session.device_id());
        let request = DeviceKeysRequest { user_id: user_id.clone(), device_id: device_id.clone() };
        let answer = self.context.ask("device_keys", self.app.device_keys(request));
        let json = match self.early_secrets {
            None => during(self.peer, answer).await?,
            Some(_) => answer.await?,
        };
        let Some(json) = json else { return Ok(None) };
        let keys = DeviceKeys::parse(&json)?;
        if !keys.belong_to(&user_id, &device_id) {
            return Err(error!(InvalidInput, "The device keys name another user or device."));
        }
        Ok(Some(keys))
    }

    async fn send_success_and_receive_secrets(
        &mut self,
        api: &Api,
        session: &Session,
    ) -> Result<CheckedSecrets> {
        let arrival = Notify::new();
        let on_arrival = || {
            self.context.enter(Stage::UploadingKeys);
            arrival.notify_one();
        };
        if let Some(secrets) = self.early_secrets.take() {
            on_arrival();
            return Ok(secrets);
        }
        self.context.enter(Stage::TransferringSecrets);
        let secrets = send_success_and_receive(self.peer, api, session, &on_arrival);
        unless_skipped(self.context, secrets, &arrival).await
    }

    async fn upload_signed_keys(
        &mut self,
        api: &Api,
        session: Arc<Session>,
        CheckedSecrets { secrets, backup }: CheckedSecrets,
        device_keys: Option<DeviceKeys>,
    ) -> LoginResult {
        let Some(keys) = device_keys else {
            return LoginResult::KeyUploadPending { session, secrets, backup, cause: None };
        };
        let id_was_chosen = self.context.options.device_id.is_some();
        let upload = async {
            upload_device_keys(api, keys.signed_by(secrets.self_signer())).await?;
            // An ID that the app chose may have been another device's, whose signature Synapse keeps.
            if id_was_chosen {
                check_signature_is_served(api, &session, &secrets).await
            } else {
                Ok(())
            }
        };
        match upload.await {
            Ok(()) => LoginResult::Verified { session, secrets, backup },
            Err(error) => {
                let cause = Some(self.context.place(error));
                LoginResult::KeyUploadPending { session, secrets, backup, cause }
            }
        }
    }

    fn scope(&self) -> String {
        scope_for(&self.device_id, self.context.options.use_unstable_scopes)
    }
}

async fn check_signature_is_served(api: &Api, session: &Session, secrets: &Secrets) -> Result<()> {
    let published = PublishedKeys::fetch(api, &session.user_id(), &session.device_id()).await?;
    if published.device_is_signed_with(secrets) {
        Ok(())
    } else if published.device_has_stale_signature(secrets) {
        Err(stale_signature())
    } else {
        Err(error!(Server, "The server took the device's signed keys, but does not show them."))
    }
}
