//! A proxy, a CDN or the wrong process answers. No error may then blame the peer or the homeserver.

use std::sync::Arc;

use matrix_qr_login::*;
use serde_json::json;

use crate::harness::{Endpoint::*, faults::*, *};

#[tokio::test(start_paused = true)]
async fn every_request_says_what_it_can_read() {
    for flow in FLOWS {
        let outcome =
            Scenario::new(flow).with(|s| s.server_input = Some("home.test".into())).run().await;
        outcome.assert_complete().session().revoke().await.unwrap();
        for call in outcome.world.calls() {
            assert!(
                call.headers["accept-encoding"] == "identity"
                    && call.headers["accept"].contains("json")
            );
        }
    }
}

#[tokio::test(start_paused = true)]
async fn a_proxy_that_compresses_regardless_is_named() {
    for flow in FLOWS {
        let scanner = other(flow.shows);
        let outcome = Scenario::new(flow)
            .behind(rewrite(move |call| call.device == scanner, Reply::gzipped))
            .run()
            .await;
        let error = outcome.assert_sides_end("ExpiredBeforeScan", "Server").error_of(scanner);
        assert!(error.to_string().contains("compressed"), "{error}");
    }
}

#[tokio::test(start_paused = true)]
async fn a_challenge_on_the_names_site_is_named_with_its_status_and_host() {
    let scenario = Scenario::new(FLOWS[0])
        .behind(answer(|call| call.host() == "example.org", Reply::page(403)))
        .with(|s| s.server_input = Some("example.org".into()));
    let outcome = scenario.run().await;
    let checked = check_support("example.org".into(), false, outcome.world.options(New)).await;
    for error in [outcome.new.error(), &checked.unwrap_err()] {
        let info = error.info();
        assert_eq!(
            (info.http_status, info.host.as_deref(), info.reason.as_deref()),
            (Some(403), Some("example.org"), Some("not_the_homeserver"))
        );
        assert!(info.sentence.contains("403") && info.sentence.contains("not the homeserver"));
    }
}

#[tokio::test(start_paused = true)]
async fn no_foreign_reply_at_any_endpoint_is_taken_for_the_peers_or_the_servers_word() {
    let text = |status, body: &str| Reply { status, body: body.into(), ..Reply::default() };
    let replies = [
        Reply::page(200),
        Reply::page(401),
        Reply::page(403),
        Reply::page(404),
        Reply::page(301),
        text(200, "OK"),
        text(200, "{}"),
        text(200, "{\"status\":\"down\"}").header("etag", "\"1\""),
        Reply::json(403, json!({ "error": "forbidden" })),
        text(404, "404 page not found"),
        Reply::json(403, json!({ "message": "Forbidden" })),
        Reply::json(404, json!({ "error": "Not Found" })),
    ];
    let endpoints = [
        Metadata, Create, Read, Write, Register, Authorize, Token, WhoAmI, Devices, KeyQuery,
        Upload,
    ];
    for (flow, device) in
        [FLOWS[0], FLOWS[3]].into_iter().flat_map(|flow| [(flow, New), (flow, Existing)])
    {
        for (endpoint, reply) in endpoints
            .into_iter()
            .flat_map(|endpoint| replies.clone().map(|reply| (endpoint, reply)))
        {
            let scenario = Scenario::new(flow)
                .behind(answer(move |call| call.is(device, endpoint), reply.clone()))
                .with(|s| s.config.rendezvous_lifetime_seconds = Some(25));
            let outcome = scenario.run().await;
            if outcome.world.calls_to(device, endpoint).is_empty() {
                continue;
            }
            if (device, endpoint) == (Existing, KeyQuery) {
                outcome.assert_complete();
                continue;
            }
            let ending = outcome.case_of(device);
            let is_true = ["Server", "RendezvousNotRouted", "TokenLost"]
                .iter()
                .any(|case| ending.contains(case));
            assert!(is_true, "{endpoint:?} {reply:?}\n{}", outcome.report());
        }
    }
}

#[tokio::test(start_paused = true)]
async fn a_page_with_a_tag_in_place_of_the_slot_is_no_earlier_scan() {
    let file = Reply { status: 200, body: b"Down for maintenance".into(), ..Reply::default() };
    let static_site = answer(|call| call.is(New, Read), file.header("etag", "\"1\""));
    Scenario::new(FLOWS[1])
        .behind(static_site)
        .run()
        .await
        .assert_ends("Server", "ExpiredBeforeScan");
}

#[tokio::test(start_paused = true)]
async fn requests_that_reach_the_wrong_process_by_turns_do_not_end_the_login() {
    for flow in FLOWS {
        let by_turns = answer(|call| call.is_on_slot() && call.nth % 3 != 2, Reply::not_found());
        Scenario::new(flow).behind(by_turns).run().await.assert_complete();
    }
}

#[tokio::test(start_paused = true)]
async fn a_session_that_is_never_found_or_a_server_that_restarts_is_not_the_peers_doing() {
    let never =
        Scenario::new(FLOWS[0]).behind(answer(Call::is_on_slot, Reply::not_found())).run().await;
    assert_eq!(never.new.case(), "Misconfigured(RendezvousNotRouted)");

    let restart = answer(|call| call.is_on_slot() && call.at > secs(5), Reply::not_found());
    let outcome =
        Scenario::new(FLOWS[0]).behind(restart).with(|s| s.scan_delay = secs(9)).run().await;
    outcome.assert_ends("CodeNoLongerValid", "CodeNoLongerValid");
}

#[tokio::test(start_paused = true)]
async fn a_worker_that_does_not_know_an_advertised_api_is_a_routing_fault() {
    let worker = answer(
        |call| call.endpoint == Create,
        Reply::json(404, json!({ "errcode": "M_UNRECOGNIZED" })),
    );
    Scenario::new(FLOWS[0])
        .behind(worker)
        .run()
        .await
        .assert_ends("Misconfigured(RendezvousNotRouted)", "None");
}

struct Buggy;

#[async_trait]
impl HttpTransport for Buggy {
    async fn send(&self, _: Arc<HttpRequest>) -> Result<Arc<HttpResponse>, TransportError> {
        panic!("a bug in the app, on purpose")
    }
}

#[tokio::test(start_paused = true)]
async fn a_bug_in_the_transport_is_not_retried_or_called_the_network() {
    let scenario =
        Scenario::new(FLOWS[0]).with(|s| s.set_options(|o| o.transport = Some(Arc::new(Buggy))));
    let outcome = scenario.run().await;
    outcome.assert_ends("CallbackFailed", "None").assert_over_within(secs(0));
    assert!(outcome.new.error().to_string().contains("transport"));
}

#[tokio::test(start_paused = true)]
async fn a_bare_200_to_the_secrets_is_not_taken_for_their_arrival() {
    let swallow = answer(Call::holds_secrets, Reply { status: 200, ..Reply::default() });
    let outcome = Scenario::new(FLOWS[0]).behind(swallow).run().await;
    assert_eq!(outcome.existing.case(), "SecretsMayHaveBeenSent(Server)");
}
