//! Refreshing on networks that delay and lose replies.

use std::{sync::Arc, time::Duration};

use matrix_qr_login::*;
use tokio::time::{Instant, sleep, timeout};

use super::phone::{App, *};
use crate::harness::{Endpoint::*, faults::*, *};

#[tokio::test(start_paused = true)]
async fn a_slow_reply_is_used_on_every_server() {
    for config in SERVERS {
        for (delay, requests) in [(12, 1), (14, 2), (20, 2), (45, 2)] {
            let phone = Phone::signed_in(config()).await;
            phone.set_network(slow_refreshes(secs(delay)));
            let token = phone.start().replace_token().await.unwrap();
            assert!(phone.accepts(&token), "{delay}");
            assert_eq!(phone.refreshes(), requests);
            assert!(phone.is_signed_in().await);
        }
    }
}

#[tokio::test(start_paused = true)]
async fn a_reply_that_never_comes_is_recovered_within_tuwunels_grace() {
    let replies: [&[Reply]; 4] = [
        &[Reply::hang()],
        &[Reply::lost(), Reply::hang()],
        &[Reply::hang(), Reply::lost(), Reply::page(502)],
        &[Reply::lost().after(secs(9)), Reply::hang()],
    ];
    for replies in replies.map(<[Reply]>::to_vec) {
        let phone = Phone::signed_in(TUWUNEL()).await;
        phone.set_network(proxy(move |call, world| {
            let fault = replies.get(call.nth).filter(|_| is_refresh(&call)).cloned();
            let reply = world.serve(call);
            fault.unwrap_or(reply)
        }));
        let _ = phone.start().replace_token().await;
        sleep(secs(30)).await;
        assert!(phone.is_signed_in().await);
    }
}

#[tokio::test(start_paused = true)]
async fn a_lost_reply_is_followed_up_though_the_caller_has_been_told() {
    let failures =
        [Reply::lost(), Reply::page(502), Reply::page(200), Reply::page(500), Reply::hang()];
    for failure in failures {
        for outage in [4, 12] {
            let phone = Phone::signed_in(TUWUNEL()).await;
            phone.set_network(down_from_reply_of(Token, secs(outage), failure.clone()));
            let _ = phone.start().replace_token().await;
            sleep(secs(30)).await;
            assert!(phone.is_signed_in().await, "{failure:?} for {outage} s");
        }
    }
}

#[tokio::test(start_paused = true)]
async fn a_request_that_gets_through_at_the_end_of_an_outage_is_followed_up_too() {
    for outage in [14, 25, 39] {
        let phone = Phone::signed_in(TUWUNEL()).await;
        let back = phone.world.now() + secs(outage);
        let then = down_from_reply_of(Token, secs(6), Reply::lost());
        phone.set_network(proxy(
            move |call, world| {
                if call.at < back { Reply::lost() } else { then(call, world) }
            },
        ));
        assert!(phone.start().replace_token().await.is_err());
        sleep(secs(120)).await;
        assert!(phone.is_signed_in().await, "{outage}");
    }
}

#[tokio::test(start_paused = true)]
async fn an_app_that_starts_offline_hears_so_promptly_and_nothing_goes_on_for_long() {
    let cases =
        [(Reply::lost(), "Network(Unreachable)", 4), (Reply::hang(), "Network(TimedOut)", 26)];
    for (failure, expected, limit) in cases {
        let phone = Phone::signed_in(MAS()).await;
        phone.set_network(answer(|_| true, failure));
        let (app, started) = (phone.start(), Instant::now());
        assert_eq!(verdict(&app.replace_token().await), expected);
        assert!(started.elapsed() < secs(limit), "{:?}", started.elapsed());
        sleep(secs(60)).await;
        assert!(live_tasks() == 0 && phone.refreshes() < 25);
    }
}

#[tokio::test(start_paused = true)]
async fn a_lost_reply_that_costs_the_session_names_the_device_that_is_left() {
    let phone = Phone::signed_in(CONTINUWUITY()).await;
    phone.set_network(down_from_reply_of(Token, Duration::ZERO, Reply::lost()));
    let error = phone.start().replace_token().await.unwrap_err();
    assert!(case(&error) == "Unauthorized" && phone.is_listed());
    assert_eq!(error.info().stray_device_id.as_ref(), Some(&phone.device_id));
}

#[async_trait]
impl AccessTokenSource for App {
    async fn access_token(&self, request: TokenRequest) -> Result<String, CallbackError> {
        let token = self.session.access_token_for(request, self.process.clone()).await;
        token.map_err(|_| CallbackError::Failed)
    }
}

#[tokio::test(start_paused = true)]
async fn a_link_outlasts_an_outage_in_its_refresh() {
    for (config, outage) in [(TUWUNEL, 4), (MAS, 30)] {
        let phone = Phone::signed_in(config()).await;
        let (app, server) = (phone.start(), &phone.world.server);
        phone.expire_token();
        phone.set_network(down_from_reply_of(Token, secs(outage), Reply::lost()));
        let mut options = LoginOptions::default();
        options.transport = Some(app.process.clone());
        let account = Account::new(server.base_url(), server.user_id());
        let login = QrLogin::link_device(account, phone.secrets.clone(), options, Arc::new(app));
        let runtime = tokio::runtime::Handle::current();
        let ending = matrix_qr_login_testkit::ScriptedEnding::Success;
        let peer = matrix_qr_login_testkit::ScriptedDevice::new_device(server, &runtime, ending);
        login.scanned(peer.show_code().unwrap());
        let mut update = login.state_after(-1).await;
        loop {
            match &update.state {
                ScreenState::ShowCheckCode { codes } => {
                    peer.enter_check_code(codes.check_code.clone())
                }
                ScreenState::ApproveLogin { .. } => login.approve_login(true),
                ScreenState::Linked { .. } => break,
                ScreenState::Failed { error } => panic!("{error}"),
                _ => {}
            }
            update = login.state_after(update.version).await;
        }
        assert!(phone.refreshes() > 1);
    }
}

#[test]
fn a_runtime_that_is_dropped_in_mid_call_leaves_the_session_usable() {
    for is_shared in [false, true] {
        for milliseconds in (0..80).step_by(5) {
            let lasting = paused_runtime();
            let phone = lasting.block_on(Phone::signed_in(MAS()));
            let app = phone.start_process(is_shared);
            paused_runtime().block_on(async {
                let _ = timeout(Duration::from_millis(milliseconds), app.replace_token()).await;
            });
            lasting.block_on(async {
                assert_eq!(app.request().await, Ok(true));
                assert_eq!(app.revoke().await, Ok(()));
            });
        }
    }
}

#[tokio::test(start_paused = true)]
async fn a_bug_in_the_transport_ends_a_call_at_its_first_request() {
    let phone = Phone::signed_in(MAS()).await;
    let app = phone.start();
    phone.set_network(proxy(|_, _| panic!("a bug in the app")));
    assert_eq!(verdict(&app.replace_token().await), "CallbackFailed");
    assert_eq!(verdict(&app.revoke().await), "CallbackFailed");
    assert_eq!((phone.calls_to(WhoAmI).len(), phone.refreshes()), (2, 0));
}
