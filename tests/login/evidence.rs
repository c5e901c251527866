//! Verdicts that something else could have produced.

use matrix_qr_login::{LoginError, LoginResult, QrCode};
use matrix_qr_login_testkit::Server;
use serde_json::json;

use crate::harness::{Endpoint::*, faults::*, *};

fn reason(error: &LoginError) -> &str {
    error.info().reason.as_deref().unwrap_or_default()
}

#[tokio::test(start_paused = true)]
async fn secrets_that_the_account_does_not_publish_fail_before_anyone_is_asked() {
    let cases: [(Setup, &str); 2] = [
        (|s| s.prepare = Some(Server::reset_cross_signing), "own_secrets_stale"),
        (|s| s.config.cross_signing = false, "no_cross_signing"),
    ];
    for (flow, (setup, expected)) in
        FLOWS.into_iter().flat_map(|flow| cases.map(|case| (flow, case)))
    {
        let outcome = Scenario::new(flow).with(setup).run().await;
        assert_eq!(
            (outcome.existing.case().as_str(), reason(outcome.existing.error())),
            ("SecretsMismatch", expected)
        );
        assert!(outcome.world.time_of(&Event::Callback("approve_login")).is_none());
        outcome.assert_no_secret_sent().assert_no_live_token();
    }
}

#[tokio::test(start_paused = true)]
async fn an_existing_device_that_cannot_check_its_secrets_goes_on() {
    let failed = Reply::json(200, json!({ "device_keys": {}, "failures": { "home.test": {} } }));
    for reply in [Reply::hang(), Reply::lost(), Reply::page(503), failed] {
        for flow in flows_of(Msc4108) {
            let blind = answer(|call| call.is(Existing, KeyQuery), reply.clone());
            Scenario::new(flow).behind(blind).run().await.assert_complete();
        }
    }
}

#[tokio::test(start_paused = true)]
async fn a_device_id_that_had_a_signature_before_is_not_verified() {
    let fixed = Scenario::new(FLOWS[0])
        .with(|s| s.set_options(|o| o.device_id = Some("FIXEDDEVICE".into())));
    fixed.clone().run().await.assert_complete();

    let used =
        fixed.with(|s| s.prepare = Some(|server| server.remove_cross_signed_device("FIXEDDEVICE")));
    let outcome = used.run().await;
    let Some(Ok(LoginResult::KeyUploadPending { cause: Some(cause), .. })) = &outcome.new.result
    else {
        panic!("{}", outcome.report())
    };
    assert_eq!(reason(cause), "stale_signature");
    assert!(outcome.new.log.contains("an earlier device"));
}

#[tokio::test(start_paused = true)]
async fn a_code_holds_the_server_name_only_if_it_leads_to_this_homeserver() {
    for (well_known, expected) in [
        (Reply::well_known("https://home.test/"), "home.test"),
        (Reply::not_found(), "home.test"),
        (Reply::well_known("https://meet.test"), "https://home.test"),
        (Reply::well_known("https://home.test/files/x"), "https://home.test"),
        (Reply::hang(), "https://home.test"),
        (Reply::page(403), "https://home.test"),
        (Reply::page(429).header("retry-after", "120"), "https://home.test"),
    ] {
        let site = answer(|call| call.endpoint == WellKnown, well_known);
        let outcome = Scenario::new(FLOWS[1]).behind(site).run().await;
        let code = outcome.assert_complete().world.qr_code.borrow().clone().unwrap();
        assert_eq!(QrCode::from_scan(code).unwrap().homeserver().unwrap(), expected);
    }
}

#[tokio::test(start_paused = true)]
async fn a_file_on_a_host_cannot_send_that_hosts_initial_access_token_elsewhere() {
    for (key, is_sent) in
        [("home.test", false), ("https://home.test/files/x", true), ("meet.test", true)]
    {
        let uploaded_metadata = proxy(|mut call, world| match call.endpoint {
            WellKnown if call.device == New => Reply::well_known("https://home.test/files/x"),
            Metadata if call.device == New => {
                call.url.set_path("/_matrix/client/v1/auth_metadata");
                world.serve(call).edit(|json| {
                    json["registration_endpoint"] = "https://meet.test/oauth2/registration".into()
                })
            }
            _ => world.serve(call),
        });
        let scenario = Scenario::new(FLOWS[1]).behind(uploaded_metadata).with(|s| {
            s.set_metadata(move |m| {
                m.initial_access_tokens = [(key.into(), "the-pass".into())].into()
            });
        });
        let registration = scenario.run().await.world.calls_to(New, Register).remove(0);
        assert_eq!(
            (registration.host(), registration.headers.contains_key("authorization")),
            ("meet.test", is_sent)
        );
    }
}

#[tokio::test(start_paused = true)]
async fn a_session_on_a_dead_host_is_blamed_on_the_server_and_an_outage_is_not() {
    for (url, is_offline, expected, names_the_set_up) in [
        ("https://dead.test/rendezvous/1", false, "Misconfigured(RendezvousNotRouted)", true),
        ("http://localhost:8008/rendezvous/1", false, "UnsafeUrl", true),
        ("https://dead.test/rendezvous/1", true, "Network(Unreachable)", false),
    ] {
        let wrong_base_url = proxy(move |call, world| match call.endpoint {
            Create => world.serve(call).edit(|json| json["url"] = url.into()),
            _ if is_offline && !world.calls_to(New, Create).is_empty() => Reply::lost(),
            _ => world.serve(call),
        });
        let world = World::new(Scenario::new(FLOWS[0]).behind(wrong_base_url));
        let ending = world.run_new().await;
        assert_eq!(ending.case(), expected);
        assert_eq!(ending.error().info().sentence.contains("public base URL"), names_the_set_up);
        assert_eq!(world.qr_code.borrow().as_ref().unwrap().is_empty(), names_the_set_up);
    }
}

/// The app may be refreshing in that call, and a refresh that is dropped can sign it out.
#[tokio::test(start_paused = true)]
async fn a_slow_token_callback_is_called_once_and_runs_to_its_end() {
    for flow in FLOWS {
        let outcome = Scenario::new(flow).with(|s| s.token_delay = secs(12)).run().await;
        let events = outcome.assert_complete().world.events();
        let calls = events.iter().filter(|(.., event)| *event == Event::Callback("access_token"));
        assert_eq!(calls.count(), 1);
    }
}
