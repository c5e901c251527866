//! Cancelling at every point, on either side, in every way.

use std::time::Duration;

use matrix_qr_login::{NewDeviceLogin, Role};

use crate::harness::{Interruption::*, faults::*, *};

/// Gives false once the interruption comes too late to happen.
async fn ends_cleanly(
    flow: Flow,
    device: Role,
    interruption: Interruption,
    expected: &str,
) -> bool {
    let scenario = Scenario::new(flow).with(|s| {
        (s.scan_delay, s.step_delay) = (Duration::from_millis(300), Duration::from_millis(1200));
        s.interruption = Some(interruption);
    });
    let outcome = scenario.run().await;
    let Some(at) = outcome.world.time_of(&Event::Interrupted) else {
        outcome.assert_complete();
        return false;
    };
    let report = format!("{interruption:?} at {at:?}\n{}", outcome.report());
    let (ours, theirs) = (outcome.case_of(device), outcome.case_of(other(device)));
    let secrets_left = outcome.world.time_of(&Event::SecretsLeft);

    assert_eq!(outcome.returned_at(device), at, "{report}");
    let past_return = device == Existing && secrets_left.is_some();
    assert!(
        ours == expected || past_return && ours == "SecretsMayHaveBeenSent(Cancelled)",
        "{report}"
    );
    if device == Existing {
        assert!(secrets_left.is_none_or(|left| left <= at), "{report}");
    }

    // A scanning device that has written nothing leaves the code for another try.
    let engaged =
        device == flow.shows || !outcome.world.calls_to(device, Endpoint::Write).is_empty();
    let allowed: &[&str] = match (engaged, secrets_left) {
        (false, _) => &["ExpiredBeforeScan"],
        (true, None) => &[
            "None",
            "CodeNoLongerValid",
            "CancelledByOtherDevice",
            "ClosedByOtherDevice",
            "SignedInWithoutSecrets(ClosedByOtherDevice)",
        ],
        (true, Some(_)) => &[
            "Verified",
            "SecretsSent",
            "SecretsMayHaveBeenSent(ClosedByOtherDevice)",
            "SignedInWithoutSecrets(ClosedByOtherDevice)",
        ],
    };
    assert!(allowed.contains(&theirs.as_str()), "{report}");
    assert!(!engaged || outcome.returned_at(other(device)) <= at + secs(2), "{report}");
    if !matches!(outcome.new.result, Some(Ok(_))) {
        outcome.assert_no_live_token();
    }
    true
}

async fn at_every_point(
    interruption: fn(Role, usize) -> Interruption,
    expected: &str,
    at_least: usize,
) {
    for (flow, device) in FLOWS.into_iter().flat_map(|flow| [(flow, New), (flow, Existing)]) {
        let mut point = 0;
        while ends_cleanly(flow, device, interruption(device, point), expected).await {
            point += 1;
        }
        assert!(point >= at_least, "{flow:?} {device:?} has only {point} points");
    }
}

#[tokio::test(start_paused = true)]
async fn by_calling_cancel() {
    at_every_point(Cancel, "Cancelled", 40).await;
}

#[tokio::test(start_paused = true)]
async fn by_dropping_the_future() {
    at_every_point(Drop, "None", 40).await;
}

#[tokio::test(start_paused = true)]
async fn by_a_callback_that_throws() {
    at_every_point(Throw, "CallbackFailed", 4).await;
}

#[tokio::test(start_paused = true)]
async fn a_device_that_waits_for_its_person_or_its_token_hears_of_a_cancel() {
    for (flow, stalls) in FLOWS.into_iter().flat_map(|flow| {
        ["ask_check_code", "choose_client", "approve_login", "confirm_account", "device_keys", ""]
            .map(|stalls| (flow, stalls))
    }) {
        let waiting = match stalls {
            "ask_check_code" => flow.shows,
            "approve_login" => Existing,
            _ => New,
        };
        let scenario = Scenario::new(flow).with(|s| {
            s.consent = if stalls.is_empty() { Consent::Never } else { Consent::Approve };
            (s.stalls, s.interruption) = (stalls, Some(CancelAt(other(waiting), secs(20))));
        });
        let outcome = scenario.run().await;
        assert!(outcome.case_of(waiting).contains("ClosedByOtherDevice"), "{}", outcome.report());
        outcome.assert_over_within(secs(22)).assert_no_secret_sent();
    }
}

#[tokio::test(start_paused = true)]
async fn in_its_own_turn_a_device_says_that_its_user_cancelled() {
    let slow_check = rewrite(
        |call| call.endpoint == Endpoint::Devices && call.nth > 0,
        |reply| reply.after(secs(4)),
    );
    let scenario = Scenario::new(FLOWS[0])
        .behind(slow_check)
        .with(|s| s.interruption = Some(CancelAt(Existing, secs(9))));
    let outcome = scenario.run().await;
    assert!(!outcome.world.server.issued_tokens().is_empty());
    outcome
        .assert_ends("CancelledByOtherDevice", "Cancelled")
        .assert_no_secret_sent()
        .assert_no_live_token();
}

#[tokio::test(start_paused = true)]
async fn offline_the_call_returns_at_once_and_clean_up_is_bounded() {
    for (flow, device) in FLOWS.into_iter().flat_map(|flow| [(flow, New), (flow, Existing)]) {
        let scenario = Scenario::new(flow).behind(offline(
            device,
            Event::Callback("open_url"),
            secs(600),
            Reply::hang(),
        ));
        let outcome =
            scenario.with(|s| s.interruption = Some(CancelAt(device, secs(7)))).run().await;
        let cleaned_up_at =
            if device == New { outcome.new.cleaned_up_at } else { outcome.existing.cleaned_up_at };
        assert_eq!(
            (outcome.case_of(device).as_str(), outcome.returned_at(device)),
            ("Cancelled", secs(7))
        );
        assert!(cleaned_up_at <= secs(13), "{}", outcome.report());
    }
}

#[tokio::test(start_paused = true)]
async fn a_cancel_before_the_start_sticks_and_nothing_is_sent() {
    let world = World::new(Scenario::new(FLOWS[0]));
    let app = App::new(&world, New);
    let login = NewDeviceLogin::new(app.clone(), world.options(New));
    std::thread::scope(|scope| drop(scope.spawn(|| login.cancel())));
    assert_eq!(case(&login.show("home.test".into(), app).await.unwrap_err()), "Cancelled");
    login.wait_for_cleanup().await;
    assert!(world.calls().is_empty());
}

#[tokio::test(start_paused = true)]
async fn a_result_that_the_caller_never_takes_is_revoked() {
    let world = World::new(Scenario::new(FLOWS[0]));
    let app = App::new(&world, New);
    let login = NewDeviceLogin::new(app.clone(), world.options(New));
    let mut call = Box::pin(login.show("home.test".into(), app));
    assert!(tokio::time::timeout(Duration::ZERO, &mut call).await.is_err());
    assert_eq!(world.run_existing().await.case(), "SecretsSent");
    tokio::time::sleep(secs(1)).await;
    assert!(world.has_live_token());

    drop(call);
    login.wait_for_cleanup().await;
    assert!(!world.has_live_token());
}
