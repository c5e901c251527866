//! The one place where the secrets leave the existing device, and what may be said of that afterwards.

use std::{sync::Arc, time::Duration};

use tokio::time::{sleep, timeout};

use crate::{
    base::{
        error::{LoginError, Result},
        runtime::lock,
        stage::Stage,
    },
    homeserver::{api::Api, devices::SignedInDevice, keys::PublishedKeys},
    keys::secrets::Secrets,
    login::{
        approval::Approval, context::Context, conversation::Conversation, message::Message,
        own_secrets, results::LinkResult,
    },
    rendezvous::last_write::{Delivery, Exposure},
};

/// How long to look for the new device's signed keys, when the secrets may have reached it.
const SIGNATURE_TIMEOUT: Duration = Duration::from_secs(5);
/// The same, when the server says that they did not.
const SHORT_SIGNATURE_TIMEOUT: Duration = Duration::from_millis(500);
const SIGNATURE_POLL_INTERVAL: Duration = Duration::from_millis(500);

pub(super) struct Handover {
    secrets: Arc<Secrets>,
    user_id: String,
    progress: Progress,
}

enum Progress {
    NotStarted,
    Started { device_id: String },
    Stored,
}

impl Handover {
    pub(super) fn new(secrets: Arc<Secrets>, user_id: String) -> Self {
        Self { secrets, user_id: user_id.trim().to_owned(), progress: Progress::NotStarted }
    }

    /// An error from here goes through `result_after`, like any other that ends the login.
    pub(super) async fn send_secrets(
        &mut self,
        context: &Context,
        peer: &mut Conversation,
        api: &Api,
        _: Approval,
        device: SignedInDevice,
    ) -> Result<LinkResult> {
        let device_id = device.id().to_owned();
        context.controls.stop.check()?;
        context.enter(Stage::TransferringSecrets);
        self.progress = Progress::Started { device_id: device_id.clone() };
        lock(&context.controls.traces).secrets_may_have_left = true;
        let cause = match peer.send(Message::Secrets(self.secrets.to_bundle())).await {
            Ok(Delivery::Stored) => {
                self.progress = Progress::Stored;
                return Ok(LinkResult::SecretsSent { device_id });
            }
            Ok(Delivery::Overtaken) => peer.interruption().await,
            Err(error) => error,
        };

        let patience = match peer.exposure() {
            Exposure::Unsent => return Err(cause),
            Exposure::Refused => SHORT_SIGNATURE_TIMEOUT,
            Exposure::MaybeStored => SIGNATURE_TIMEOUT,
        };
        match timeout(patience, self.becomes_cross_signed(api, &device_id)).await {
            Ok(()) => Ok(LinkResult::SecretsSent { device_id }),
            Err(_) => Err(cause),
        }
    }

    /// An error tells the app that nothing was shared. So there is none once a request has carried
    /// the secrets, whatever the server answered.
    pub(super) fn result_after(
        &self,
        cause: LoginError,
        last_write: Exposure,
    ) -> Result<LinkResult> {
        match &self.progress {
            Progress::Started { device_id } if last_write != Exposure::Unsent => {
                Ok(LinkResult::SecretsMayHaveBeenSent { device_id: device_id.clone(), cause })
            }
            _ => Err(cause),
        }
    }

    /// Fails if the new device would have to reject the secrets.
    pub(super) async fn check_secrets(&self, api: &Api) -> Result<()> {
        own_secrets::check(api, &self.user_id, &self.secrets).await
    }

    pub(super) fn is_stored(&self) -> bool {
        matches!(self.progress, Progress::Stored)
    }

    /// Only a device that got the secrets can sign its own keys.
    async fn becomes_cross_signed(&self, api: &Api, device_id: &str) {
        let is_signed = |keys: PublishedKeys| keys.device_is_signed_with(&self.secrets);
        while !PublishedKeys::fetch(api, &self.user_id, device_id).await.is_ok_and(is_signed) {
            sleep(SIGNATURE_POLL_INTERVAL).await;
        }
    }
}
