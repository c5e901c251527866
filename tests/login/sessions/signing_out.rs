//! `revoke` succeeds only if the device is gone.

use std::time::Duration;

use serde_json::{Value, json};
use tokio::time::sleep;

use super::phone::{App, *};
use crate::harness::{Endpoint::*, faults::*, *};

const REMOVE: &str = "Unauthorized remove_from_another_device";

async fn assert_revoke_gives(phone: &Phone, app: &App, expected: &str) {
    let result = app.revoke().await;
    assert_eq!(verdict(&result), expected);
    assert!(result.is_err() || !phone.is_listed());
    let stray = result.err().and_then(|error| error.info().stray_device_id.clone());
    assert_eq!(stray, (expected == REMOVE).then(|| phone.device_id.clone()));
}

#[tokio::test(start_paused = true)]
async fn a_good_token_is_revoked_without_a_refresh_and_only_once() {
    for config in SERVERS {
        let phone = Phone::signed_in(config()).await;
        let app = phone.start();
        for _ in 0..2 {
            assert_revoke_gives(&phone, &app, "Ok").await;
        }
        assert_eq!((phone.refreshes(), phone.calls_to(Revoke).len()), (0, 2));
    }
}

#[tokio::test(start_paused = true)]
async fn after_a_lost_reply_or_a_failed_save_it_depends_on_the_server() {
    for (config, expected) in [(MAS, "Ok"), (TUWUNEL, "Ok"), (CONTINUWUITY, REMOVE)] {
        let phone = Phone::signed_in(config()).await;
        phone.expire_token();
        phone.set_network(down_from_reply_of(Token, Duration::ZERO, Reply::lost()));
        assert_revoke_gives(&phone, &phone.start(), expected).await;

        let phone = Phone::signed_in(config()).await;
        phone.set_disk(|| Disk::Fails);
        assert!(phone.start().replace_token().await.is_err());
        assert_revoke_gives(&phone, &phone.start(), expected).await;
    }
}

#[tokio::test(start_paused = true)]
async fn after_a_copy_has_refreshed_the_device_must_be_removed_elsewhere() {
    for config in [MAS, CONTINUWUITY] {
        let phone = Phone::signed_in(config()).await;
        let (app, copy) = (phone.start(), phone.start());
        assert!(phone.accepts(&copy.replace_token().await.unwrap()));
        assert_revoke_gives(&phone, &app, REMOVE).await;
    }
}

#[tokio::test(start_paused = true)]
async fn a_homeserver_that_still_takes_a_replaced_token_proves_nothing() {
    let phone = Phone::signed_in(MAS()).await;
    let (app, copy) = (phone.start(), phone.start());
    assert!(phone.accepts(&copy.replace_token().await.unwrap()));
    let cached = Reply::json(200, json!({ "user_id": app.session.user_id() }));
    phone.set_network(answer(|call| call.endpoint == WhoAmI, cached));
    assert_revoke_gives(&phone, &app, REMOVE).await;
}

#[tokio::test(start_paused = true)]
async fn a_slow_refresh_is_waited_for() {
    for config in SERVERS {
        for delay in [9, 13, 40] {
            let phone = Phone::signed_in(config()).await;
            let app = phone.start();
            phone.set_network(slow_refreshes(secs(delay)));
            let sign_out = async {
                sleep(secs(1)).await;
                assert_revoke_gives(&phone, &app, "Ok").await;
            };
            let _ = tokio::join!(app.replace_token(), sign_out);
        }
    }
}

#[tokio::test(start_paused = true)]
async fn an_acknowledgement_that_ended_nothing_is_no_success() {
    for (config, expected) in [(MAS, REMOVE), (TUWUNEL, "Ok")] {
        let phone = Phone::signed_in(config()).await;
        phone.set_network(answer(|call| call.endpoint == Revoke, Reply::json(200, json!({}))));
        assert_revoke_gives(&phone, &phone.start(), expected).await;
    }
}

#[tokio::test(start_paused = true)]
async fn a_server_that_cannot_revoke_is_told_from_one_that_cannot_be_reached() {
    let cases = [
        (Reply::json(400, json!({ "error": "unsupported_token_type" })), REMOVE),
        (Reply::page(404), REMOVE),
        (Reply::page(503), "Server not_the_homeserver"),
        (Reply::lost(), "Network(Unreachable)"),
    ];
    for (reply, expected) in cases {
        let phone = Phone::signed_in(MAS()).await;
        let app = phone.start();
        phone.set_network(answer(|call| call.endpoint == Revoke, reply));
        assert_revoke_gives(&phone, &app, expected).await;
        phone.set_network(good_network());
        assert_revoke_gives(&phone, &app, "Ok").await;
    }
}

#[tokio::test(start_paused = true)]
async fn a_lost_acknowledgement_is_asked_for_again() {
    for config in SERVERS {
        let phone = Phone::signed_in(config()).await;
        phone.set_network(down_from_reply_of(Revoke, secs(4), Reply::lost()));
        assert_revoke_gives(&phone, &phone.start(), "Ok").await;
    }
}

#[tokio::test(start_paused = true)]
async fn offline_it_fails_soon_and_spends_nothing() {
    let phone = Phone::signed_in(CONTINUWUITY()).await;
    phone.set_network(answer(|_| true, Reply::lost()));
    let started = phone.world.now();
    assert_revoke_gives(&phone, &phone.start(), "Network(Unreachable)").await;
    assert!(phone.world.now() - started < secs(4) && phone.refreshes() == 0);
}

#[tokio::test(start_paused = true)]
async fn a_homeserver_that_falls_silent_does_not_take_back_its_acceptance() {
    let phone = Phone::signed_in(MAS()).await;
    let has_tried_logout = std::sync::OnceLock::new();
    phone.set_network(proxy(move |call, world| match call.endpoint {
        Revoke => Reply::json(200, json!({})),
        WhoAmI if has_tried_logout.get().is_some() => Reply::page(503),
        _ => {
            if call.url.path().ends_with("logout") {
                let _ = has_tried_logout.set(());
            }
            world.serve(call)
        }
    }));
    assert!(phone.start().revoke().await.is_err() && phone.is_listed());
}

/// Synapse keeps what a separate OAuth server has said of a token for two minutes.
#[tokio::test(start_paused = true)]
async fn a_cached_token_that_lapses_during_the_sign_out_proves_nothing() {
    let with_oauth_server_apart = |cached_until: Duration| {
        proxy(move |mut call, world| {
            call.url.set_host(Some("home.test")).unwrap();
            match call.endpoint {
                WhoAmI if call.at < cached_until => {
                    Reply::json(200, json!({ "user_id": world.server.user_id() }))
                }
                Metadata => world.serve(call).edit(|it: &mut Value| {
                    it["token_endpoint"] = "https://auth.test/oauth2/token".into()
                }),
                _ => world.serve(call),
            }
        })
    };
    for (copy_has_refreshed, expected) in [(true, REMOVE), (false, "Ok")] {
        let login = Scenario::new(FLOWS[0]).with(|s| s.config = MAS());
        let phone = Phone::after(login.behind(with_oauth_server_apart(Duration::ZERO))).await;
        phone.set_network(with_oauth_server_apart(phone.world.now() + secs(5)));
        let app = phone.start();
        if copy_has_refreshed {
            assert!(phone.accepts(&phone.start().replace_token().await.unwrap()));
        }
        assert_revoke_gives(&phone, &app, expected).await;
    }
}

#[tokio::test(start_paused = true)]
async fn a_session_with_no_refresh_token_lives_on_after_a_failed_sign_out() {
    let login = edit_json(Token, |it| drop(it.as_object_mut().unwrap().remove("refresh_token")));
    let phone =
        Phone::after(Scenario::new(FLOWS[0]).with(|s| s.config = MAS()).behind(login)).await;
    let app = phone.start();
    phone.set_network(answer(|call| call.endpoint == Revoke, Reply::lost()));
    assert_revoke_gives(&phone, &app, "Network(Unreachable)").await;
    phone.set_network(good_network());
    assert_eq!(app.request().await, Ok(true));
    assert_revoke_gives(&phone, &app, "Ok").await;
}
