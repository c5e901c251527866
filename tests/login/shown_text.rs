//! What the app is given to show is what it seems to be.

use matrix_qr_login::*;
use matrix_qr_login_testkit::make_device_keys;
use serde_json::json;

use crate::harness::{Endpoint::*, faults::*, *};

/// The homeserver claims this user ID, and every other host is the given site.
async fn account_shown(
    user_id: &'static str,
    site: fn(&Call) -> Reply,
) -> (Outcome, Option<AccountConfirmation>) {
    let claim = proxy(move |call, world| match (call.host(), call.endpoint) {
        ("home.test", WhoAmI) => world.serve(call).edit(|json| json["user_id"] = user_id.into()),
        ("home.test", _) => world.serve(call),
        _ => site(&call),
    });
    let outcome =
        Scenario::new(FLOWS[1]).behind(claim).with(|s| s.refuses = "confirm_account").run().await;
    let mut shown = outcome.world.picked(|event| {
        if let Event::AccountShown(account) = event { Some(account) } else { None }
    });
    (outcome, shown.pop().map(|(_, account)| account))
}

#[tokio::test(start_paused = true)]
async fn the_app_is_told_whether_the_user_ids_server_leads_to_this_homeserver() {
    type Case = (&'static str, fn(&Call) -> Reply, bool);
    let cases: [Case; 9] = [
        ("@ada:home.test", |_| Reply::lost(), true),
        ("@ada:example.org", |_| Reply::well_known("https://home.test/"), true),
        (
            "@ada:example.org:8448",
            |call| {
                if call.url.port().is_none() {
                    Reply::well_known("home.test")
                } else {
                    Reply::lost()
                }
            },
            true,
        ),
        ("@ada:example.org", |_| Reply::well_known("https://matrix.example.org"), false),
        ("@ada:example.org", |_| Reply::well_known("https://home.test/other"), false),
        ("@ada:example.org", |_| Reply::json(200, json!({ "versions": [] })), false),
        ("@ada:example.org", |_| Reply::page(404), false),
        ("@ada:example.org", |_| Reply::hang(), false),
        ("@ada:home.test.example.org", |_| Reply::lost(), false),
    ];
    for (user_id, site, expected) in cases {
        let (outcome, account) = account_shown(user_id, site).await;
        let account = account.unwrap();
        assert_eq!(
            (account.homeserver_host.as_str(), account.user_id_is_on_homeserver),
            ("home.test", expected),
            "{}",
            outcome.report()
        );
        let mut elsewhere =
            outcome.world.calls().into_iter().filter(|call| call.host() != "home.test");
        assert!(elsewhere.all(|call| !call.headers.contains_key("authorization")));
    }
}

#[tokio::test(start_paused = true)]
async fn a_user_id_outside_the_grammar_is_never_shown() {
    for user_id in [
        "@",
        "@ada",
        "@ada:",
        "@ada:example.org\n@x:home.test",
        "@ada:example.org :home.test",
        "@\u{202e}ada:home.test",
        "@ad\u{430}:home.test",
        "@ada:example.org@home.test",
        "@ada:home.test/example.org",
        "@ada:example.org:home.test",
    ] {
        let (outcome, account) = account_shown(user_id, |_| Reply::lost()).await;
        assert_eq!(
            (outcome.assert_no_live_token().new.case().as_str(), account),
            ("Server", None),
            "{user_id:?}"
        );
    }
}

#[tokio::test(start_paused = true)]
async fn a_user_code_that_could_pose_as_something_else_is_never_shown() {
    for code in [
        "AB\nCD".into(),
        "\u{1b}[2J".into(),
        "AB\u{202e}CD".into(),
        "AB\u{2028}CD".into(),
        "A".repeat(65),
        " ".into(),
    ] {
        let outcome = Scenario::new(FLOWS[0])
            .behind(edit_json(Authorize, move |json| json["user_code"] = code.clone().into()))
            .run()
            .await;
        assert!(
            outcome
                .assert_ends("Server", "ClosedByOtherDevice")
                .new
                .error()
                .to_string()
                .contains("user_code")
        );
        assert!(
            outcome
                .world
                .picked(|event| matches!(event, Event::UserCodeHeard(_)).then_some(()))
                .is_empty()
        );
    }
}

#[tokio::test(start_paused = true)]
async fn a_peers_hint_is_normalised_or_dropped() {
    for (sent, shown) in [
        (" Example.ORG\n", Some("example.org")),
        ("https://other.test\\@example.org", None),
        ("https://example.org@other.test", None),
    ] {
        let world = World::new(Scenario::new(FLOWS[0]));
        let peer = async {
            let failure = json!({ "type": "m.login.failure", "reason": "unsupported_protocol", "homeserver": sent });
            Rogue::scan(&world).await.send(failure);
        };
        assert_eq!(
            tokio::join!(world.run_new(), peer).0.error().info().homeserver_hint.as_deref(),
            shown
        );
    }
}

#[test]
fn device_keys_with_numbers_outside_canonical_json_are_not_signed() {
    let secrets =
        matrix_qr_login_testkit::Server::new("https://a.test", Default::default()).secrets_json();
    let secrets = Secrets::from_json(secrets).unwrap();
    let with = |field: &str| {
        make_device_keys("@ada:a.test", "SOMEDEVICE").replacen('{', &format!("{{{field},"), 1)
    };
    for number in
        ["1.5", "1.0", "1e2", "-0", "9007199254740992", "-9007199254740993", "[{\"a\":1.5}]"]
    {
        let error = secrets.sign_device_keys(with(&format!("\"x\":{number}"))).unwrap_err();
        assert!(error.to_string().contains("Canonical JSON"), "{number}: {error}");
    }
    let error = secrets.sign_device_keys(with("\"x\":9007199254740991")).unwrap_err();
    assert!(error.to_string().contains("its own Ed25519 key"));
    assert!(secrets.sign_device_keys(with("\"unsigned\":{\"x\":1.5}")).is_ok());
}
