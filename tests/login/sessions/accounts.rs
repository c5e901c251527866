//! What a homeserver says of the account reaches the app as that.

use matrix_qr_login_testkit::AccountState;
use serde_json::json;
use tokio::time::sleep;

use super::phone::*;
use crate::harness::{Endpoint::*, FLOWS, Reply, Scenario, faults::*, secs};

#[tokio::test(start_paused = true)]
async fn a_locked_account_keeps_its_session_and_spares_the_server() {
    let cases = [
        (TUWUNEL, AccountState::Locked, "Server account_locked", 0),
        (CONTINUWUITY, AccountState::Locked, "Server account_locked", 0),
        (MAS, AccountState::LockedInMas, "Server account_unavailable", 2),
    ];
    for (config, lock, expected, refreshes) in cases {
        let phone = Phone::signed_in(config()).await;
        let app = phone.start();
        phone.world.server.set_account_state(lock);
        for _ in 0..55 {
            assert_eq!(verdict(&app.request().await), expected);
            sleep(secs(1)).await;
        }
        assert_eq!((phone.refreshes(), phone.calls_to(WhoAmI).len()), (refreshes, 2 + refreshes));
        phone.world.server.set_account_state(AccountState::Active);
        assert_eq!(app.request().await, Ok(true));

        phone.world.server.set_account_state(lock);
        assert!(app.revoke().await.is_ok() && !phone.is_listed());
    }
}

#[tokio::test(start_paused = true)]
async fn a_lock_that_an_expired_token_hides_is_found_after_one_refresh() {
    let phone = Phone::signed_in(CONTINUWUITY()).await;
    phone.expire_token();
    phone.world.server.set_account_state(AccountState::Locked);
    assert_eq!(verdict(&phone.start().request().await), "Server account_locked");
    assert_eq!(phone.refreshes(), 1);
}

#[tokio::test(start_paused = true)]
async fn sessions_logins_and_links_name_the_accounts_state() {
    let cases = [
        (401, "M_USER_LOCKED", "Server account_locked"),
        (403, "M_USER_SUSPENDED", "Server account_suspended"),
        (403, "ORG_MATRIX_EXPIRED_ACCOUNT", "Server account_expired"),
        (403, "M_CONSENT_NOT_GIVEN", "Server terms_not_accepted"),
        (403, "M_RESOURCE_LIMIT_EXCEEDED", "Server account_over_limit"),
        (403, "M_USER_DEACTIVATED", "Unauthorized account_deactivated"),
    ];
    for (status, errcode, expected) in cases {
        let refusing = |endpoint| {
            let reply = Reply::json(status, json!({ "errcode": errcode, "soft_logout": true }));
            answer(move |call| call.endpoint == endpoint, reply)
        };
        for endpoint in [WhoAmI, Token] {
            let phone = Phone::signed_in(MAS()).await;
            phone.set_network(refusing(endpoint));
            assert_eq!(verdict(&phone.start().replace_token().await), expected);
        }
        let login = Scenario::new(FLOWS[0]).behind(refusing(WhoAmI)).run().await;
        assert_eq!(verdict(login.new.result.as_ref().unwrap()), expected);
        let link = Scenario::new(FLOWS[0]).behind(refusing(Devices)).run().await;
        assert_eq!(verdict(link.existing.result.as_ref().unwrap()), expected);
    }
}

#[tokio::test(start_paused = true)]
async fn a_token_endpoint_that_names_a_lock_is_spared_too() {
    let phone = Phone::signed_in(MAS()).await;
    let app = phone.start();
    sleep(secs(300)).await;
    phone.set_network(answer(is_refresh, Reply::json(401, json!({ "errcode": "M_USER_LOCKED" }))));
    for _ in 0..55 {
        assert_eq!(verdict(&app.request().await), "Server account_locked");
        sleep(secs(1)).await;
    }
    assert_eq!(phone.refreshes(), 2);
}
