//! The secrets from a recovery key or a passphrase.

use std::sync::Arc;

use matrix_qr_login::{Account, LoginError, Secrets, recover_secrets};
use matrix_qr_login_testkit::{Server, config_like_tuwunel};
use serde_json::{Value, json};

use crate::harness::{faults::*, *};

fn world(setup: impl FnOnce(&mut Scenario)) -> Arc<World> {
    World::new(Scenario::new(FLOWS[0]).with(setup))
}

async fn recover(world: &Arc<World>, typed: &str) -> Result<Arc<Secrets>, LoginError> {
    let account = Account::new(world.server.base_url(), world.server.user_id());
    recover_secrets(account, world.server.access_token(), typed.into(), world.options(New)).await
}

/// "Recovered" only for all of the account's secrets.
async fn ending(world: &Arc<World>, typed: &str) -> String {
    let parse = |json: String| serde_json::from_str::<Value>(&json).unwrap();
    match recover(world, typed).await {
        Ok(secrets) => {
            let (found, wanted) = (parse(secrets.to_json()), parse(world.server.secrets_json()));
            assert_eq!(found["cross_signing"], wanted["cross_signing"]);
            let Some(backup) = secrets.backup() else { return "NoBackup".into() };
            assert_eq!(found["backup"], wanted["backup"]);
            assert_eq!(parse(backup.backup_info_json().unwrap())["version"], backup.version());
            "Recovered".into()
        }
        Err(error) => named(&error),
    }
}

fn named(error: &LoginError) -> String {
    format!("{} {}", case(error), error.info().reason.as_deref().unwrap_or("-"))
}

fn edit_data(kind: &'static str, change: fn(&mut Value)) -> Proxy {
    rewrite(move |call| call.url.path().contains(kind), move |reply| reply.edit(change))
}

fn edit_description(change: fn(&mut Value)) -> Proxy {
    edit_data("m.secret_storage.key.", change)
}

fn entry(secret: &mut Value) -> &mut Value {
    secret["encrypted"].as_object_mut().unwrap().values_mut().next().unwrap()
}

#[tokio::test(start_paused = true)]
async fn the_key_and_the_passphrase_work_as_people_paste_them() {
    let world = world(|_| ());
    let (key, passphrase) = (world.server.recovery_key(), world.server.recovery_passphrase());
    let wide = key.chars().map(|c| char::from_u32(c as u32 + 0xfee0).filter(|_| c != ' '));
    let separated = ["", "  ", "-", "\n", "\r\n", "\t", "\u{a0}", "\u{200b}", " \u{ad}"];
    let mut forms = separated.map(|between| key.replace(' ', between)).to_vec();
    forms.extend([
        key.clone(),
        format!("\u{feff}{key}\r\n"),
        format!("\u{202a}“{key}”\u{202c}."),
        format!("`{key}`"),
        format!("Escrowed recovery key: {key}\nKeep it safe"),
        wide.map(|c| c.unwrap_or('\u{3000}')).collect(),
        passphrase.clone(),
        format!("\u{feff} {passphrase}\r\n"),
    ]);
    for form in forms {
        assert_eq!(ending(&world, &form).await, "Recovered", "{form:?}");
    }
}

#[tokio::test(start_paused = true)]
async fn what_was_typed_wrong_is_told_apart_and_goes_nowhere() {
    let world = world(|_| ());
    let (key, passphrase) = (world.server.recovery_key(), world.server.recovery_passphrase());
    let (mistyped, wrong) =
        ("InvalidInput recovery_key_mistyped", "SecretsMismatch recovery_key_wrong");
    assert_eq!(ending(&world, " \n\u{200b}").await, "InvalidInput recovery_key_empty");
    assert!(world.calls().is_empty());
    for (typed, expected) in [
        (key[..key.len() - 1].to_owned(), mistyped),
        (key[1..].to_owned(), mistyped),
        (key[..34].to_owned(), mistyped),
        (format!("{}0{}", &key[..20], &key[21..]), mistyped),
        (key.to_lowercase(), mistyped),
        // The key of 32 zero bytes, and the same with another last character, which breaks its parity.
        ("EsSz ykH7 LCZx 7Cae cmKD wcmY JRXi Ybtu 8iQ3 t8Ez nRwK pUY1".into(), wrong),
        ("EsSz ykH7 LCZx 7Cae cmKD wcmY JRXi Ybtu 8iQ3 t8Ez nRwK pUY2".into(), mistyped),
        (world.other_server.recovery_key(), wrong),
        (passphrase.to_uppercase(), wrong),
    ] {
        let error = recover(&world, &typed).await.unwrap_err();
        assert_eq!(named(&error), expected, "{typed}");
        assert!(!format!("{error} {error:?}").contains(&typed[5..14]));
    }
    recover(&world, &key).await.unwrap();
    for call in world.calls() {
        let sent =
            format!("{} {:?} {}", call.url, call.headers, String::from_utf8_lossy(&call.body));
        assert!(!sent.replace(' ', "").contains(&key.replace(' ', "")[4..16]), "{sent}");
        assert!(call.method == "GET" || call.endpoint == Endpoint::KeyQuery, "{sent}");
    }
}

#[tokio::test(start_paused = true)]
async fn each_state_of_the_account_is_named() {
    let (none, incomplete) =
        ("SecretsMismatch no_secret_storage", "SecretsMismatch secret_storage_incomplete");
    type Change = fn(&Server);
    let rows: [(Setup, Change, &str); 19] = [
        (|s| s.config.secret_storage = false, |_| (), none),
        (|s| s.proxy = edit_data("default_key", |data| *data = json!({})), |_| (), none),
        (|s| s.proxy = edit_description(|data| *data = json!({})), |_| (), none),
        (|s| s.config.cross_signing = false, |_| (), "SecretsMismatch no_cross_signing"),
        (|_| (), |s| s.remove_stored_secret("m.cross_signing.master"), incomplete),
        (|_| (), |s| s.remove_stored_secret("m.cross_signing.user_signing"), incomplete),
        (
            |s| {
                s.proxy =
                    edit_data("self_signing", |data| entry(data)["ciphertext"] = "AAAA".into())
            },
            |_| (),
            incomplete,
        ),
        (|_| (), Server::reset_cross_signing, "SecretsMismatch secret_storage_stale"),
        (|_| (), Server::rotate_backup, "NoBackup"),
        (|_| (), |s| s.remove_stored_secret("m.megolm_backup.v1"), "NoBackup"),
        (|s| s.config.key_backup = false, |_| (), "NoBackup"),
        (
            |s| s.proxy = edit_json(Endpoint::Backup, |it| it["algorithm"] = "m.later".into()),
            |_| (),
            "NoBackup",
        ),
        (
            |s| s.proxy = answer(|call| call.endpoint == Endpoint::Backup, Reply::lost()),
            |_| (),
            "Network(Unreachable) -",
        ),
        (
            |s| s.proxy = edit_description(|data| data["algorithm"] = "m.later".into()),
            |_| (),
            "Server secret_storage_unsupported",
        ),
        (
            |s| {
                s.proxy =
                    edit_description(|data| (data["iv"], data["mac"]) = (Value::Null, Value::Null))
            },
            |_| (),
            "Recovered",
        ),
        (
            |s| {
                s.proxy = edit_data("m.cross_signing", |data| {
                    entry(data)["iv"] = format!("{}==", entry(data)["iv"].as_str().unwrap()).into()
                })
            },
            |_| (),
            "Recovered",
        ),
        // None of these says what the account has.
        (
            |s| s.proxy = answer(|call| call.url.path().contains("account_data"), Reply::page(404)),
            |_| (),
            "Server not_the_homeserver",
        ),
        (|s| s.proxy = answer(|_| true, Reply::json(200, json!({}))), |_| (), "Server -"),
        (
            |s| {
                s.proxy = edit_json(Endpoint::KeyQuery, |it| {
                    *it = json!({ "device_keys": {}, "failures": { "home.test": {} } })
                })
            },
            |_| (),
            "Server -",
        ),
    ];
    for (row, (setup, prepare, expected)) in rows.into_iter().enumerate() {
        let world = world(setup);
        prepare(&world.server);
        for typed in [world.server.recovery_key(), world.server.recovery_passphrase()] {
            assert_eq!(ending(&world, &typed).await, expected, "row {row}");
        }
    }
}

#[tokio::test(start_paused = true)]
async fn storage_without_check_values_or_a_passphrase_still_refuses_what_is_wrong() {
    let bare = |data: &mut Value| *data = json!({ "algorithm": data["algorithm"] });
    let world = world(|s| s.proxy = edit_description(bare));
    let (other_key, passphrase) =
        (world.other_server.recovery_key(), world.server.recovery_passphrase());
    assert_eq!(ending(&world, &other_key).await, "SecretsMismatch recovery_key_wrong");
    assert_eq!(ending(&world, &passphrase).await, "InvalidInput recovery_key_mistyped");
}

#[tokio::test(start_paused = true)]
async fn a_server_cannot_ask_for_unbounded_work() {
    let changes: [fn(&mut Value); 6] = [
        |data| data["passphrase"]["iterations"] = 5_000_001.into(),
        |data| data["passphrase"]["iterations"] = ((1_u64 << 32) + 100).into(),
        |data| data["passphrase"]["iterations"] = 0.into(),
        |data| data["passphrase"]["bits"] = (1_u64 << 40).into(),
        |data| data["passphrase"]["bits"] = 0.into(),
        |data| data["passphrase"]["algorithm"] = "m.later".into(),
    ];
    for change in changes {
        let world = world(|s| s.proxy = edit_description(change));
        let passphrase = world.server.recovery_passphrase();
        assert_eq!(ending(&world, &passphrase).await, "Server secret_storage_unsupported");
        assert_eq!(ending(&world, &world.server.recovery_key()).await, "Recovered");
    }
}

#[tokio::test(start_paused = true)]
async fn a_key_query_that_failed_is_no_mismatch() {
    let failed =
        |it: &mut Value| *it = json!({ "device_keys": {}, "failures": { "home.test": {} } });
    let outcome = Scenario::new(FLOWS[0]).behind(edit_json(Endpoint::KeyQuery, failed)).run().await;
    assert_eq!(outcome.new.case(), "SignedInWithoutSecrets(Server)");
    assert!(outcome.world.has_live_token());
}

/// On the real clock, as a paused one stands still while a thread works.
#[tokio::test]
async fn a_long_derivation_holds_up_nothing_else_on_its_runtime() {
    let as_element_does = |data: &mut Value| data["passphrase"]["iterations"] = 500_000.into();
    let world = world(|s| s.proxy = edit_description(as_element_does));
    let (key, passphrase) = (world.server.recovery_key(), world.server.recovery_passphrase());
    tokio::select! {
        biased;
        _ = recover(&world, &passphrase) => panic!("the other calls had to wait for it"),
        () = async { for _ in 0..2 { assert_eq!(ending(&world, &key).await, "Recovered"); } } => {}
    }
}

#[tokio::test(start_paused = true)]
async fn recovered_secrets_cross_sign_a_device_unless_the_server_shows_otherwise() {
    const ID: &str = "FIXEDDEVICE";
    let unsigned = |it: &mut Value| {
        let keys = it["self_signing_keys"].as_object_mut().unwrap();
        keys.values_mut().for_each(|key| key["signatures"] = json!({}));
    };
    let after_the_login =
        move |call: &Call| call.endpoint == Endpoint::KeyQuery && call.at > secs(500);
    type AnySetup<'a> = &'a dyn Fn(&mut Scenario);
    let rows: [(AnySetup<'_>, bool, &str); 4] = [
        (&|_| (), false, "Ok"),
        (&|_| (), true, "Server stale_signature"),
        (&|s| s.config = config_like_tuwunel(), true, "Ok"),
        (
            &|s| s.proxy = rewrite(after_the_login, move |reply| reply.edit(unsigned)),
            false,
            "Server -",
        ),
    ];
    for (setup, id_was_used, expected) in rows {
        let mut scenario = Scenario::new(FLOWS[0]).with(setup);
        scenario.keys = Keys::LeftToApp;
        scenario.config.access_token_lifetime_seconds = Some(3600);
        scenario.set_options(|options| options.device_id = Some(ID.into()));
        if id_was_used {
            scenario.prepare = Some(|server| server.remove_cross_signed_device(ID));
        }
        let outcome = scenario.run().await;
        let server = &outcome.world.server;
        let secrets = recover(&outcome.world, &server.recovery_key()).await.unwrap();
        tokio::time::sleep(secs(500)).await;
        let signed =
            outcome.session().cross_sign_device(secrets, server.upload_device_keys(ID), None).await;
        assert_eq!(signed.map_or_else(|error| named(&error), |()| "Ok".into()), expected);
        assert_eq!(server.is_cross_signed(ID), expected == "Ok");
    }
}
