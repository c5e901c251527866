//! Stores that hang, and stores that several processes share.

use std::{sync::Arc, time::Duration};

use matrix_qr_login::*;
use tokio::time::{Instant, sleep, timeout};

use super::phone::*;
use crate::harness::{Endpoint::*, Reply, faults::*, secs};

#[tokio::test(start_paused = true)]
async fn a_store_that_hangs_once_gives_an_error_and_leaves_no_task() {
    for is_shared in [false, true] {
        let phone = Phone::signed_in(TUWUNEL()).await;
        let (app, started) = (phone.start_process(is_shared), Instant::now());
        phone.expire_token();
        phone.set_next_writes([Disk::Hangs]);
        assert_eq!(verdict(&app.request().await), "CallbackFailed store_timed_out");
        assert!(started.elapsed() < secs(11));
        assert_eq!((app.request().await, phone.refreshes()), (Ok(true), 1));
        sleep(secs(3)).await;
        assert_eq!(live_tasks(), 0);
    }
}

#[tokio::test(start_paused = true)]
async fn a_write_that_lands_late_does_not_leave_old_tokens() {
    for is_shared in [false, true] {
        let phone = Phone::signed_in(CONTINUWUITY()).await;
        let app = phone.start_process(is_shared);
        phone.set_next_writes([Disk::Blocks(secs(100))]);
        assert!(app.replace_token().await.is_err());
        for _ in 0..3 {
            app.replace_token().await.unwrap();
        }
        sleep(secs(100)).await;
        assert!(phone.is_signed_in().await);
    }
}

#[tokio::test(start_paused = true)]
async fn a_save_that_hangs_with_the_stores_lock_is_cancelled_for_the_next() {
    struct Locking(tokio::sync::Mutex<()>, Arc<Process>);
    #[async_trait]
    impl SessionStore for Locking {
        async fn save(&self, stored: Vec<u8>) -> Result<(), CallbackError> {
            let _lock = self.0.lock().await;
            self.1.save(stored).await
        }
    }
    let phone = Phone::signed_in(MAS()).await;
    let app = phone.start();
    let (store, old) = (Arc::new(Locking(().into(), app.process)), app.session.access_token());
    phone.set_next_writes([Disk::Hangs]);
    assert!(app.session.valid_access_token(store.clone(), Some(old)).await.is_err());
    assert!(phone.accepts(&app.session.valid_access_token(store, None).await.unwrap()));
}

#[tokio::test(start_paused = true)]
async fn a_failed_save_is_tried_again_unasked() {
    let phone = Phone::signed_in(CONTINUWUITY()).await;
    let app = phone.start();
    phone.set_next_writes([Disk::Fails; 3]);
    assert_eq!(verdict(&app.replace_token().await), "CallbackFailed");
    sleep(secs(30)).await;
    assert!(phone.is_signed_in().await);
}

#[tokio::test(start_paused = true)]
async fn a_follow_up_does_not_bring_back_a_value_that_the_app_has_deleted() {
    for is_shared in [false, true] {
        let phone = Phone::signed_in(MAS()).await;
        let app = phone.start_process(is_shared);
        phone.set_network(down_from_reply_of(Token, secs(25), Reply::lost()));
        assert!(app.replace_token().await.is_err() && app.revoke().await.is_err());
        *phone.stored.lock().unwrap() = None;
        sleep(secs(300)).await;
        assert_eq!(*phone.stored.lock().unwrap(), None);
    }
}

#[tokio::test(start_paused = true)]
async fn processes_that_need_a_token_at_once_cause_one_refresh() {
    for config in SERVERS {
        for delay in [0, 12] {
            let phone = Phone::signed_in(config()).await;
            let [app, extension, idle] = [(); 3].map(|()| phone.start_sharing());
            phone.set_network(slow_refreshes(secs(delay)));
            for round in 1..=3 {
                phone.expire_token();
                let requests = tokio::join!(app.request(), extension.request());
                assert_eq!((requests, phone.refreshes()), ((Ok(true), Ok(true)), round));
            }
            assert!(phone.accepts(&idle.token(None).await.unwrap()) && phone.refreshes() == 3);
        }
    }
}

#[tokio::test(start_paused = true)]
async fn a_process_that_is_killed_at_any_point_holds_up_the_other_for_seconds() {
    for config in [MAS, TUWUNEL] {
        for milliseconds in (0..70).step_by(3) {
            let phone = Phone::signed_in(config()).await;
            let (app, extension) = (phone.start_sharing(), phone.start_sharing());
            let _ = timeout(Duration::from_millis(milliseconds), extension.replace_token()).await;
            extension.stop();
            assert_eq!(timeout(secs(6), app.request()).await, Ok(Ok(true)), "{milliseconds}");
            sleep(secs(60)).await;
            assert!(phone.is_signed_in().await);
        }
    }
}

#[tokio::test(start_paused = true)]
async fn a_process_that_wakes_up_sends_no_token_that_another_has_replaced() {
    let phone = Phone::signed_in(TUWUNEL()).await;
    let (app, extension) = (phone.start_sharing(), phone.start_sharing());
    let lose = |call: &crate::harness::Call| is_refresh(call) && call.nth == 0;
    phone.set_network(rewrite(lose, |_| Reply::lost().after(secs(2))));
    let _ = timeout(secs(1), app.replace_token()).await;
    app.stop();
    assert_eq!(extension.request().await, Ok(true));
    sleep(secs(1)).await;
    app.resume();
    assert_eq!((app.request().await, phone.refreshes()), (Ok(true), 2));
}

#[tokio::test(start_paused = true)]
async fn a_sign_out_by_one_process_reaches_the_other() {
    for deletes in [false, true] {
        let phone = Phone::signed_in(MAS()).await;
        let (app, extension) = (phone.start_sharing(), phone.start_sharing());
        extension.replace_token().await.unwrap();
        assert!(app.revoke().await.is_ok() && !phone.is_listed());
        if deletes {
            *phone.stored.lock().unwrap() = None;
        }
        assert_eq!(verdict(&extension.token(None).await), "Unauthorized");
    }
}

#[tokio::test(start_paused = true)]
async fn another_sessions_value_is_neither_used_nor_overwritten() {
    let (phone, other) = (Phone::signed_in(MAS()).await, Phone::signed_in(MAS()).await);
    let (app, theirs) = (phone.start_sharing(), other.stored.lock().unwrap().clone());
    phone.stored.lock().unwrap().clone_from(&theirs);
    assert_eq!(verdict(&app.replace_token().await), "Unauthorized");
    assert!(app.revoke().await.is_ok() && !phone.is_listed());
    assert_eq!(*phone.stored.lock().unwrap(), theirs);
}

#[tokio::test(start_paused = true)]
async fn a_claimed_value_is_still_version_1() {
    let phone = Phone::signed_in(MAS()).await;
    phone.start_sharing().replace_token().await.unwrap();
    let [before, claimed, _] = phone.history.lock().unwrap().clone().try_into().unwrap();
    assert!(claimed != before && claimed.starts_with(b"matrix-qr-login-session\x01"));
    assert_eq!(Session::restore(claimed, LoginOptions::default()).unwrap().to_stored(), before);
}
