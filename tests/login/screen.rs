//! The screen state, with a person who only does what each screen says.

use std::{
    sync::{Arc, Mutex},
    time::Duration,
};

use matrix_qr_login::{ScreenState::*, *};
use tokio::time::{sleep, timeout};

use crate::harness::{faults::*, phones::*, *};

/// Every state that is published but `Working`, by name and as it prints.
fn watch(login: &Arc<QrLogin>) -> Arc<Mutex<Vec<(String, String)>>> {
    let (login, seen) = (login.clone(), Arc::new(Mutex::new(Vec::new())));
    let record = seen.clone();
    tokio::spawn(async move {
        let mut version = -1;
        loop {
            let update = login.state_after(version).await;
            version = update.version;
            if !matches!(update.state, Working { .. }) {
                record.lock().unwrap().push((name(&update.state), format!("{login:?}")));
            }
        }
    });
    seen
}

#[tokio::test(start_paused = true)]
async fn each_flow_shows_its_screens_once_in_order_and_prints_no_secret() {
    for flow in FLOWS {
        let phones =
            Phones::new(Scenario::new(flow).with(|s| s.config.verification_uri_complete = false));
        let seen = [watch(&phones.new), watch(&phones.existing)];
        sleep(REACTION_TIME).await;
        assert_eq!(phones.play().await, ["SignedIn", "Linked"]);

        let expected = match flow.shows {
            New => [
                "Ready ShowQrCode EnterCheckCode ShowUserCode ConfirmAccount SignedIn",
                "Ready ShowCheckCode ApproveLogin ConsentInBrowser Linked",
            ],
            Existing => [
                "Ready ShowCheckCode ShowBothCodes ShowUserCode ConfirmAccount SignedIn",
                "Ready ShowQrCode EnterCheckCode ApproveLogin ConsentInBrowser Linked",
            ],
        };
        let (names, printed): (Vec<String>, String) = (
            seen.iter()
                .map(|seen| {
                    seen.lock()
                        .unwrap()
                        .iter()
                        .map(|(name, _)| name.as_str())
                        .collect::<Vec<_>>()
                        .join(" ")
                })
                .collect(),
            format!("{seen:?}"),
        );
        assert_eq!(names, expected);
        let server = &phones.world.server;
        let slot = phones.world.calls_to(New, Endpoint::Read)[0]
            .url
            .path()
            .rsplit('/')
            .next()
            .unwrap()
            .to_owned();
        let master_key = Secrets::from_json(server.secrets_json()).unwrap().master_key();
        assert!(
            server
                .issued_tokens()
                .iter()
                .chain([&slot, &master_key])
                .all(|secret| !printed.contains(secret))
        );
        assert_eq!(phones.keychain.stored.lock().unwrap().len(), 1);
        assert!(
            phones.world.time_of(&Event::Stage(Stage::Done)).is_some(),
            "the app's own listener hears too"
        );
    }
}

#[tokio::test(start_paused = true)]
async fn the_code_renews_itself_for_ten_minutes() {
    let phones = Phones::new(Scenario::new(FLOWS[0]));
    let seen = watch(&phones.new);
    phones.new.show_code(Some("home.test".into()));
    sleep(secs(599)).await;
    assert!(seen.lock().unwrap().iter().filter(|(name, _)| name == "ShowQrCode").count() > 45);
    sleep(secs(3)).await;
    assert_eq!(phones.names()[0], "Failed(ExpiredBeforeScan)");
}

#[tokio::test(start_paused = true)]
async fn the_browser_opens_once_and_answers_out_of_place_do_nothing() {
    let phones = Phones::new(Scenario::new(FLOWS[0]));
    let meddle = |login: &QrLogin| {
        login.confirm_account(false);
        login.enter_check_code("00".into());
        login.show_code(None);
        login.start_again();
    };
    phones.play_until(|[_, existing]| existing == "ApproveLogin").await;
    meddle(&phones.existing);
    assert_eq!(
        (phones.existing.take_url_to_open(), phones.names()[1].as_str()),
        (None, "ApproveLogin")
    );

    phones.existing.approve_login(true);
    sleep(secs(1)).await;
    phones.existing.approve_login(false);
    let taken = [(); 3].map(|()| phones.existing.take_url_to_open().is_some());
    assert_eq!((taken, phones.names()[1].as_str()), ([true, false, false], "ConsentInBrowser"));
}

#[tokio::test(start_paused = true)]
async fn what_is_no_guess_keeps_the_question_and_a_wrong_one_can_be_followed_by_a_new_login() {
    let phones = Phones::new(Scenario::new(FLOWS[0]));
    phones.play_until(|names| *names == ["EnterCheckCode", "ShowCheckCode"]).await;
    phones.new.enter_check_code("7".into());
    assert!(
        matches!(phones.new.state(), EnterCheckCode { request } if request.last_was_not_two_digits)
    );

    let ShowCheckCode { codes } = phones.existing.state() else { unreachable!() };
    phones.new.enter_check_code(if codes.check_code == "11" { "12" } else { "11" }.into());
    sleep(secs(2)).await;
    assert_eq!(phones.names(), ["Failed(WrongCheckCode)", "Failed(ClosedByOtherDevice)"]);
    phones.sides().into_iter().for_each(|login| login.start_again());
    assert_eq!(phones.play().await, ["SignedIn", "Linked"]);
}

#[tokio::test(start_paused = true)]
async fn a_scan_of_no_use_is_a_hint_and_only_a_code_that_met_no_network_is_tried_again() {
    let offline = answer(|call| call.device == Existing && call.at < secs(6), Reply::lost());
    let phones = Phones::new(Scenario::new(FLOWS[0]).behind(offline));
    phones.play_until(|[new, _]| new == "ShowQrCode").await;
    let ShowQrCode { prompt } = phones.new.state() else { unreachable!() };
    let scan = async |login: &QrLogin, bytes: &[u8], wait| {
        login.start_again();
        login.scanned(bytes.into());
        sleep(secs(wait)).await;
        name(&login.state())
    };
    assert_eq!(
        scan(&phones.existing, b"https://example.org", 0).await,
        "Ready(NotALoginCode(WebLink))"
    );
    assert_eq!(
        scan(&Phones::new(Scenario::new(FLOWS[0])).new, &prompt.code.bytes(), 0).await,
        "Ready(SameRole)"
    );
    assert_eq!(
        scan(&phones.existing, &prompt.code.bytes(), 6).await,
        "Failed(Network(Unreachable))"
    );
    assert_eq!(scan(&phones.existing, &prompt.code.bytes(), 2).await, "ShowCheckCode");
    phones.existing.cancel();
    sleep(REACTION_TIME).await;
    assert_eq!(scan(&phones.existing, &prompt.code.bytes(), 0).await, "Ready(CodeNoLongerValid)");
}

#[tokio::test(start_paused = true)]
async fn a_no_leads_back_to_the_start_and_a_store_that_fails_signs_out() {
    for (refuses, expected) in [
        ("approve_login", ["Failed(CancelledByOtherDevice)", "Ready"]),
        ("confirm_account", ["Ready", "Failed(CancelledByOtherDevice)"]),
        ("on_signed_in", ["Failed(CallbackFailed)", "Linked"]),
    ] {
        let phones = Phones::new(Scenario::new(FLOWS[0]).with(|s| s.refuses = refuses));
        assert_eq!(phones.play().await, expected);
        assert!(!phones.world.has_live_token());
    }
}

#[tokio::test(start_paused = true)]
async fn a_session_that_is_neither_stored_nor_revoked_is_not_kept_quiet() {
    let scenario = Scenario::new(FLOWS[0])
        .with(|s| (s.refuses, s.config.logout) = ("on_signed_in", false))
        .behind(answer(|call| call.endpoint == Endpoint::Revoke, Reply::page(403)));
    let phones = Phones::new(scenario);
    phones.play().await;
    let Failed { error } = phones.new.state() else { panic!("the sign-in did not fail") };
    assert!(phones.world.has_live_token());
    assert!(error.info().sentence.contains("may list a new device"));
}

#[tokio::test(start_paused = true)]
async fn the_set_up_chooses_the_client_and_the_servers() {
    let scenario = Scenario::new(FLOWS[0]).with(|s| {
        (s.config.registration, s.config.static_client_id) = (false, Some("ours".into()))
    });
    for (allowed, expected) in [
        ("HOME.test", "SignedIn"),
        ("https://home.test/", "SignedIn"),
        ("https://home.test/matrix", "Failed(Refused)"),
        ("example.org", "Failed(Refused)"),
    ] {
        let phones = Phones::set_up(scenario.clone(), |setup| {
            setup.static_client_ids.insert("https://home.test".into(), "ours".into());
            setup.allowed_homeserver_hosts.push(allowed.into());
        });
        assert_eq!(phones.play().await[0], expected);
    }
}

#[tokio::test(start_paused = true)]
async fn a_start_right_after_a_cancel_is_not_lost() {
    let phones = Phones::new(Scenario::new(FLOWS[0]));
    phones.play_until(|[new, _]| new == "ShowQrCode").await;
    phones.new.cancel();
    assert_eq!(phones.play().await, ["SignedIn", "Linked"]);
    assert_eq!(phones.world.server.open_rendezvous_count(), 0);
}

#[tokio::test(start_paused = true)]
async fn no_result_is_dropped_whenever_a_device_cancels_or_its_screen_goes() {
    let mut late_cancels = 0;
    for (nth, milliseconds) in (0..7000).step_by(9).enumerate() {
        let (flow, device) = (FLOWS[nth % 4], [New, Existing][nth / 4 % 2]);
        let mut phones = Phones::new(Scenario::new(flow));
        let _ = timeout(Duration::from_millis(milliseconds), phones.play()).await;
        let was_running = matches!(phones.existing.state(), Working { .. })
            || matches!(phones.new.state(), Working { .. });
        match device {
            Existing => phones.existing.cancel(),
            New => phones.new = Phones::new(Scenario::new(flow)).new,
        }
        sleep(secs(8)).await;
        phones.new.confirm_account(true);
        sleep(secs(8)).await;

        let report = format!("{milliseconds} ms, {device:?}: {:?}", phones.names());
        let is_stored = !phones.keychain.stored.lock().unwrap().is_empty();
        assert_eq!(phones.world.has_live_token(), is_stored, "{report}");
        let secrets_left = phones.world.time_of(&Event::SecretsLeft).is_some();
        assert_eq!(phones.names()[1] == "Linked", secrets_left, "{report}");
        late_cancels += usize::from(was_running && secrets_left);
    }
    assert!(late_cancels > 10);
}

#[tokio::test(start_paused = true)]
async fn a_late_answer_that_names_its_question_answers_no_other() {
    let phones = Phones::new(Scenario::new(FLOWS[0]).with(|s| s.stalls = "approve_login"));
    phones.play_until(|[_, existing]| existing == "ApproveLogin").await;
    let first = phones.existing.update().question_id;
    phones.sides().into_iter().for_each(|login| login.cancel());
    sleep(secs(3)).await;
    phones.play_until(|[_, existing]| existing == "ApproveLogin").await;

    let second = phones.existing.update().question_id;
    phones.existing.answer_approval(first, true);
    phones.existing.answer_approval(0, true);
    phones.existing.answer_account(second, true);
    sleep(secs(2)).await;
    assert_eq!(phones.names()[1], "ApproveLogin");

    phones.existing.answer_approval(second, true);
    sleep(secs(2)).await;
    assert_eq!(
        (phones.names()[1].as_str(), phones.existing.update().question_id),
        ("ConsentInBrowser", 0)
    );
}

#[tokio::test(start_paused = true)]
async fn any_time_for_renewal_is_taken() {
    for (limit, expected) in
        [(Duration::ZERO, "Failed(ExpiredBeforeScan)"), (Duration::MAX, "ShowQrCode")]
    {
        let phones = Phones::new(Scenario::new(FLOWS[0]).with(|s| s.renew_for(limit)));
        phones.new.show_code(Some("home.test".into()));
        sleep(secs(30)).await;
        assert_eq!(phones.names()[0], expected);
    }
}

#[test]
fn a_runtime_that_is_dropped_ends_the_login_and_hides_nothing() {
    for (last_seen, expected, warns) in
        [("ShowQrCode", "Failed(Cancelled)", false), ("ConfirmAccount", "Failed(Cancelled)", true)]
    {
        let runtime = paused_runtime();
        let phones = runtime.block_on(async {
            let phones =
                Phones::new(Scenario::new(FLOWS[0]).with(|s| s.stalls = "confirm_account"));
            phones.play_until(|[new, _]| new == last_seen).await;
            phones
        });
        let handle = runtime.handle().clone();
        drop(runtime);
        assert_eq!(phones.names()[0], expected);
        for login in phones.sides() {
            assert_eq!(stray_device(&login.state()).is_some(), warns);
        }

        let _gone = handle.enter();
        phones.new.start_again();
        phones.new.show_code(Some("home.test".into()));
        assert_eq!(phones.names()[0], "Failed(Cancelled)");
    }
}

#[test]
fn a_runtime_that_is_dropped_while_the_secrets_leave_does_not_say_that_they_stayed() {
    let phones = paused_runtime().block_on(async {
        let phones =
            Phones::new(Scenario::new(FLOWS[0]).behind(answer(Call::holds_secrets, Reply::hang())));
        phones.play_until(|_| phones.world.time_of(&Event::SecretsLeft).is_some()).await;
        phones
    });
    let state = phones.existing.state();
    assert!(matches!(state, Linked { result: LinkResult::SecretsMayHaveBeenSent { .. } }));
}

#[test]
fn an_app_can_build_states_for_its_own_tests() {
    let states = [
        Working { progress: LoginProgress::new(Stage::Connecting) },
        ShowCheckCode { codes: CodesToShow::new("07", Some("ABCDEF".into())) },
        EnterCheckCode { request: CheckCodeRequest::new(false) },
        ShowUserCode { prompt: UserCodePrompt::new("ABCDEF") },
        ApproveLogin { login: LoginApproval::new("DEVICE", "https://home.test/link", true) },
        ConsentInBrowser { page: OpenUrlRequest::new("https://home.test/link") },
        ConfirmAccount { account: AccountConfirmation::new("@ada:home.test", "home.test", true) },
        Failed { error: LoginError::Declined { info: ErrorInfo::new("No.") } },
    ];
    assert_eq!(
        states.map(|state| name(&ScreenUpdate::new(state).state)).join(" "),
        "Working ShowBothCodes EnterCheckCode ShowUserCode ApproveLogin ConsentInBrowser \
         ConfirmAccount Failed(Declined)"
    );
}

#[tokio::test(start_paused = true)]
async fn a_new_process_gives_its_questions_new_ids() {
    const NAME: &str = "screen::a_new_process_gives_its_questions_new_ids";
    if std::env::var_os("PRINT_QUESTION_ID").is_some() {
        let phones = Phones::new(Scenario::new(FLOWS[0]).with(|s| s.stalls = "approve_login"));
        phones.play_until(|[_, existing]| existing == "ApproveLogin").await;
        return eprintln!("{}", phones.existing.update().question_id);
    }
    let ids = [(); 2].map(|()| {
        let mut process = std::process::Command::new(std::env::current_exe().unwrap());
        let output = process.args([NAME, "--nocapture"]).env("PRINT_QUESTION_ID", "1").output();
        String::from_utf8(output.unwrap().stderr).unwrap().trim().parse::<i64>().unwrap()
    });
    assert_ne!(ids[0], ids[1]);
}
