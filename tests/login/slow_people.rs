//! People who need more than the server's minute.

use std::{
    sync::{Arc, Mutex},
    time::{Duration, SystemTime, UNIX_EPOCH},
};

use matrix_qr_login::{ScreenState::*, *};
use matrix_qr_login_testkit::{config_like_continuwuity, config_like_synapse_with_mas};
use tokio::time::sleep;

use crate::harness::{faults::*, phones::*, *};

/// The existing device shows a code on Synapse, and the person has come as far as the consent page.
async fn at_consent(change: impl FnOnce(&mut Scenario)) -> Phones {
    let scenario = Scenario::new(FLOWS[1]).with(|s| {
        (s.config, s.consent, s.stalls) =
            (config_like_synapse_with_mas(), Consent::Never, "confirm_account");
        change(s);
    });
    let phones = Phones::new(scenario);
    phones.play_until(|names| *names == ["ShowUserCode", "ConsentInBrowser"]).await;
    phones
}

fn result_of(phones: &Phones) -> String {
    let SignedIn { result } = phones.new.state() else { return phones.names()[0].clone() };
    let ending = Ending {
        result: Some(Ok(result)),
        returned_at: secs(0),
        cleaned_up_at: secs(0),
        log: String::new(),
    };
    ending.case()
}

/// As of when the deadline was told, since the wall clock does not move with the paused one.
fn seconds_left(login: &QrLogin) -> Option<u64> {
    let deadline = UNIX_EPOCH + Duration::from_millis(login.update().waiting.deadline_ms? as u64);
    Some(deadline.duration_since(SystemTime::now()).unwrap_or_default().as_secs())
}

#[tokio::test(start_paused = true)]
async fn the_secrets_wait_for_a_slow_yes_and_never_reach_the_app_before_it() {
    for (consent_at, thinks_for) in
        [(10, 5), (10, 31), (10, 400), (38, 3), (47, 0), (47, 25), (52, 25)]
    {
        let phones = at_consent(|_| ()).await;
        phones.sleep_until(secs(consent_at)).await;
        phones.consent();
        while phones.names()[0] != "ConfirmAccount" {
            sleep(Duration::from_millis(5)).await;
        }
        let asked = phones.new.update();
        sleep(secs(thinks_for)).await;
        assert_eq!(phones.new.update().question_id, asked.question_id);
        assert!(phones.keychain.stored.lock().unwrap().is_empty());

        phones.new.answer_account(asked.question_id, true);
        sleep(secs(3)).await;
        assert_eq!(
            [result_of(&phones), phones.names()[1].clone()],
            ["KeyUploadPending(None)", "Linked"],
            "{consent_at} {thinks_for}"
        );
    }
}

#[tokio::test(start_paused = true)]
async fn with_time_to_spare_no_secret_is_asked_for_before_the_yes_and_a_late_no_revokes() {
    let phones = at_consent(|_| ()).await;
    phones.consent();
    phones.sleep_until(secs(35)).await;
    assert_eq!(phones.names(), ["ConfirmAccount", "ConsentInBrowser"]);
    assert!(seconds_left(&phones.new).is_some());

    phones.sleep_until(secs(50)).await;
    assert_eq!(
        (phones.names(), seconds_left(&phones.new)),
        (["ConfirmAccount".into(), "Linked".into()], None)
    );
    phones.new.confirm_account(false);
    phones.new.wait_for_cleanup().await;
    assert_eq!(phones.names()[0], "Ready");
    assert!(phones.keychain.stored.lock().unwrap().is_empty() && !phones.world.has_live_token());
}

#[tokio::test(start_paused = true)]
async fn a_late_consent_signs_in_without_secrets_and_the_screen_says_so_beforehand() {
    for consent_at in [70, 115, 1190] {
        let phones = at_consent(|_| ()).await;
        phones.sleep_until(secs(55)).await;
        let before = phones.new.update();
        assert!(!before.waiting.secrets_cannot_come);

        phones.sleep_until(secs(consent_at)).await;
        assert!(phones.new.update_after(before.version).await.waiting.secrets_cannot_come);
        assert!(seconds_left(&phones.new) > Some(600));
        phones.consent();
        let next = phones.new.state_after(before.version).await;
        assert!(!matches!(next.state, ShowUserCode { .. }), "a state came twice");

        sleep(secs(2)).await;
        assert!(phones.new.update().waiting.secrets_cannot_come);
        phones.new.confirm_account(true);
        sleep(secs(3)).await;
        assert_eq!(result_of(&phones), "SignedInWithoutSecrets(ExpiredAfterScan)");
        assert!(
            phones
                .new
                .log()
                .ends_with("Incomplete: The login took longer than the server allows.\n")
        );
        assert_eq!(Vec::from_iter(stray_device(&phones.existing.state())), phones.new_devices());
    }
}

#[tokio::test(start_paused = true)]
async fn a_late_person_can_start_again_and_one_who_never_consents_is_told() {
    let phones = at_consent(|_| ()).await;
    phones.sleep_until(secs(70)).await;
    phones.new.cancel();
    phones.new.wait_for_cleanup().await;
    assert_eq!(phones.names()[0], "Ready");

    let phones = at_consent(|_| ()).await;
    phones.sleep_until(secs(1210)).await;
    assert_eq!(phones.names()[0], "Failed(AuthorizationExpired)");
    assert_eq!(stray_device(&phones.new.state()), None);
}

#[tokio::test(start_paused = true)]
async fn every_step_that_waits_for_a_person_has_its_deadline() {
    for flow in flows_of(Msc4108) {
        let phones = Phones::new(Scenario::new(flow));
        let seen = Mutex::new(Vec::new());
        phones
            .play_until(|names| {
                for (name, login) in names.iter().zip([&phones.new, &phones.existing]) {
                    seen.lock().unwrap().push((name.clone(), seconds_left(login)));
                }
                *names == ["SignedIn", "Linked"]
            })
            .await;
        for (name, left) in seen.into_inner().unwrap() {
            match name.as_str() {
                "Working" => {}
                "Ready" | "SignedIn" | "Linked" => assert_eq!(left, None),
                "ShowQrCode" => assert!((Some(500)..=Some(600)).contains(&left), "{left:?}"),
                _ => assert!((Some(1)..=Some(60)).contains(&left), "{name} {left:?}"),
            }
        }
    }
}

/// The existing device's app is closed, or suspended, from 6 s until then.
async fn waiting_for_a_silent_device(returns_at: Duration) -> Phones {
    let phones = at_consent(|s| {
        (s.flow, s.config) = (FLOWS[3], config_like_continuwuity());
        s.proxy = answer(
            move |call| call.device == Existing && (secs(6)..returns_at).contains(&call.at),
            Reply::lost(),
        );
    })
    .await;
    phones.sleep_until(secs(7)).await;
    phones.consent();
    phones.sleep_until(secs(14)).await;
    phones.new.continue_without_secrets();
    phones.new.confirm_account(true);
    sleep(secs(10)).await;
    assert!(!phones.new.update().waiting.other_device_is_silent);
    sleep(secs(10)).await;
    assert!(phones.new.update().waiting.other_device_is_silent);
    phones
}

#[tokio::test(start_paused = true)]
async fn a_silent_device_is_waited_for_slowly_or_left_behind() {
    let phones = waiting_for_a_silent_device(secs(200)).await;
    phones.sleep_until(secs(210)).await;
    assert_eq!(result_of(&phones), "KeyUploadPending(None)");
    let polls = phones.world.calls_to(New, Endpoint::Read);
    assert!(polls.iter().filter(|call| (secs(40)..secs(200)).contains(&call.at)).count() <= 80);

    let phones = waiting_for_a_silent_device(Duration::MAX).await;
    phones.new.continue_without_secrets();
    sleep(secs(1)).await;
    let SignedIn { result: LoginResult::SignedInWithoutSecrets { cause, .. } } = phones.new.state()
    else {
        panic!("{:?}", phones.names())
    };
    assert_eq!(cause.info().reason.as_deref(), Some("other_device_silent"));
}

#[tokio::test(start_paused = true)]
async fn after_ten_seconds_of_any_wait_for_a_person_there_are_two_requests_a_second_at_most() {
    for (flow, stalls) in flows_of(Msc4108).flat_map(|flow| {
        ["ask_check_code", "approve_login", "confirm_account", "consent", "scan"]
            .map(|step| (flow, step))
    }) {
        let scenario = Scenario::new(flow).with(|s| {
            (s.config, s.stalls) = (config_like_synapse_with_mas(), stalls);
            s.consent = if stalls == "consent" { Consent::Never } else { Consent::Approve };
            s.scan_delay = secs(if stalls == "scan" { 70 } else { 1 });
            s.interruption = Some(Interruption::CancelAt(New, secs(80)));
        });
        let calls = scenario.run().await.world.calls();
        for device in [New, Existing] {
            let late = calls
                .iter()
                .filter(|call| call.device == device && (secs(25)..secs(45)).contains(&call.at));
            assert!(late.count() <= 40, "{flow:?} {stalls} {device:?}");
        }
    }
}

struct Countdown(Mutex<Vec<Waiting>>);

#[async_trait]
impl WaitListener for Countdown {
    async fn on_wait(&self, waiting: Waiting) -> Result<(), CallbackError> {
        self.0.lock().unwrap().push(waiting);
        Ok(())
    }
}

#[tokio::test(start_paused = true)]
async fn the_callbacks_wait_for_a_late_consent_only_with_a_wait_listener() {
    let slow = Scenario::new(FLOWS[1]).with(|s| s.step_delay = secs(40));
    slow.clone().run().await.assert_ends("ExpiredAfterScan", "ExpiredAfterScan");

    let countdown = Arc::new(Countdown(Mutex::default()));
    let listener = countdown.clone();
    let patient = slow.with(|s| s.set_options(move |o| o.wait_listener = Some(listener.clone())));
    patient.run().await.assert_ends("SignedInWithoutSecrets(ExpiredAfterScan)", "ExpiredAfterScan");
    let heard = countdown.0.lock().unwrap();
    assert!(heard[0].deadline_ms.is_some() && heard.iter().any(|it| it.secrets_cannot_come));
}

#[tokio::test(start_paused = true)]
async fn a_device_whose_secrets_have_come_is_not_called_silent() {
    let busy = |call: &Call| call.is(New, Endpoint::KeyQuery) && call.at < secs(40);
    let phones = at_consent(|s| s.proxy = answer(busy, Reply::page(503))).await;
    phones.consent();
    phones.sleep_until(secs(14)).await;
    phones.new.confirm_account(true);
    phones.sleep_until(secs(35)).await;
    assert!(!phones.new.update().waiting.other_device_is_silent);
    phones.new.continue_without_secrets();
    phones.sleep_until(secs(45)).await;
    assert_eq!(result_of(&phones), "KeyUploadPending(None)");
}
