//! What each device reports once a token has been issued.

use matrix_qr_login::{BackupStatus::*, *};
use matrix_qr_login_testkit::{Server, ServerConfig, make_device_keys};
use serde_json::{Value, json};

use crate::harness::{Endpoint::*, faults::*, *};

fn foreign_secrets() -> Value {
    serde_json::from_str(&Server::new("https://a.test", ServerConfig::default()).secrets_json())
        .unwrap()
}

#[tokio::test(start_paused = true)]
async fn the_backup_key_is_kept_only_if_it_is_current() {
    let other_key =
        edit_json(Backup, |backup| backup["auth_data"]["public_key"] = "A".repeat(43).into());
    let deleted = answer(|call| call.endpoint == Backup, Reply::not_found());
    let scenario = || Scenario::new(FLOWS[0]);
    let cases = [
        (scenario().with(|s| s.config.key_backup = false), NotSent),
        (scenario().with(|s| s.prepare = Some(Server::rotate_backup)), Stale),
        (scenario().behind(other_key), Stale),
        (scenario().behind(deleted), Stale),
        (scenario().behind(answer(|call| call.endpoint == Backup, Reply::page(500))), Unchecked),
    ];
    for (scenario, expected) in cases {
        let outcome = scenario.run().await;
        let Some(Ok(LoginResult::Verified { secrets, backup, .. })) =
            &outcome.assert_complete().new.result
        else {
            unreachable!()
        };
        assert_eq!(
            (*backup, secrets.backup().is_none(), secrets.to_json().contains("backup")),
            (expected, true, false)
        );
    }
}

#[tokio::test(start_paused = true)]
async fn any_key_that_is_not_the_accounts_is_an_error_and_the_token_is_revoked() {
    let hide = |kind: &'static str| {
        Scenario::new(FLOWS[0]).behind(edit_json(KeyQuery, move |keys| keys[kind] = json!({})))
    };
    let reset = FLOWS
        .map(|flow| Scenario::new(flow).with(|s| s.prepare = Some(Server::reset_cross_signing)));
    let foreign = Scenario::new(FLOWS[0]).with(|s| s.secrets = Some(foreign_secrets().to_string()));
    for scenario in reset
        .into_iter()
        .chain(["master_keys", "self_signing_keys", "user_signing_keys"].map(hide))
        .chain([foreign])
    {
        // An existing device that can see the account's keys would not get this far.
        let inner = scenario.proxy.clone();
        let blind =
            proxy(
                move |call, world| {
                    if call.is(Existing, KeyQuery) { Reply::page(404) } else { inner(call, world) }
                },
            );
        let outcome = scenario.behind(blind).run().await;
        assert!(
            outcome
                .assert_ends("SecretsMismatch", "SecretsSent")
                .assert_no_live_token()
                .world
                .calls_to(New, Upload)
                .is_empty()
        );
    }
}

#[tokio::test(start_paused = true)]
async fn an_upload_that_fails_or_is_left_to_the_app_keeps_the_secrets() {
    let failing =
        Scenario::new(FLOWS[0]).behind(answer(|call| call.endpoint == Upload, Reply::page(400)));
    let left = Scenario::new(FLOWS[0]).with(|s| s.keys = Keys::LeftToApp);
    for (scenario, expected) in
        [(failing, "KeyUploadPending(Server)"), (left, "KeyUploadPending(None)")]
    {
        let outcome = scenario.run().await;
        let world = &outcome.assert_ends(expected, "SecretsSent").world;
        let Some(Ok(LoginResult::KeyUploadPending { session, secrets, .. })) = &outcome.new.result
        else {
            unreachable!()
        };

        let signed = secrets
            .sign_device_keys(make_device_keys(&session.user_id(), &session.device_id()))
            .unwrap();
        let body = format!(r#"{{"device_keys":{signed}}}"#);
        let mut upload =
            Call::new(New, "POST", "https://home.test/_matrix/client/v3/keys/upload", body.into());
        upload.headers.insert("authorization".into(), format!("Bearer {}", session.access_token()));
        assert_eq!(world.serve(upload).status, 200);
        assert!(world.server.is_cross_signed(&session.device_id()));
    }
}

#[tokio::test(start_paused = true)]
async fn a_login_that_ends_before_checked_secrets_keeps_its_token() {
    let not_found = Reply::not_found();
    let cases = [
        (answer(|call| call.endpoint == Devices, not_found), "DeviceNotFound", "DeviceNotFound"),
        (
            answer(|call| call.endpoint == Devices && call.nth > 0, Reply::page(400)),
            "ClosedByOtherDevice",
            "Server",
        ),
        (answer(|call| call.endpoint == KeyQuery, Reply::page(500)), "Server", "SecretsSent"),
    ];
    for (flow, (proxy, cause, existing)) in
        FLOWS.into_iter().flat_map(|flow| cases.clone().map(|case| (flow, case)))
    {
        let outcome = Scenario::new(flow).behind(proxy).run().await;
        outcome.assert_ends(&format!("SignedInWithoutSecrets({cause})"), existing);
        let Some(Ok(LoginResult::SignedInWithoutSecrets { session, .. })) = &outcome.new.result
        else {
            unreachable!()
        };
        assert!(outcome.world.server.is_token_active(&session.access_token()));
    }
}

#[tokio::test(start_paused = true)]
async fn a_token_on_its_way_when_the_session_expires_is_kept() {
    let slow = |endpoint| {
        rewrite(
            move |call| call.endpoint == endpoint,
            |reply| if reply.status == 200 { reply.after(secs(4)) } else { reply },
        )
    };
    for endpoint in [Token, WhoAmI] {
        let scenario = Scenario::new(FLOWS[0])
            .behind(slow(endpoint))
            .with(|s| s.config.rendezvous_lifetime_seconds = Some(9));
        scenario
            .run()
            .await
            .assert_ends("SignedInWithoutSecrets(ExpiredAfterScan)", "ExpiredAfterScan");
    }
}

#[tokio::test(start_paused = true)]
async fn secrets_whose_reply_is_lost_are_never_reported_as_unsent() {
    for flow in FLOWS {
        let scenario = Scenario::new(flow).behind(rewrite(Call::holds_secrets, |_| Reply::hang()));
        let outcome = scenario.clone().run().await;
        assert!(!outcome.assert_complete().world.calls_to(Existing, KeyQuery).is_empty());

        let no_trace_on_server = scenario.with(|s| s.keys = Keys::LeftToApp).run().await;
        no_trace_on_server
            .assert_ends("KeyUploadPending(None)", "SecretsMayHaveBeenSent(ClosedByOtherDevice)");
    }
}

#[tokio::test(start_paused = true)]
async fn secrets_that_a_proxy_stored_but_called_refused_are_never_reported_as_unsent() {
    let gone = Reply::not_found().after(secs(1));
    let scenario =
        Scenario::new(FLOWS[0]).behind(rewrite(Call::holds_secrets, move |_| gone.clone()));
    scenario.clone().run().await.assert_complete();
    let outcome = scenario.with(|s| s.keys = Keys::LeftToApp).run().await;
    outcome.assert_ends("KeyUploadPending(None)", "SecretsMayHaveBeenSent(ClosedByOtherDevice)");
}

#[tokio::test(start_paused = true)]
async fn secrets_read_back_without_a_tag_are_sent() {
    let fault = proxy(|call, world| {
        let is_late_read = call.is(Existing, Read) && world.time_of(&Event::SecretsLeft).is_some();
        let (holds_secrets, reply) = (call.holds_secrets(), world.serve(call));
        match (holds_secrets, is_late_read) {
            (true, _) => Reply::lost(),
            (_, true) => reply.without("etag"),
            _ => reply,
        }
    });
    Scenario::new(FLOWS[0]).behind(fault).run().await.assert_complete();
}

#[tokio::test(start_paused = true)]
async fn a_server_without_working_revocation_is_logged_out_of() {
    let without = edit_json(Metadata, |metadata| metadata["revocation_endpoint"] = Value::Null);
    for proxy in [without, answer(|call| call.endpoint == Revoke, Reply::page(404))] {
        let outcome = Scenario::new(FLOWS[0])
            .behind(proxy)
            .with(|s| s.refuses = "confirm_account")
            .run()
            .await;
        let logout = outcome
            .world
            .calls()
            .into_iter()
            .find(|call| call.url.path() == "/_matrix/client/v3/logout")
            .unwrap();
        assert!(
            outcome
                .world
                .server
                .issued_tokens()
                .iter()
                .any(|token| logout.headers["authorization"] == format!("Bearer {token}"))
        );
    }
}

#[test]
fn secrets_go_in_and_out_as_typed_values_and_as_json() {
    let bundle = foreign_secrets();
    let text = |pointer| bundle.pointer(pointer).unwrap().as_str().unwrap().to_owned();
    let backup = BackupKey::new(
        text("/backup/algorithm"),
        text("/backup/backup_version"),
        text("/backup/key") + "=",
    )
    .unwrap();
    let [master, self_signing, user_signing] = [
        "/cross_signing/master_key",
        "/cross_signing/self_signing_key",
        "/cross_signing/user_signing_key",
    ]
    .map(text);
    let typed = Secrets::new(
        format!(" {master}=\n"),
        self_signing.clone(),
        user_signing.clone(),
        Some(backup),
    )
    .unwrap();
    assert_eq!(typed.to_json(), bundle.to_string());

    let parsed = Secrets::from_json(format!("\u{feff}{bundle:#}\r\n")).unwrap();
    assert_eq!(
        [parsed.master_key(), parsed.self_signing_key(), parsed.user_signing_key()],
        [master, self_signing, user_signing]
    );
    assert_eq!(parsed.backup().unwrap().key(), text("/backup/key"));
}

#[test]
fn missing_or_malformed_secrets_cannot_be_given_to_a_login() {
    let cases = [
        ("/cross_signing/master_key", Value::Null, "master key"),
        ("/cross_signing/self_signing_key", json!("c2hvcnQ"), "self-signing key"),
        ("/cross_signing/user_signing_key", json!("not base64!"), "user-signing key"),
        ("/backup/key", json!("c2hvcnQ"), "backup key"),
        ("/backup/backup_version", json!(1), "version"),
        ("", json!([]), "JSON object"),
    ];
    for (pointer, value, named) in cases {
        let mut bundle = foreign_secrets();
        *bundle.pointer_mut(pointer).unwrap() = value;
        let error = Secrets::from_json(bundle.to_string()).unwrap_err();
        assert!(case(&error) == "InvalidInput" && error.to_string().contains(named), "{error}");
    }
}
