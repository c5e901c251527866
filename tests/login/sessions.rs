//! Staying signed in, and becoming verified afterwards.

mod accounts;
pub mod phone;
mod refreshing;
mod signing_out;
mod stores;
mod waits;

use std::{
    sync::{
        Arc, Mutex,
        atomic::{AtomicBool, Ordering::Relaxed},
    },
    time::{SystemTime, UNIX_EPOCH},
};

use matrix_qr_login::*;
use matrix_qr_login_testkit::{config_like_tuwunel, make_device_keys};
use serde_json::{Value, json};
use tokio::time::{sleep, timeout};

use self::phone::is_refresh;
use crate::harness::{Endpoint::*, faults::*, *};

/// Saves slowly, or fails.
#[derive(Default)]
struct Store {
    saved: Mutex<Vec<Vec<u8>>>,
    is_broken: AtomicBool,
}

#[async_trait]
impl SessionStore for Store {
    async fn save(&self, stored: Vec<u8>) -> Result<(), CallbackError> {
        sleep(secs(1)).await;
        if self.is_broken.load(Relaxed) {
            return Err(CallbackError::Failed);
        }
        self.saved.lock().unwrap().push(stored);
        Ok(())
    }
}

struct SignedIn {
    world: Arc<World>,
    session: Arc<Session>,
    secrets: Arc<Secrets>,
    store: Arc<Store>,
}

impl SignedIn {
    async fn after(scenario: Scenario) -> Self {
        let outcome = scenario.with(|s| s.keys = Keys::LeftToApp).run().await;
        let Some(Ok(LoginResult::KeyUploadPending { session, secrets, .. })) = outcome.new.result
        else {
            panic!("{}", outcome.new.log)
        };
        let store = Arc::new(Store { saved: vec![session.to_stored()].into(), ..Store::default() });
        Self { world: outcome.world, session, secrets, store }
    }

    async fn behind(proxy: Proxy) -> Self {
        Self::after(Scenario::new(FLOWS[0]).behind(proxy)).await
    }

    async fn new() -> Self {
        Self::after(Scenario::new(FLOWS[0])).await
    }

    /// As after a restart of the app.
    fn restart(&mut self) {
        let stored = self.store.saved.lock().unwrap().last().unwrap().clone();
        self.session = Session::restore(stored, self.world.options(New)).unwrap();
    }

    async fn token(&self) -> Result<String, LoginError> {
        self.session.valid_access_token(self.store.clone(), None).await
    }

    async fn replace_token(&self) -> Result<String, LoginError> {
        self.session.valid_access_token(self.store.clone(), Some(self.session.access_token())).await
    }

    fn works(&self, token: Result<String, LoginError>) -> bool {
        let mut whoami =
            Call::new(New, "GET", "https://home.test/_matrix/client/v3/account/whoami", vec![]);
        whoami.headers.insert("authorization".into(), format!("Bearer {}", token.unwrap()));
        self.world.serve(whoami).status == 200
    }

    fn refreshes(&self) -> usize {
        self.world.calls().into_iter().filter(is_refresh).count()
    }
}

fn fields(session: &Session) -> Value {
    json!([
        [session.homeserver_url(), session.user_id(), session.device_id(), session.issuer()],
        [session.client_id(), session.token_endpoint(), session.scope(), session.access_token()],
        session.refresh_token(),
        session.access_token_lifetime().map(|lifetime| lifetime.as_secs()),
        session.access_token_expires_at_ms(),
    ])
}

const VERSION_1: &[u8] = include_bytes!("../stored/session-1.bin");

#[test]
fn a_session_stored_as_version_1_opens_whole() {
    let session = Session::restore(VERSION_1.into(), LoginOptions::default()).unwrap();
    let scope = "urn:matrix:client:api:* urn:matrix:client:device:SAMPLEDEVICE";
    let expected = json!([
        ["https://home.test", "@ada:example.org", "SAMPLEDEVICE", "https://auth.test/"],
        ["sample-client", "https://auth.test/oauth2/token", scope, "sample-access-token"],
        "sample-refresh-token",
        300,
        1_790_000_300_000_i64,
    ]);
    assert_eq!(fields(&session), expected);
    assert_eq!(session.to_stored(), VERSION_1);
}

#[test]
fn any_damage_is_a_clear_error_and_a_later_version_says_so() {
    let reason = |stored: Vec<u8>| {
        let error = Session::restore(stored, LoginOptions::default()).unwrap_err();
        assert!(case(&error) == "InvalidInput" && !format!("{error:?}").contains("sample"));
        error.info().reason.clone().unwrap()
    };
    for index in 0..VERSION_1.len() {
        let mut flipped = VERSION_1.to_vec();
        flipped[index] ^= 1;
        assert_eq!(
            [reason(flipped), reason(VERSION_1[..index].into())],
            ["stored_session_damaged"; 2]
        );
    }
    assert_eq!(reason([VERSION_1, b"\n"].concat()), "stored_session_damaged");
    assert_eq!(reason(b"matrix-qr-login-session\x02anything".into()), "stored_session_too_new");
}

#[tokio::test(start_paused = true)]
async fn a_restored_session_is_the_same_and_has_all_that_an_sdk_needs() {
    let mut app = SignedIn::new().await;
    let before = fields(&app.session);
    app.restart();
    assert_eq!(fields(&app.session), before);
    assert_eq!(app.session.token_endpoint(), app.world.calls_to(New, Token)[0].url.as_str());
    assert!(app.session.scope().contains(&format!("device:{}", app.session.device_id())));
    let now = SystemTime::now().duration_since(UNIX_EPOCH).unwrap().as_millis() as i64;
    assert!(
        (200_000..=300_000).contains(&(app.session.access_token_expires_at_ms().unwrap() - now))
    );
}

#[tokio::test(start_paused = true)]
async fn the_token_is_valid_for_an_hour_with_one_refresh_for_each_life() {
    let app = SignedIn::new().await;
    for _ in 0..360 {
        assert!(app.works(app.token().await));
        sleep(secs(10)).await;
    }
    assert_eq!((app.refreshes(), app.store.saved.lock().unwrap().len()), (13, 14));
}

#[tokio::test(start_paused = true)]
async fn many_callers_cause_one_refresh_and_none_has_the_token_before_the_store() {
    let app = Arc::new(SignedIn::new().await);
    let refused = app.session.access_token();
    let callers = (0..20).map(|nth| {
        let (app, refused) = (app.clone(), refused.clone());
        tokio::spawn(async move {
            sleep(std::time::Duration::from_millis(nth * 100)).await;
            let is_stored = || app.store.saved.lock().unwrap().len() == 2;
            assert!(is_stored() || app.session.access_token() == refused);
            let token = app.session.valid_access_token(app.store.clone(), Some(refused)).await;
            assert!(is_stored() && app.works(token));
        })
    });
    for caller in callers.collect::<Vec<_>>() {
        caller.await.unwrap();
    }
    assert_eq!(app.refreshes(), 1);
}

#[tokio::test(start_paused = true)]
async fn a_lost_reply_or_an_outage_signs_nobody_out() {
    for reply in [Reply::lost(), Reply::hang(), Reply::page(504)] {
        for config in [Scenario::new(FLOWS[0]).config, config_like_tuwunel()] {
            let (is_first, reply) = (AtomicBool::new(true), reply.clone());
            let lose = rewrite(
                move |call| is_refresh(call) && is_first.swap(false, Relaxed),
                move |_| reply.clone(),
            );
            let app =
                SignedIn::after(Scenario::new(FLOWS[0]).behind(lose).with(|s| s.config = config))
                    .await;
            assert!(app.works(app.replace_token().await) && app.refreshes() == 2);
        }
    }
}

#[tokio::test(start_paused = true)]
async fn only_the_oauth_servers_own_refusal_means_signed_out() {
    let cases = [
        (Reply::lost(), "Network(Unreachable)"),
        (Reply::page(503), "Server"),
        (Reply::page(401), "Server"),
        (Reply::page(403), "Server"),
        (Reply::page(200), "Server"),
    ];
    for (reply, expected) in cases {
        // The server acts on each request, and its reply is replaced.
        let down = rewrite(|call| is_refresh(call) && call.at < secs(600), move |_| reply.clone());
        let app = SignedIn::behind(down).await;
        let (first, second) = tokio::join!(app.replace_token(), app.replace_token());
        assert_eq!((case(first.as_ref().unwrap_err()).as_str(), &first), (expected, &second));
        assert!(app.token().await.is_err());
        sleep(secs(600)).await;
        assert!(app.works(app.token().await));

        app.world.server.sign_out(&app.session.device_id());
        assert_eq!(case(&app.replace_token().await.unwrap_err()), "Unauthorized");
    }
}

#[tokio::test(start_paused = true)]
async fn a_store_that_fails_or_a_crash_before_it_loses_nothing() {
    for crashes in [false, true] {
        let mut app = SignedIn::new().await;
        let old = app.session.access_token();
        app.store.is_broken.store(true, Relaxed);
        assert_eq!(case(&app.replace_token().await.unwrap_err()), "CallbackFailed");
        assert_eq!(app.session.access_token(), old);

        app.store.is_broken.store(false, Relaxed);
        if crashes {
            app.restart();
        }
        assert!(app.works(app.replace_token().await));
        assert_eq!(app.refreshes(), 1 + usize::from(crashes));
        app.restart();
        assert!(app.works(app.replace_token().await));
    }
}

#[tokio::test(start_paused = true)]
async fn a_caller_that_gives_up_does_not_stop_the_saving() {
    let mut app = SignedIn::new().await;
    assert!(timeout(std::time::Duration::from_millis(15), app.replace_token()).await.is_err());
    sleep(secs(2)).await;
    app.restart();
    assert!(app.works(app.token().await) && app.refreshes() == 1);
}

#[tokio::test(start_paused = true)]
async fn a_request_that_arrives_after_its_own_retry_leaves_a_way_back() {
    let mut app = SignedIn::new().await;
    app.replace_token().await.unwrap();
    assert_eq!(
        app.world.serve(app.world.calls().into_iter().find(is_refresh).unwrap()).status,
        200
    );
    app.restart();
    assert!(app.works(app.replace_token().await));
}

#[tokio::test(start_paused = true)]
async fn a_token_from_before_the_clock_was_changed_is_refreshed_once() {
    use sha2::Digest;
    for shift in [-86_400_000, 86_400_000] {
        let mut app = SignedIn::new().await;
        let stored = app.session.to_stored();
        let mut json: Value = serde_json::from_slice(&stored[24..stored.len() - 32]).unwrap();
        json["issued_at_ms"] = (json["issued_at_ms"].as_i64().unwrap() + shift).into();
        let content = [&stored[..24], json.to_string().as_bytes()].concat();
        app.store
            .saved
            .lock()
            .unwrap()
            .push([&content[..], &sha2::Sha256::digest(&content)].concat());
        app.restart();
        assert!(
            app.works(app.token().await) && app.works(app.token().await) && app.refreshes() == 1
        );
    }
}

#[tokio::test(start_paused = true)]
async fn a_restored_session_signs_out_however_old_its_token_is() {
    for wait in [0, 3600] {
        let mut app =
            SignedIn::after(Scenario::new(FLOWS[0]).with(|s| s.config.logout = false)).await;
        app.restart();
        sleep(secs(wait)).await;
        app.session.clone().revoke().await.unwrap();
        assert_eq!(app.world.server.device_ids().len(), 1);
        assert_eq!(case(&app.token().await.unwrap_err()), "Unauthorized");
    }
}

#[tokio::test(start_paused = true)]
async fn the_backup_key_comes_with_the_servers_description() {
    let backup = SignedIn::new().await.secrets.backup().unwrap();
    let info: Value = serde_json::from_str(&backup.backup_info_json().unwrap()).unwrap();
    assert_eq!(
        [&info["version"], &info["algorithm"]],
        [&json!(backup.version()), &json!(backup.algorithm())]
    );
    assert!(info["auth_data"]["public_key"].is_string());
    assert_eq!(
        BackupKey::curve25519(backup.version(), backup.key()).unwrap().algorithm(),
        backup.algorithm()
    );
}

#[tokio::test(start_paused = true)]
async fn a_device_is_cross_signed_once_its_sdk_has_uploaded_its_keys() {
    let hidden = AtomicBool::new(true);
    let slow_sdk = proxy(move |call, world| {
        let is_early =
            call.endpoint == KeyQuery && call.nth > 0 && hidden.swap(call.nth < 9, Relaxed);
        world.serve(call).edit(|json| {
            if is_early {
                json["device_keys"] = json!({})
            }
        })
    });
    let app = SignedIn::after(
        Scenario::new(FLOWS[0]).behind(slow_sdk).with(|s| s.config = config_like_tuwunel()),
    )
    .await;
    let key = app.world.server.upload_device_keys(&app.session.device_id());
    for _ in 0..2 {
        app.session.cross_sign_device(app.secrets.clone(), key.clone(), None).await.unwrap();
    }
    assert!(app.world.server.is_cross_signed(&app.session.device_id()));
    assert_eq!(app.world.calls().into_iter().filter(is_signature_upload).count(), 1);
}

fn is_signature_upload(call: &Call) -> bool {
    call.url.path().ends_with("/keys/signatures/upload")
}

#[tokio::test(start_paused = true)]
async fn nothing_is_signed_on_the_servers_word() {
    fn change_keys(change: fn(&mut Value)) -> Proxy {
        edit_json(KeyQuery, move |json| {
            let users = json["device_keys"].as_object_mut().unwrap().values_mut();
            users.flat_map(|devices| devices.as_object_mut().unwrap().values_mut()).for_each(change)
        })
    }
    let its_own: fn(&mut Value) = |keys| {
        let made = make_device_keys(
            keys["user_id"].as_str().unwrap(),
            keys["device_id"].as_str().unwrap(),
        );
        *keys = serde_json::from_str(&made).unwrap();
    };
    let cases = [
        (change_keys(its_own), "Insecure"),
        (change_keys(|keys| keys["keys"]["curve25519:X"] = "A".repeat(43).into()), "Insecure"),
        (change_keys(|keys| *keys = Value::Null), "DeviceNotFound"),
    ];
    for (proxy, expected) in cases {
        let app = SignedIn::behind(proxy).await;
        let key = app.world.server.upload_device_keys(&app.session.device_id());
        let signed = app.session.cross_sign_device(app.secrets.clone(), key, None).await;
        assert_eq!(case(&signed.unwrap_err()), expected);
        assert!(!app.world.calls().iter().any(is_signature_upload));
    }
}

#[tokio::test(start_paused = true)]
async fn cross_signing_says_what_stopped_it() {
    let swallow = answer(is_signature_upload, Reply::json(200, json!({ "failures": {} })));
    let app = SignedIn::behind(swallow).await;
    let key = app.world.server.upload_device_keys(&app.session.device_id());
    let sign = async |key: &str, token: Option<&str>| {
        let signed =
            app.session.cross_sign_device(app.secrets.clone(), key.into(), token.map(Into::into));
        case(&signed.await.unwrap_err())
    };
    assert_eq!(sign("short", None).await, "InvalidInput");
    assert_eq!(sign(&key, Some("stale")).await, "Unauthorized");
    assert_eq!(sign(&key, None).await, "Server");
    app.world.server.reset_cross_signing();
    assert_eq!(sign(&key, None).await, "SecretsMismatch");
}

#[tokio::test(start_paused = true)]
async fn signing_out_with_tokens_that_may_be_spent_is_no_success_until_it_is_sure() {
    let lose = rewrite(|call| is_refresh(call) && call.at < secs(600), |_| Reply::page(502));
    let app = SignedIn::behind(lose).await;
    sleep(secs(300)).await;
    assert!(app.session.clone().revoke().await.is_err());
    sleep(secs(300)).await;
    app.session.clone().revoke().await.unwrap();
    assert_eq!(app.world.server.device_ids().len(), 1);
}
