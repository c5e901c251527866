//! A peer that breaks the rules, or is not the person's device at all, gets nothing.

use std::sync::Arc;

use matrix_qr_login::{BackupStatus, LinkResult, LoginResult};
use serde_json::{Value, json};
use tokio::time::sleep;

use crate::harness::{Endpoint::*, *};

const CONSENT_PAGE: &str = "https://home.test/link";

async fn against_existing<T>(
    scenario: Scenario,
    peer: impl AsyncFnOnce(&Arc<World>) -> T,
) -> (Ending<LinkResult>, T, Arc<World>) {
    let world = World::new(scenario);
    let (ending, seen) = tokio::join!(world.run_existing(), peer(&world));
    assert!(!world.calls().iter().any(Call::holds_secrets), "{}", ending.log);
    (ending, seen, world)
}

/// Sends one message to our existing device, and gives how it ended and what it answered.
async fn existing_device_answers(message: Vec<u8>) -> (String, Value, Arc<World>) {
    let (ending, answer, world) = against_existing(Scenario::new(FLOWS[1]), async |world| {
        let mut rogue = Rogue::scan(world).await;
        rogue.send_bytes(&message);
        rogue.receive().await
    })
    .await;
    (ending.case(), answer, world)
}

#[tokio::test(start_paused = true)]
async fn someone_who_scans_first_is_never_heard() {
    let world = World::new(Scenario::new(FLOWS[1]));
    let intruder = async {
        let mut rogue = Rogue::scan_unseen(&world).await;
        rogue.send(Rogue::login_request("INTRUDERDEVICE", CONSENT_PAGE));
        sleep(secs(5)).await;
        world.check_code.send_replace(Some(format!("{:02}", (rogue.check_code() + 1) % 100)));
        rogue.receive().await
    };
    let (new, existing, heard) = tokio::join!(world.run_new(), world.run_existing(), intruder);
    assert_eq!(
        (new.case().as_str(), existing.case().as_str(), heard),
        ("CodeAlreadyUsed", "WrongCheckCode", Value::Null)
    );
    assert!(world.calls_to(Existing, Devices).is_empty() && world.calls_to(New, Delete).is_empty());
}

#[tokio::test(start_paused = true)]
async fn someone_who_slips_in_between_our_read_and_our_write_keeps_their_session() {
    let world = World::new(Scenario::new(FLOWS[1]).with(|s| s.latency = secs(1)));
    let intruder = async {
        world.wait_for_qr_code().await;
        sleep(secs(4)).await;
        Rogue::scan_unseen(&world).await
    };
    let (new, ..) = tokio::join!(world.run_new(), world.run_existing(), intruder);
    assert_eq!((new.case().as_str(), world.calls_to(New, Write).len()), ("CodeAlreadyUsed", 1));
    assert!(world.calls_to(New, Delete).is_empty());
}

#[tokio::test(start_paused = true)]
async fn a_peer_that_carries_on_without_the_check_code_is_not_acted_on() {
    for (stalls, expected) in [("ask_check_code", "ExpiredAfterScan"), ("", "UnexpectedMessage")] {
        let scenario =
            Scenario::new(FLOWS[1]).with(|s| (s.stalls, s.step_delay) = (stalls, secs(10)));
        let (ending, (), world) = against_existing(scenario, async |world| {
            let mut rogue = Rogue::scan(world).await;
            rogue.send(Rogue::login_request("INTRUDERDEVICE", CONSENT_PAGE));
            sleep(secs(2)).await;
            world.server.add_device("INTRUDERDEVICE");
            rogue.send(json!({ "type": "m.login.success" }));
        })
        .await;
        assert_eq!(
            (ending.case().as_str(), world.time_of(&Event::Callback("approve_login"))),
            (expected, None)
        );
    }
}

#[tokio::test(start_paused = true)]
async fn success_with_no_device_behind_it_gets_no_secrets() {
    let (ending, answer, world) = against_existing(Scenario::new(FLOWS[1]), async |world| {
        let mut rogue = Rogue::scan(world).await;
        rogue.send(Rogue::login_request("NEVERSIGNEDIN", CONSENT_PAGE));
        assert_eq!(rogue.receive().await["type"], "m.login.protocol_accepted");
        rogue.send(json!({ "type": "m.login.success" }));
        rogue.receive().await
    })
    .await;
    assert_eq!(
        (ending.case().as_str(), &answer["reason"]),
        ("DeviceNotFound", &json!("device_not_found"))
    );
    let checks = world.calls_to(Existing, Devices);
    assert_eq!((checks.last().unwrap().at - checks[1].at).as_secs(), 10);
}

#[tokio::test(start_paused = true)]
async fn a_message_that_is_malformed_or_out_of_order_is_refused() {
    let with_id = |id: &str| Rogue::login_request(id, CONSENT_PAGE).to_string();
    let nested =
        format!(r#"{{"type":"m.login.success","x":{}{}}}"#, "[".repeat(1000), "]".repeat(1000));
    let typed = ["m.login.success", "m.login.secrets", "m.login.protocols", "m.login.later"]
        .map(|kind| json!({ "type": kind }).to_string());
    for message in typed
        .into_iter()
        .chain(
            ["", ".", "..", "x y", "x\r\ny: z", "x\u{1b}[2J", "x\u{202e}y", &"A".repeat(256)]
                .map(with_id),
        )
        .chain([nested, "[]".into(), "\u{0}".into()])
    {
        let (case, answer, _) = existing_device_answers(message.into()).await;
        assert_eq!(
            (case.as_str(), &answer["reason"]),
            ("UnexpectedMessage", &json!("unexpected_message_received"))
        );
    }
    let (case, answer, _) = existing_device_answers(
        json!({ "type": "m.login.protocol", "protocol": "other" }).to_string().into(),
    )
    .await;
    let failure = json!({ "type": "m.login.failure", "reason": "unsupported_protocol", "homeserver": "https://home.test" });
    assert_eq!((case.as_str(), answer), ("Unsupported[DeviceGrant]", failure));
}

#[tokio::test(start_paused = true)]
async fn every_failure_reason_has_its_error() {
    let reasons = [
        ("authorization_expired", "AuthorizationExpired"),
        ("device_already_exists", "DeviceIdInUse"),
        ("device_not_found", "DeviceNotFound"),
        ("unexpected_message_received", "UnexpectedMessage"),
        ("unsupported_protocol", "Unsupported[DeviceGrant]"),
        ("user_cancelled", "CancelledByOtherDevice"),
        ("unable_to_open_verification_uri", "OtherDeviceFailed"),
        ("a_later_reason", "OtherDeviceFailed"),
    ];
    for (reason, expected) in reasons {
        let message = json!({ "type": "m.login.failure", "reason": reason, "homeserver": null });
        let (case, answer, _) = existing_device_answers(message.to_string().into()).await;
        assert_eq!((case.as_str(), answer), (expected, Value::Null));
    }
}

#[tokio::test(start_paused = true)]
async fn a_browser_url_that_is_not_plain_https_is_never_offered() {
    let urls = [
        "http://home.test/",
        "javascript:alert(1)",
        "intent://home.test",
        "file:///etc",
        "https://home.test@evil.test/",
        "https://a:b@home.test/",
        "https://home.test/\nx",
        "/link",
    ];
    for url in urls {
        let (case, answer, world) =
            existing_device_answers(Rogue::login_request("SOMENEWDEVICE", url).to_string().into())
                .await;
        assert_eq!(
            (case.as_str(), &answer["reason"]),
            ("UnsafeUrl", &json!("unable_to_open_verification_uri")),
            "{url}"
        );
        assert_eq!(world.time_of(&Event::Callback("approve_login")), None);
    }
}

#[tokio::test(start_paused = true)]
async fn the_app_is_told_when_the_page_is_not_the_issuers() {
    for url in [
        "https://home.test.evil.test/",
        "https://evil.test/home.test",
        "https://home.test:8443/",
        "https://evil.test\\@home.test/",
    ] {
        let (.., world) =
            existing_device_answers(Rogue::login_request("SOMENEWDEVICE", url).to_string().into())
                .await;
        assert!(world.events().iter().any(|(.., event)| matches!(event, Event::Approved(login) if !login.url_is_on_issuer_host)), "{url}");
    }
}

#[tokio::test(start_paused = true)]
async fn a_device_id_stays_data() {
    for id in ["../account/whoami", "x/../y", "x?y", "x#y", "%2e%2e", "x\\y"] {
        let (_, answer, world) =
            existing_device_answers(Rogue::login_request(id, CONSENT_PAGE).to_string().into())
                .await;
        assert_eq!(answer["type"], "m.login.protocol_accepted");
        let with_token =
            world.calls().into_iter().filter(|call| call.headers.contains_key("authorization"));
        assert_eq!(
            with_token.map(|call| call.url.to_string()).collect::<Vec<_>>(),
            ["keys/query", "devices"]
                .map(|path| format!("https://home.test/_matrix/client/v3/{path}"))
        );
    }
}

#[tokio::test(start_paused = true)]
async fn a_reordered_message_is_insecure() {
    let (ending, (), _) = against_existing(Scenario::new(FLOWS[1]), async |world| {
        let mut rogue = Rogue::scan(world).await;
        rogue.skip_message();
        rogue.send(Rogue::login_request("SOMENEWDEVICE", CONSENT_PAGE));
    })
    .await;
    assert_eq!(ending.case(), "Insecure");
}

#[tokio::test(start_paused = true)]
async fn a_low_order_key_or_a_junk_first_message_is_insecure() {
    for message in [format!("{}|{}", "A".repeat(60), "A".repeat(43)), "|".into(), "hello".into()] {
        let (ending, (), world) = against_existing(Scenario::new(FLOWS[1]), async |world| {
            Rogue::open_with(world, &message).await
        })
        .await;
        assert_eq!(
            (ending.case().as_str(), world.calls_to(Existing, Write).len()),
            ("Insecure", 0)
        );
    }
    for flow in FLOWS {
        let key = if flow.version == Msc4108 { 8..40 } else { 20..52 };
        let outcome = Scenario::new(flow)
            .with(|s| s.camera = Arc::new(move |code| code[key.clone()].fill(0)))
            .run()
            .await;
        assert!(
            outcome
                .assert_sides_end("ExpiredBeforeScan", "Insecure")
                .world
                .calls_to(other(flow.shows), Write)
                .is_empty()
        );
    }
}

/// Plays an existing device up to the secrets, which `edit` may change.
async fn against_new(
    server_fields: Value,
    edit: impl FnOnce(&mut Value),
) -> (Ending<LoginResult>, Arc<World>) {
    let world = World::new(Scenario::new(FLOWS[0]));
    let peer = async {
        let mut rogue = Rogue::scan(&world).await;
        let mut protocols = json!({ "type": "m.login.protocols", "protocols": ["later", "device_authorization_grant"] });
        protocols.as_object_mut().unwrap().extend(server_fields.as_object().unwrap().clone());
        rogue.send(protocols);
        let request = rogue.receive().await;
        let page = request["device_authorization_grant"]["verification_uri_complete"].as_str()?;
        rogue.send(json!({ "type": "m.login.protocol_accepted" }));
        world.server.approve(page).unwrap();
        assert_eq!(rogue.receive().await, json!({ "type": "m.login.success" }));
        let mut secrets: Value = serde_json::from_str(&world.server.secrets_json()).unwrap();
        secrets["type"] = "m.login.secrets".into();
        edit(&mut secrets);
        rogue.send(secrets);
        Some(())
    };
    (tokio::join!(world.run_new(), peer).0, world)
}

#[tokio::test(start_paused = true)]
async fn the_homeserver_may_come_as_a_name_a_url_or_null_but_as_nothing_else() {
    let cases = [
        (json!({ "homeserver": "home.test" }), "Verified"),
        (json!({ "homeserver": "https://home.test/" }), "Verified"),
        (json!({ "homeserver": null }), "Verified"),
        (json!({ "base_url": "https://home.test" }), "Verified"),
        (json!({ "homeserver": "http://home.test" }), "UnsafeUrl"),
        (json!({ "homeserver": "https://user@home.test" }), "UnsafeUrl"),
        (json!({ "homeserver": "home.test/../x?y#z" }), "UnexpectedMessage"),
        (json!({ "homeserver": "home.test\r\nx: y" }), "UnexpectedMessage"),
        (json!({ "homeserver": "home.test", "protocols": [] }), "Unsupported[DeviceGrant]"),
    ];
    for (fields, expected) in cases {
        assert_eq!(against_new(fields.clone(), |_| ()).await.0.case(), expected, "{fields}");
    }
}

#[tokio::test(start_paused = true)]
async fn cross_signing_keys_arrive_whatever_the_backup_is() {
    let later = json!({ "algorithm": "m.later", "key": "k", "backup_version": "1" });
    for (sent, status) in [
        (Value::Null, BackupStatus::NotSent),
        (later, BackupStatus::Stale),
        (json!(7), BackupStatus::Unchecked),
    ] {
        let (ending, _) = against_new(json!({}), |secrets| secrets["backup"] = sent).await;
        assert!(
            matches!(ending.result, Some(Ok(LoginResult::Verified { backup, .. })) if backup == status),
            "{}",
            ending.log
        );
    }
}

#[tokio::test(start_paused = true)]
async fn malformed_or_swapped_secrets_sign_the_new_device_out() {
    let edits: [fn(&mut Value); 2] = [
        |secrets| secrets["cross_signing"]["master_key"] = "short".into(),
        |secrets| {
            secrets["cross_signing"]["self_signing_key"] =
                secrets["cross_signing"]["user_signing_key"].clone()
        },
    ];
    for edit in edits {
        let (ending, world) = against_new(json!({}), edit).await;
        assert_eq!(
            (ending.case().as_str(), world.server.device_ids().len()),
            ("SecretsMismatch", 1)
        );
    }
}
