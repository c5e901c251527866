//! The new device's request for the secrets, and its wait for them.

use std::{pin::pin, time::Duration};

use tokio::{sync::Notify, time::sleep};

use crate::{
    base::{
        error::{Result, error},
        runtime::{BoxFuture, alongside, boxed},
        stage::Stage,
    },
    homeserver::api::Api,
    login::{
        context::Context,
        conversation::Conversation,
        interruption::Severity,
        message::{Message, unexpected},
        verification::{AccountKeys, CheckedSecrets},
    },
    rendezvous::pace::Pace,
    session::handle::Session,
};

/// The other device may look for this one in the account for ten seconds.
const SILENT_AFTER: Duration = Duration::from_secs(15);

type ComingSecrets<'a> = BoxFuture<'a, Result<CheckedSecrets>>;

/// The account's public keys are fetched while the secrets are on their way.
pub(super) fn send_success_and_receive<'a>(
    peer: &'a mut Conversation,
    api: &'a Api,
    session: &'a Session,
    on_arrival: &'a (dyn Fn() + Sync),
) -> ComingSecrets<'a> {
    boxed(async move {
        // First, so that it gets the connection that is open.
        peer.say(Message::Success).await?;
        let bundle = async {
            let Message::Secrets(bundle) = peer.receive(Pace::Machine).await? else {
                return Err(unexpected());
            };
            on_arrival();
            Ok(bundle)
        };
        let account_keys = async { Ok(AccountKeys::fetch(api, session).await) };
        let (bundle, account_keys) = tokio::try_join!(bundle, account_keys)?;
        account_keys.check(&bundle)
    })
}

/// Fetches the secrets while the person is still asked about the account. A no drops them, which wipes them.
///
/// | First comes | Then |
/// |---|---|
/// | A yes | The wait for the secrets goes on as usual |
/// | The secrets, or bad luck | The question stays, with no deadline any more |
/// | A no, or any worse ending | The login ends at once |
pub(super) async fn hold_until_confirmed(
    context: &Context,
    mut secrets: ComingSecrets<'_>,
    arrival: &Notify,
    confirmed: impl Future<Output = Result<()>>,
) -> Result<CheckedSecrets> {
    let mut confirmed = pin!(confirmed);
    let held = tokio::select! {
        biased;
        answer = &mut confirmed => {
            answer?;
            context.enter(Stage::TransferringSecrets);
            return unless_skipped(context, secrets, arrival).await;
        }
        outcome = &mut secrets => outcome,
    };
    if held.as_ref().is_err_and(|error| Severity::of(error) > Severity::BadLuck) {
        return held;
    }
    context.report_wait(|waiting| {
        (waiting.deadline_ms, waiting.secrets_cannot_come) = (None, held.is_err());
    });
    confirmed.await?;
    context.enter(Stage::TransferringSecrets);
    held
}

/// Waits for the secrets, tells the app when they are overdue, and lets the person go on without them.
/// After their `arrival`, only the homeserver is awaited.
pub(super) async fn unless_skipped(
    context: &Context,
    mut secrets: ComingSecrets<'_>,
    arrival: &Notify,
) -> Result<CheckedSecrets> {
    let report_silence = async {
        sleep(SILENT_AFTER).await;
        context.report_wait(|waiting| waiting.other_device_is_silent = true);
    };
    let outcome = tokio::select! {
        biased;
        outcome = alongside(&mut secrets, report_silence) => Some(outcome),
        () = arrival.notified() => None,
        () = context.controls.skip_secrets.notified() => {
            let sentence = "The other device had not sent the secrets when the person went on.";
            Some(Err(error!(OtherDeviceFailed, sentence).because("other_device_silent")))
        }
    };
    context.report_wait(|waiting| waiting.other_device_is_silent = false);
    match outcome {
        Some(outcome) => outcome,
        None => secrets.await,
    }
}
