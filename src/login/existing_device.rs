//! The steps of the device that is signed in, and holds the secrets.

use std::{sync::Arc, time::Duration};

use async_trait::async_trait;
use tokio::time::timeout;
use url::Url;

use crate::{
    address::url::{base_url_text, parse_url},
    app::{
        account::Account,
        callbacks::ExistingDevice,
        prompts::{LoginApproval, OpenUrlRequest},
    },
    base::{
        error::{LoginError, Result, error},
        stage::Stage,
    },
    homeserver::{
        api::Api,
        devices::{AbsentDevice, SignedInDevice},
    },
    keys::secrets::Secrets,
    login::{
        approval::Approval,
        context::Context,
        conversation::Conversation,
        driver::Flow,
        handover::Handover,
        interruption::during,
        message::{LoginRequest, Message, no_common_protocol, unexpected},
        pairing::{
            as_existing_device::OwnHomeserver,
            connect::{Pairing, Side},
        },
        results::LinkResult,
    },
    oauth::server::OauthServer,
    rendezvous::pace::Pace,
};

/// For the look at the account that may take a warning of a stray device back.
const LAST_LOOK_TIMEOUT: Duration = Duration::from_secs(3);

pub(super) struct ExistingDeviceFlow {
    account: Account,
    app: Arc<dyn ExistingDevice>,
    pairing: Pairing,
    /// Kept for the clean-up.
    api: Option<Api>,
    has_refused_consent_page: bool,
    /// Holds the secrets. No other part of the login has them.
    handover: Handover,
}

impl ExistingDeviceFlow {
    pub(super) fn new(
        account: Account,
        secrets: Arc<Secrets>,
        app: Arc<dyn ExistingDevice>,
    ) -> Self {
        let handover = Handover::new(secrets, account.user_id.clone());
        Self {
            account,
            app,
            pairing: Pairing::default(),
            api: None,
            has_refused_consent_page: false,
            handover,
        }
    }

    /// A new device that has said that it stops asks for no token any more. If the account does not
    /// have it then, it will not have it later.
    async fn rule_out_stray_device(&mut self, context: &Context) {
        if let (Some(api), Some(device_id)) = (&self.api, context.controls.traces().stray_device_id)
            && let Ok(Ok(_)) =
                timeout(LAST_LOOK_TIMEOUT, AbsentDevice::check(api, &device_id)).await
        {
            context.set_stray_device(None);
        }
    }
}

#[async_trait]
impl Flow for ExistingDeviceFlow {
    type Output = LinkResult;

    async fn run(&mut self, context: &Arc<Context>, side: Side) -> Result<LinkResult> {
        let homeserver = OwnHomeserver::new(context, &self.account, &self.app)?;
        self.api = Some(homeserver.api.clone());
        let pair = homeserver.pair(&mut self.pairing, context, side); // Gate 1.
        let ((peer, oauth), ()) =
            tokio::try_join!(pair, self.handover.check_secrets(&homeserver.api))?;
        let mut steps = Steps { context, app: &self.app, peer, api: &homeserver.api };

        let request = steps.receive_protocol().await?;
        let page = steps.check_consent_page(&request);
        let page = page.inspect_err(|_| self.has_refused_consent_page = true)?;
        let device = steps.check_device_is_absent(&request).await?; // Gate 2.
        let approval = steps.ask_approval(&device, &page, &oauth).await?; // Gate 3.
        steps.send_protocol_accepted(&device).await?;
        steps.open_consent_page(page);
        steps.receive_success().await?;
        let device = steps.wait_for_device(device).await?; // Gate 4.
        self.handover.send_secrets(context, steps.peer, &homeserver.api, approval, device).await
    }

    fn salvage(&mut self, _: &Context, cause: LoginError) -> Result<LinkResult> {
        self.handover.result_after(cause, self.pairing.exposure())
    }

    fn shortfall(result: &LinkResult) -> Option<&LoginError> {
        match result {
            LinkResult::SecretsSent { .. } => None,
            LinkResult::SecretsMayHaveBeenSent { cause, .. } => Some(cause),
        }
    }

    async fn clean_up(&mut self, context: &Context, failure: Option<LoginError>) {
        if failure.is_none() {
            context.set_stray_device(None);
        }
        if self.handover.is_stored() {
            return self.pairing.end_after_last_message().await;
        }
        let hint = self.account.base_url().ok().as_ref().map(base_url_text);
        let new_device_has_stopped = self.pairing.peer_has_said_that_it_stops();
        let farewell = match self.has_refused_consent_page {
            true => Some(Message::cannot_open_consent_page(hint)),
            false => failure.and_then(|error| Message::reporting(&error, hint)),
        };
        self.pairing.end(farewell).await;
        if new_device_has_stopped {
            self.rule_out_stray_device(context).await;
        }
    }
}

struct Steps<'a> {
    context: &'a Arc<Context>,
    app: &'a Arc<dyn ExistingDevice>,
    peer: &'a mut Conversation,
    api: &'a Api,
}

impl Steps<'_> {
    async fn receive_protocol(&mut self) -> Result<LoginRequest> {
        // If we scanned, this comes only once the person has typed the check code over there.
        let waits_for_person = !self.peer.check_code_is_confirmed();
        let pace = if waits_for_person { Pace::Person } else { Pace::Machine };
        let message = self.peer.receive(pace).await?;
        if waits_for_person {
            self.context.enter(Stage::RequestingLogin);
        }
        let Message::Protocol(request) = message else { return Err(unexpected()) };
        request.ok_or_else(no_common_protocol)
    }

    fn check_consent_page(&self, request: &LoginRequest) -> Result<Url> {
        let text = request.verification_uri_complete.as_ref().unwrap_or(&request.verification_uri);
        let page = parse_url(text)
            .ok_or_else(|| error!(UnsafeUrl, "The consent page's address is not a URL."))?;
        self.context.http.check_url(&page)?;
        Ok(page)
    }

    async fn check_device_is_absent(&mut self, request: &LoginRequest) -> Result<AbsentDevice> {
        during(self.peer, AbsentDevice::check(self.api, &request.device_id)).await
    }

    async fn ask_approval(
        &mut self,
        device: &AbsentDevice,
        page: &Url,
        oauth: &OauthServer,
    ) -> Result<Approval> {
        self.context.report_time_left(self.peer.time_left());
        let login = LoginApproval {
            device_id: device.id().to_owned(),
            url: page.to_string(),
            url_is_on_issuer_host: oauth.is_at_host_of(page),
        };
        during(self.peer, Approval::ask(self.context, self.app.as_ref(), login)).await
    }

    /// Before the page opens, which may ask for the user code that this makes the new device show.
    /// From here on the device can sign in, whatever becomes of this login.
    async fn send_protocol_accepted(&mut self, device: &AbsentDevice) -> Result<()> {
        self.context.set_stray_device(Some(device.id()));
        self.peer.say(Message::ProtocolAccepted).await?;
        self.context.report_time_left(self.peer.time_left());
        Ok(())
    }

    fn open_consent_page(&self, page: Url) {
        self.context.enter(Stage::WaitingForConsent);
        let (app, request) = (Arc::clone(self.app), OpenUrlRequest { url: page.into() });
        self.context.show("open_url", async move { app.open_url(request).await });
    }

    async fn receive_success(&mut self) -> Result<()> {
        match self.peer.receive(Pace::Person).await? {
            Message::Success => Ok(()),
            _ => Err(unexpected()),
        }
    }

    async fn wait_for_device(&mut self, device: AbsentDevice) -> Result<SignedInDevice> {
        self.context.enter(Stage::ConfirmingLogin);
        during(self.peer, device.appeared(self.api)).await
    }
}
