//! Polling for the token, when the server is slow or asks for patience, or the person is late.

use std::time::Duration;

use serde_json::json;

use crate::harness::{Endpoint::*, faults::*, *};

fn with_time(flow: Flow) -> Scenario {
    Scenario::new(flow).with(|s| s.config.rendezvous_lifetime_seconds = Some(600))
}

#[tokio::test(start_paused = true)]
async fn a_late_reply_is_used() {
    for delay in [9, 12, 14, 25, 40] {
        let slow = rewrite(|call| call.endpoint == Token, move |reply| reply.after(secs(delay)));
        with_time(FLOWS[1]).behind(slow).run().await.assert_complete();
    }
}

#[tokio::test(start_paused = true)]
async fn a_wait_that_the_server_asks_for_is_kept() {
    let error = |status, error| Reply::json(status, json!({ "error": error }));
    for (reply, wait) in [
        (error(400, "slow_down").header("retry-after", "30"), 30),
        (error(429, "slow_down").header("retry-after", "90"), 90),
        (error(403, "authorization_pending").header("retry-after", "30"), 30),
        (Reply::json(400, json!({ "error": "slow_down", "interval": 100 })), 100),
        (Reply::json(429, json!({ "errcode": "M_LIMIT_EXCEEDED", "retry_after_ms": 30_000 })), 30),
        (Reply::page(503).header("retry-after", "30"), 30),
        (Reply::page(503).header("retry-after", "90"), 90),
    ] {
        let once = answer(|call| call.endpoint == Token && call.nth == 0, reply);
        let outcome = with_time(FLOWS[1]).behind(once).run().await;
        let polls = outcome.assert_complete().world.calls_to(New, Token);
        assert_eq!((polls[1].at - polls[0].at).as_secs(), wait);
    }
}

#[tokio::test(start_paused = true)]
async fn a_consent_in_the_last_seconds_of_a_grant_counts_and_no_poll_comes_early() {
    for (lifetime, latency) in [(60, 10), (58, 10), (62, 150)] {
        let scenario = with_time(FLOWS[0]).with(|s| {
            (s.config.grant_lifetime_seconds, s.config.polling_interval_seconds) = (lifetime, 5);
            (s.consent, s.latency) = (Consent::Never, Duration::from_millis(latency));
        });
        let world = World::new(scenario);
        let person = async {
            tokio::time::sleep(secs(20)).await;
            let last_second = world.calls_to(New, Authorize)[0].at + secs(u64::from(lifetime) - 1);
            tokio::time::sleep(last_second - world.now()).await;
            let heard = world.picked(|event| {
                if let Event::UserCodeHeard(code) = event { Some(code) } else { None }
            });
            world.server.approve(&heard[0].1).unwrap();
        };
        let (new, ..) = tokio::join!(world.run_new(), world.run_existing(), person);
        assert_eq!(new.case(), "Verified", "{}", new.log);
        assert!(world.calls_to(New, Token).windows(2).all(|two| two[1].at - two[0].at >= secs(5)));
    }
}

#[tokio::test(start_paused = true)]
async fn the_last_poll_is_made_on_a_slow_link_too() {
    for lifetime in 50..58 {
        let scenario = with_time(FLOWS[0]).with(|s| {
            (s.config.grant_lifetime_seconds, s.config.polling_interval_seconds) = (lifetime, 5);
            s.consent = Consent::Never;
            s.proxy = rewrite(|call| call.endpoint == Token, |reply| reply.after(secs(2)));
        });
        let world = scenario.run().await.world;
        let end = world.calls_to(New, Authorize)[0].at + secs(lifetime.into());
        assert!(end - world.calls_to(New, Token).last().unwrap().at < secs(1), "{lifetime}");
    }
}

#[tokio::test(start_paused = true)]
async fn a_poll_that_is_given_up_does_not_put_off_the_next() {
    let scenario = with_time(FLOWS[0]).with(|s| s.config.polling_interval_seconds = 5);
    let silent = answer(|call| call.endpoint == Token && call.nth < 2, Reply::hang());
    let outcome = scenario.behind(silent).run().await;
    let polls = outcome.assert_complete().world.calls_to(New, Token);
    assert_eq!((polls[2].at - polls[0].at).as_secs(), 40);
}

#[tokio::test(start_paused = true)]
async fn an_earlier_polls_late_reply_does_not_hide_a_lost_token() {
    let out_of_order = proxy(|call, world| match (call.endpoint, call.nth) {
        (Token, 0) => world.serve(call).after(Duration::from_millis(12_500)),
        (Token, 1) => {
            world.serve(call);
            Reply::lost()
        }
        _ => world.serve(call),
    });
    let outcome = with_time(FLOWS[0]).behind(out_of_order).run().await;
    assert_eq!(outcome.new.case(), "TokenLost");
    assert!(outcome.new.error().info().stray_device_id.is_some());
}
