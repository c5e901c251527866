//! Endings that may leave a device in the account, and those that are known not to.

use matrix_qr_login::{Role, Stage};
use tokio::time::sleep;

use crate::harness::{Endpoint::*, faults::*, phones::*, *};

#[tokio::test(start_paused = true)]
async fn a_cancel_after_a_lost_token_reply_warns_and_holds_back_the_next_start() {
    let lose = rewrite(
        |call| call.endpoint == Token,
        |reply| if reply.status == 200 { Reply::lost() } else { reply },
    );
    let phones = Phones::new(
        Scenario::new(FLOWS[0]).with(|s| s.config.polling_interval_seconds = 5).behind(lose),
    );
    phones.play_until(|_| phones.world.has_live_token()).await;
    phones.new.cancel();
    phones.new.show_code(Some("home.test".into()));
    phones.new.wait_for_cleanup().await;
    phones.new.scanned(b"https://example.org".into());
    sleep(secs(2)).await;

    assert_eq!(phones.names(), ["Ready(Cancelled)", "Failed(CancelledByOtherDevice)"]);
    for login in phones.sides() {
        assert_eq!(Vec::from_iter(stray_device(&login.state())), phones.new_devices());
    }
    phones.new.cancel();
    assert_eq!(phones.names()[0], "Ready");
}

#[tokio::test(start_paused = true)]
async fn a_no_warns_only_if_the_token_could_not_be_revoked() {
    for (offline_for, expected) in [(0, "Ready"), (3, "Ready"), (100, "Ready(Refused)")] {
        let outage = answer(
            move |call| call.device == New && (secs(20)..secs(20 + offline_for)).contains(&call.at),
            Reply::lost(),
        );
        let phones = Phones::new(
            Scenario::new(FLOWS[0]).with(|s| s.stalls = "confirm_account").behind(outage),
        );
        phones.play_until(|[new, _]| new == "ConfirmAccount").await;
        phones.sleep_until(secs(20)).await;
        phones.new.confirm_account(false);
        phones.new.wait_for_cleanup().await;

        assert_eq!(phones.names()[0], expected);
        assert_eq!(Vec::from_iter(stray_device(&phones.new.state())), phones.new_devices());
        assert_eq!(phones.world.has_live_token(), expected != "Ready");
    }
}

#[tokio::test(start_paused = true)]
async fn an_error_names_a_device_from_the_consent_on_unless_it_is_known_to_be_absent() {
    let cases: [(Setup, &[Role]); 6] = [
        (|s| s.refuses = "approve_login", &[]),
        (|s| s.consent = Consent::Deny, &[]),
        (|s| s.refuses = "confirm_account", &[]),
        (|s| s.consent = Consent::Never, &[Existing]),
        (
            |s| {
                (s.consent, s.interruption) =
                    (Consent::Never, Some(Interruption::CancelAt(Existing, secs(20))))
            },
            &[Existing],
        ),
        (
            |s| {
                (s.refuses, s.config.logout) = ("confirm_account", false);
                s.proxy = answer(|call| call.endpoint == Revoke, Reply::page(503));
            },
            &[New, Existing],
        ),
    ];
    for (setup, warned) in cases {
        let outcome = Scenario::new(FLOWS[0]).with(setup).run().await;
        for device in [New, Existing] {
            let info = outcome.error_of(device).info();
            assert_eq!(
                info.stray_device_id.is_some(),
                warned.contains(&device),
                "{device:?} {}",
                outcome.report()
            );
            assert_eq!(info.sentence.contains("may list a new device"), warned.contains(&device));
        }
    }
}

#[tokio::test(start_paused = true)]
async fn nothing_outlives_the_clean_up_of_a_code_that_is_cancelled_offline() {
    for (flow, cancel_at) in FLOWS.into_iter().flat_map(|flow| [(flow, 5), (flow, 12), (flow, 105)])
    {
        let outage =
            offline(flow.shows, Event::Stage(Stage::WaitingForScan), secs(1000), Reply::lost());
        let scenario =
            Scenario::new(flow).with(|s| s.config.rendezvous_lifetime_seconds = Some(600));
        let phones = Phones::new(scenario.behind(outage));
        let showing = phones.sides()[0];
        showing.show_code(Some("home.test".into()));
        sleep(secs(cancel_at)).await;
        showing.cancel();
        showing.wait_for_cleanup().await;
        assert!(phones.world.now() <= secs(cancel_at + 6));

        let requests = phones.world.calls().len();
        sleep(REACTION_TIME).await;
        assert_eq!(tokio::runtime::Handle::current().metrics().num_alive_tasks(), 0);
        assert_eq!(phones.world.calls().len(), requests);
    }
}
