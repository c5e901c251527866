//! Faults that a login must get through.

use std::{sync::Arc, time::Duration};

use matrix_qr_login::Stage;
use serde_json::json;

use crate::harness::{Endpoint::*, faults::*, *};

const ENDPOINTS: [Endpoint; 13] = [
    WellKnown, Metadata, Create, Read, Write, Register, Authorize, Token, WhoAmI, Devices,
    KeyQuery, Backup, Upload,
];

async fn completes_behind(flows: impl IntoIterator<Item = Flow>, make_proxy: impl Fn() -> Proxy) {
    for flow in flows {
        let scenario = Scenario::new(flow).with(|s| s.server_input = Some("home.test".into()));
        scenario.behind(make_proxy()).run().await.assert_complete();
    }
}

#[tokio::test(start_paused = true)]
async fn rewritten_etags_on_all_replies_or_some() {
    let patterns = [
        "W/\"TAG\"",
        "\"TAG-gzip\"",
        "W/\"TAG-br\"",
        "\"TAG--gzip\"",
        "\"TAG-zstd-gzip\"",
        "TAG",
        "\"TAG:agent42\"",
    ];
    let choices: [fn(&Call) -> bool; 4] = [
        |_| true,
        |call| call.endpoint == Read,
        |call| call.endpoint != Read,
        |call| call.nth % 2 == 1,
    ];
    for (pattern, choice) in
        patterns.into_iter().flat_map(|pattern| choices.map(|choice| (pattern, choice)))
    {
        completes_behind(flows_of(Msc4108), || {
            rewrite(choice, move |reply| with_etag(reply, pattern))
        })
        .await;
    }
}

#[tokio::test(start_paused = true)]
async fn etags_removed_or_prefixed_on_some_replies() {
    let prefix =
        |reply: Reply| if reply.status == 200 { with_etag(reply, "\"cdn/TAG\"") } else { reply };
    completes_behind(flows_of(Msc4108), || rewrite(|_| true, prefix)).await;
    for choice in [|call: &Call| call.endpoint != Read, |call: &Call| call.nth.is_multiple_of(2)] {
        completes_behind(flows_of(Msc4108), || rewrite(choice, |reply| reply.without("etag")))
            .await;
    }
}

#[tokio::test(start_paused = true)]
async fn a_charset_and_ignored_conditions() {
    let careless = || {
        proxy(|mut call, world| {
            call.headers.remove("if-none-match");
            let reply = world.serve(call);
            let kind =
                reply.headers.get("content-type").map(|kind| format!("{kind}; charset=utf-8"));
            reply.without("content-type").header("Content-Type", &kind.unwrap_or_default())
        })
    };
    completes_behind(FLOWS, careless).await;
}

#[tokio::test(start_paused = true)]
async fn a_cache_that_repeats_old_reads_for_a_moment() {
    let stale = || {
        let seen = std::sync::Mutex::new(Vec::new());
        proxy(move |call, world| {
            let (is_read, repeats, reply) =
                (call.endpoint == Read, call.nth % 3 == 2, world.serve(call));
            let mut seen = seen.lock().unwrap();
            if is_read && reply.status == 200 {
                seen.push(reply.clone());
            }
            if is_read && repeats { seen.first().cloned().unwrap_or(reply) } else { reply }
        })
    };
    completes_behind(FLOWS, stale).await;
}

#[tokio::test(start_paused = true)]
async fn any_endpoint_down_or_throttled_for_a_while() {
    let limited = json!({ "errcode": "M_LIMIT_EXCEEDED", "retry_after_ms": 1500 });
    let replies = [
        Reply::page(502),
        Reply::page(503),
        Reply::page(429),
        Reply::json(429, limited),
        Reply::page(429).header("Retry-After", "2"),
    ];
    for (endpoint, reply) in
        ENDPOINTS.into_iter().flat_map(|endpoint| replies.clone().map(|reply| (endpoint, reply)))
    {
        completes_behind(FLOWS, || down_for(endpoint, secs(20), reply.clone())).await;
    }
}

#[tokio::test(start_paused = true)]
async fn one_hang_or_broken_connection_on_any_endpoint() {
    for (endpoint, reply) in ENDPOINTS
        .into_iter()
        .flat_map(|endpoint| [(endpoint, Reply::hang()), (endpoint, Reply::lost())])
    {
        completes_behind(FLOWS, || {
            answer(move |call| call.endpoint == endpoint && call.nth == 0, reply.clone())
        })
        .await;
    }
}

#[tokio::test(start_paused = true)]
async fn a_429_is_waited_out_and_slows_later_polls() {
    let by_date = Reply::page(429)
        .header("date", "Sun, 06 Nov 1994 08:49:37 GMT")
        .header("retry-after", "Sun, 06 Nov 1994 08:49:40 GMT");
    for reply in [
        Reply::page(429).header("retry-after", "3"),
        Reply::json(429, json!({ "retry_after_ms": 3000 })),
        by_date,
    ] {
        let scenario = Scenario::new(FLOWS[0])
            .behind(answer(|call| call.is(New, Read) && call.nth == 0, reply));
        let reads = scenario
            .with(|s| s.scan_delay = secs(6))
            .run()
            .await
            .assert_complete()
            .world
            .calls_to(New, Read);
        assert!(reads[1].at - reads[0].at >= secs(3));
        assert!(reads[4].at - reads[3].at >= Duration::from_millis(250));
    }
}

#[tokio::test(start_paused = true)]
async fn a_stored_write_whose_reply_is_lost() {
    for (flow, device, nth) in FLOWS.into_iter().flat_map(|flow| {
        [New, Existing]
            .into_iter()
            .flat_map(move |device| (0..4).map(move |nth| (flow, device, nth)))
    }) {
        let at_once = [Reply::lost(), Reply::page(502)];
        let after_the_answer = [Reply::page(504).after(secs(3)), Reply::hang()];
        for (reply, is_late) in at_once
            .map(|reply| (reply, false))
            .into_iter()
            .chain(after_the_answer.map(|reply| (reply, true)))
        {
            let lose = rewrite(
                move |call| call.is(device, Write) && call.nth == nth,
                move |_| reply.clone(),
            );
            let outcome = Scenario::new(flow).behind(lose).run().await;
            if flow.version == Msc4388 && is_late && outcome.case_of(device).contains("Network") {
                assert!(
                    outcome.case_of(other(device)).contains("ClosedByOtherDevice")
                        || outcome.existing.case() == "SecretsSent",
                    "{}",
                    outcome.report()
                );
            } else {
                outcome.assert_complete();
            }
        }
    }
}

#[tokio::test(start_paused = true)]
async fn a_write_that_did_not_arrive_is_sent_again_byte_for_byte() {
    for flow in FLOWS {
        let outcome = Scenario::new(flow)
            .behind(answer(|call| call.endpoint == Write && call.nth % 2 == 0, Reply::lost()))
            .run()
            .await;
        for device in [New, Existing] {
            assert!(
                outcome
                    .assert_complete()
                    .world
                    .calls_to(device, Write)
                    .chunks(2)
                    .all(|pair| pair[0].body == pair[1].body)
            );
        }
    }
}

#[tokio::test(start_paused = true)]
async fn either_device_offline_for_30_seconds_at_any_stage() {
    let stages = [
        Stage::WaitingForCheckCode,
        Stage::RequestingLogin,
        Stage::WaitingForConsent,
        Stage::ConfirmingLogin,
        Stage::UploadingKeys,
    ];
    for (device, stage) in
        [New, Existing].into_iter().flat_map(|device| stages.map(|stage| (device, stage)))
    {
        for reply in [Reply::lost(), Reply::hang()] {
            completes_behind(FLOWS, || {
                offline(device, Event::Stage(stage), secs(30), reply.clone())
            })
            .await;
        }
    }
}

#[tokio::test(start_paused = true)]
async fn a_server_or_proxy_clock_that_is_off() {
    let clocks: [&[&str]; 2] = [&["date", "expires", "last-modified"], &["date"]];
    for (headers, seconds) in clocks
        .into_iter()
        .flat_map(|headers| [600, -600, 45, -45].map(|seconds| (headers, seconds)))
    {
        let scenario = Scenario::new(FLOWS[0])
            .behind(rewrite(|_| true, move |reply| with_clock_off(reply, headers, seconds)));
        assert!(
            scenario
                .clone()
                .run()
                .await
                .assert_complete()
                .world
                .time_of(&Event::TimeLeft(secs(60)))
                .is_some()
        );
        scenario
            .with(|s| s.consent = Consent::Never)
            .run()
            .await
            .assert_ends("ExpiredAfterScan", "ExpiredAfterScan");
    }
}

#[tokio::test(start_paused = true)]
async fn an_access_token_that_expires_midway_is_asked_for_again() {
    for flow in FLOWS {
        let expire = proxy(|call, world| {
            if call.endpoint == WhoAmI {
                world.server.expire_access_token();
            }
            world.serve(call)
        });
        let outcome = Scenario::new(flow).behind(expire).run().await;
        assert!(
            outcome.assert_complete().world.time_of(&Event::Callback("renewed_token")).is_some()
        );
    }
}

#[tokio::test(start_paused = true)]
async fn a_proxy_that_refuses_device_paths() {
    for (device_id, status) in [
        ("with/slash+plus", 400),
        ("with/slash+plus", 404),
        ("PLAINDEVICE", 404),
        ("PLAINDEVICE", 403),
    ] {
        let scenario = Scenario::new(FLOWS[0])
            .behind(answer(|call| call.url.path().contains("/devices/"), Reply::page(status)))
            .with(|s| s.set_options(move |o| o.device_id = Some(device_id.into())));
        scenario.clone().run().await.assert_complete();

        let taken = scenario.with(|s| {
            s.prepare = Some(|server| {
                ["with/slash+plus", "PLAINDEVICE"].into_iter().for_each(|id| server.add_device(id))
            })
        });
        taken.run().await.assert_ends("DeviceIdInUse", "DeviceIdInUse").assert_no_secret_sent();
    }
}

#[tokio::test(start_paused = true)]
async fn a_well_known_that_is_missing_or_useless() {
    let endless = Reply { body: vec![b' '; 300_000], ..Reply::page(200) };
    let downgrade = Reply::page(301).header("location", "http://home.test/");
    for reply in [
        Reply::page(404),
        Reply::page(200),
        Reply::page(502),
        Reply::json(200, json!({ "m.homeserver": 1 })),
        endless,
        downgrade,
    ] {
        completes_behind(FLOWS, || answer(|call| call.endpoint == WellKnown, reply.clone())).await;
    }
}

#[tokio::test(start_paused = true)]
async fn a_server_however_it_is_written() {
    let cases = [
        ("https://home.test:8448", " HOME.test:8448\n"),
        ("https://home.test/", "Home.Test/"),
        ("https://home.test/matrix/", "home.test"),
        ("https://home.test/matrix", "HTTPS://home.test/matrix/ "),
        ("https://home.test/matrix", "https://home.test"),
        ("https://[::1]:8448", "[::1]:8448"),
    ];
    for (flow, (base_url, typed)) in
        FLOWS.into_iter().flat_map(|flow| cases.map(|case| (flow, case)))
    {
        let scenario = Scenario::new(flow)
            .with(|s| (s.base_url, s.server_input) = (base_url.into(), Some(typed.into())));
        scenario.run().await.assert_complete();
    }
}

#[tokio::test(start_paused = true)]
async fn a_name_that_delegates_through_a_redirect_after_an_outage() {
    let website = proxy(|call, world| match (call.url.host_str().unwrap(), call.endpoint) {
        ("name.test", WellKnown) if call.at < secs(10) => Reply::page(503),
        ("name.test", WellKnown) => {
            Reply::page(302).header("location", "https://home.test/.well-known/matrix/client")
        }
        ("name.test", _) => Reply::page(404),
        _ => world.serve(call),
    });
    Scenario::new(FLOWS[0])
        .behind(website)
        .with(|s| s.server_input = Some("name.test".into()))
        .run()
        .await
        .assert_complete();
}

#[tokio::test(start_paused = true)]
async fn a_check_code_in_other_digits_after_answers_that_are_no_guess() {
    for zero in ['0', '０', '٠', '۰', '०'] {
        let in_script =
            move |digit: char| char::from_u32(zero as u32 + digit.to_digit(10).unwrap()).unwrap();
        let typing = move |code: &str| {
            let spaced = code.chars().flat_map(|digit| [' ', in_script(digit)]).collect();
            vec![String::new(), "7".into(), format!("{code}0"), "ab".into(), spaced]
        };
        Scenario::new(FLOWS[1]).with(|s| s.typing = Arc::new(typing)).run().await.assert_complete();
    }
}

#[tokio::test(start_paused = true)]
async fn a_passing_fault_on_a_route_that_has_worked() {
    let captive_portal = Reply::fail(matrix_qr_login::TransportError::Tls);
    for reply in
        [Reply::page(404), Reply::page(200), Reply::page(500), Reply::page(530), captive_portal]
    {
        let during_consent =
            |call: &Call| call.is_on_slot() && (secs(5)..secs(11)).contains(&call.at);
        completes_behind(FLOWS, || answer(during_consent, reply.clone())).await;
        completes_behind(FLOWS, || {
            answer(|call| call.endpoint == Write && call.nth == 1, reply.clone())
        })
        .await;
    }
}

#[tokio::test(start_paused = true)]
async fn a_proxy_that_makes_an_empty_200_of_a_304() {
    let upgrade =
        |reply: Reply| if reply.status == 304 { Reply { status: 200, ..reply } } else { reply };
    let scenario = Scenario::new(FLOWS[0]).behind(rewrite(|_| true, upgrade));
    scenario.with(|s| s.step_delay = secs(10)).run().await.assert_complete();
}

#[tokio::test(start_paused = true)]
async fn a_stale_read_after_a_conflict_never_leads_to_overwriting_the_answer() {
    let cached = std::sync::Mutex::new(Reply::default());
    let lose_then_cache = proxy(move |call, world| {
        let (is_lost, is_read) = (call.is(New, Write) && call.nth == 0, call.is(New, Read));
        let (mut cached, reply) = (cached.lock().unwrap(), world.serve(call));
        if is_read && cached.status == 0 {
            *cached = reply.clone();
        }
        match (is_lost, is_read && world.now() < secs(7)) {
            (true, _) => Reply::lost().after(secs(1)),
            (_, true) => cached.clone(),
            _ => reply,
        }
    });
    Scenario::new(FLOWS[1]).behind(lose_then_cache).run().await.assert_complete();
}

#[tokio::test(start_paused = true)]
async fn a_server_that_extends_its_sessions_is_followed() {
    let rolling = rewrite(
        |call| call.is_on_slot() || call.endpoint == Create,
        |reply| {
            let now = reply.headers["date"].clone();
            with_clock_off(reply.header("expires", &now).without("last-modified"), &["expires"], 5)
        },
    );
    Scenario::new(FLOWS[0])
        .behind(rolling)
        .with(|s| s.step_delay = secs(15))
        .run()
        .await
        .assert_complete();
}
