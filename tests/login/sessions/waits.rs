//! A wait that a server asks for is kept.

use serde_json::json;
use tokio::time::sleep;

use super::phone::*;
use crate::harness::{Endpoint::*, FLOWS, New, Reply, Scenario, faults::*, secs};

fn ways_to_ask_for(seconds: u64) -> Vec<Reply> {
    let (header, ms) = (seconds.to_string(), seconds * 1000);
    let date = |after| httpdate::fmt_http_date(std::time::UNIX_EPOCH + secs(1_000_000 + after));
    let mut replies = Vec::from(
        [403, 408, 413, 429, 500, 503]
            .map(|status| Reply::page(status).header("retry-after", &header)),
    );
    replies.extend([
        Reply::page(429).header("retry-after", &format!("{seconds}.0")),
        Reply::page(429).header("retry-after", &format!("1, {seconds}")),
        Reply::page(503).header("retry-after", &date(seconds)).header("date", &date(0)),
        Reply::json(429, json!({ "retry_after_ms": ms })).header("retry-after", "1"),
        Reply::json(429, json!({ "retry_after_ms": ms.to_string() })),
        Reply::json(400, json!({ "errcode": "M_LIMIT_EXCEEDED", "retry_after_ms": ms as f64 })),
        Reply::json(400, json!({ "error": "slow_down" })).header("retry-after", &header),
        Reply::json(200, json!({ "error": "temporarily_unavailable" }))
            .header("retry-after", &header),
    ]);
    replies
}

#[tokio::test(start_paused = true)]
async fn a_session_keeps_a_wait_within_a_call_and_across_calls() {
    for seconds in [7, 50, 600] {
        let mut replies = ways_to_ask_for(seconds);
        let refusal = Reply::json(400, json!({ "error": "invalid_request" }));
        replies.push(refusal.header("retry-after", &seconds.to_string()));
        for reply in replies {
            let phone = Phone::signed_in(MAS()).await;
            let app = phone.start();
            phone.expire_token();
            phone.set_network(answer(|call| is_refresh(call) && call.nth == 0, reply.clone()));
            while let Err(error) = app.request().await {
                assert!(verdict::<()>(&Err(error)).starts_with("Server"), "{reply:?}");
                sleep(secs(1)).await;
            }
            let calls = phone.calls_to(Token);
            assert_eq!((calls[1].at - calls[0].at).as_secs(), seconds, "{reply:?}");
        }
    }
}

#[tokio::test(start_paused = true)]
async fn a_long_wait_is_named_at_once_and_holds_for_signing_out_too() {
    let phone = Phone::signed_in(MAS()).await;
    let (app, started) = (phone.start(), phone.world.now());
    let busy = Reply::page(429).header("retry-after", "99999999999999999999999");
    phone.set_network(answer(|call| [Token, Revoke].contains(&call.endpoint), busy));
    for _ in 0..3 {
        assert_eq!(verdict(&app.revoke().await), "Server server_busy");
        assert_eq!(verdict(&app.replace_token().await), "Server server_busy");
    }
    assert_eq!((phone.refreshes(), phone.calls_to(Revoke).len()), (1, 2));
    assert!(phone.world.now() - started < secs(1));
}

#[tokio::test(start_paused = true)]
async fn a_login_keeps_a_wait() {
    for reply in ways_to_ask_for(7) {
        let busy = answer(|call| call.endpoint == Authorize && call.nth == 0, reply.clone());
        let outcome = Scenario::new(FLOWS[0]).behind(busy).run().await;
        let calls = outcome.assert_complete().world.calls_to(New, Authorize);
        assert_eq!((calls[1].at - calls[0].at).as_secs(), 7, "{reply:?}");
    }
}

#[tokio::test(start_paused = true)]
async fn a_header_on_a_success_asks_for_nothing() {
    let everywhere = rewrite(
        |_| true,
        |reply| if reply.status == 200 { reply.header("retry-after", "600") } else { reply },
    );
    Scenario::new(FLOWS[0]).behind(everywhere).run().await.assert_complete();
}
