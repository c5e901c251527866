//! What people type for a server, and what their sites answer.

use matrix_qr_login::{Secrets, check_support};
use serde_json::json;

use crate::harness::{Endpoint::*, faults::*, *};

/// Every host but the homeserver's is this site.
fn site(answer: impl Fn(&Call) -> Reply + Send + Sync + 'static) -> Proxy {
    proxy(
        move |call, world| {
            if call.host() == "home.test" { world.serve(call) } else { answer(&call) }
        },
    )
}

fn delegating(call: &Call) -> Reply {
    if call.endpoint == WellKnown {
        Reply::well_known("https://home.test")
    } else {
        Reply::page(404)
    }
}

fn typing(typed: &str, site: Proxy) -> impl Iterator<Item = Scenario> {
    [FLOWS[0], FLOWS[2]]
        .map(|flow| {
            Scenario::new(flow).behind(site.clone()).with(|s| s.server_input = Some(typed.into()))
        })
        .into_iter()
}

async fn leads_home(typed: &str, site: Proxy) {
    for scenario in typing(typed, site) {
        let outcome = scenario.run().await;
        assert_eq!(outcome.assert_complete().session().homeserver_url(), "https://home.test");
        let support = check_support(typed.into(), false, outcome.world.options(New)).await;
        assert_eq!(support.unwrap().homeserver_url, "https://home.test", "{typed:?}");
    }
}

async fn fails_with(typed: &str, site: Proxy, words: &str) {
    for scenario in typing(typed, site) {
        let outcome = scenario.run().await;
        let checked = check_support(typed.into(), false, outcome.world.options(New)).await;
        for error in [outcome.new.error(), &checked.unwrap_err()] {
            assert!(error.to_string().contains(words), "{error}");
        }
    }
}

#[tokio::test(start_paused = true)]
async fn a_name_as_people_type_and_paste_it() {
    for typed in [
        "@ada:example.org",
        " @Ada:Example.org\r\n",
        "example.org\u{200b}",
        "\u{202a}exam\u{ad}ple.org\u{202c}\u{a0}",
        "\u{2066}@ada:example.org\u{2069}\0",
        "<https://example.org>",
        "“example.org”.",
        "example.org.",
        "ｅｘａｍｐｌｅ。ｏｒｇ",
        "https://matrix.to/#/@ada:example.org",
        "https://matrix.to/#/example.org",
        "matrix:u/ada:example.org",
        "https://example.org/.well-known/matrix/client",
        "https://home.test/_matrix/client/versions",
        "xn--bcher-kva.example",
        "HTTPS://EXAMPLE.ORG/",
        "「example.org」",
        "@:example.org",
        "@a/b?c#d:example.org",
        "ada:example.org",
        "https://matrix.to/#/%40ada%3Aexample.org?via=other.test",
        "matrix:u/ada:example.org?action=chat",
        "https://app.test/#/user/@ada:example.org",
        "home.test/chat",
        "https://home.test/chat/#/room/#lobby:other.test",
        "https://home.test/_matrix",
        "example.org/element/index.html?lang=de",
        "https://example.org/#/login",
    ] {
        let only_these = |call: &Call| match call.host() {
            "example.org" | "xn--bcher-kva.example" => delegating(call),
            _ => Reply::lost(),
        };
        leads_home(typed, site(only_these)).await;
    }
}

#[tokio::test(start_paused = true)]
async fn what_is_no_server_has_its_reason() {
    let cases: [(&[&str], &str); 3] = [
        (&["", " \r\n", "\u{200b}"], "server_name_empty"),
        (
            &[
                "two words",
                "@ada",
                "ada@example.org",
                "https://",
                "#lobby:",
                "...",
                "mein Server ä",
            ],
            "server_name_malformed",
        ),
        (
            &["bücher.example", "https://bücher.example/chat", "@ada:пример.рф"],
            "server_name_international",
        ),
    ];
    let world = World::new(Scenario::new(FLOWS[0]));
    for (forms, reason) in cases {
        for typed in forms {
            let error =
                check_support((*typed).into(), false, world.options(New)).await.unwrap_err();
            assert_eq!(
                (&*case(&error), error.info().reason.as_deref()),
                ("InvalidInput", Some(reason)),
                "{typed:?}"
            );
        }
    }
    fails_with("bücher.example", site(delegating), "xn--").await;
}

#[tokio::test(start_paused = true)]
async fn a_typed_path_is_the_base_url_if_a_homeserver_answers_there() {
    for scenario in typing("home.test/chat", site(delegating)) {
        let outcome = scenario.with(|s| s.base_url = "https://home.test/chat".into()).run().await;
        assert_eq!(outcome.assert_complete().session().homeserver_url(), "https://home.test/chat");
    }
    let no_well_known = answer(
        |call| call.endpoint == WellKnown || call.url.path().starts_with("/chat"),
        Reply::page(200),
    );
    leads_home("home.test/chat", no_well_known).await;
}

#[tokio::test(start_paused = true)]
async fn a_user_id_may_have_an_empty_localpart() {
    for flow in FLOWS {
        let renaming = edit_json(WhoAmI, |json| json["user_id"] = "@:home.test".into());
        let outcome = Scenario::new(flow)
            .behind(renaming)
            .with(|s| s.refuses = "confirm_account")
            .run()
            .await;
        let shown = outcome.world.picked(|event| match event {
            Event::AccountShown(account) => {
                Some((account.user_id, account.user_id_is_on_homeserver))
            }
            _ => None,
        });
        assert_eq!(shown[0].1, ("@:home.test".to_owned(), true));
    }
}

#[test]
fn keys_and_bundles_as_apps_and_people_paste_them() {
    let key = "+/+/".repeat(10) + "AAA";
    for pasted in [
        format!("{key}="),
        format!("\u{feff}\"{key}\"\r\n"),
        format!("\u{a0}{}\n  {}\u{200b}", &key[..20], &key[20..]),
        key.replace('+', "-").replace('/', "_"),
    ] {
        let backup = matrix_qr_login::BackupKey::curve25519(" 7\n".into(), pasted.clone()).unwrap();
        assert_eq!((backup.version(), backup.key()), ("7".to_owned(), key.clone()));
        let secrets = Secrets::new(pasted.clone(), pasted.clone(), pasted, Some(backup)).unwrap();
        let bundle = format!("\u{200b}\u{a0}{}\0", secrets.to_json());
        assert_eq!(Secrets::from_json(bundle).unwrap().master_key(), key);
    }
}

#[tokio::test(start_paused = true)]
async fn the_cause_that_a_reply_shows_is_named() {
    let text = |body: &str| Reply { status: 200, body: body.into(), ..Reply::default() };
    for (reply, words) in [
        (Reply::page(401).header("www-authenticate", "Basic"), "a sign-in of its own"),
        (Reply::page(403).header("cf-mitigated", "challenge"), "a challenge for browsers"),
        (Reply::page(502), "no answer from the server behind it"),
        (Reply::page(511), "The network wants a sign-in"),
        (Reply::page(404), "has no /.well-known/matrix/client"),
    ] {
        let but_well_known = move |call: &Call| {
            if call.endpoint == WellKnown { Reply::page(404) } else { reply.clone() }
        };
        fails_with("example.org", site(but_well_known), words).await;
    }
    for (well_known, words) in [
        (text(""), "well-known request is empty"),
        (text("{“m.homeserver”: {}}"), "not a valid JSON object"),
        (text(&json!({ "a": vec![json!({}); 5000] }).to_string()), "too many entries"),
        (text(r#"{"m.server": "home.test:443"}"#), "/.well-known/matrix/server"),
        (Reply::well_known("https://dead.test"), "well-known names this host. (Host: dead.test)"),
        (Reply::well_known("http://home.test"), "well-known names this host"),
        (Reply::redirect(302, "http://example.org/"), "was for the well-known"),
    ] {
        let serving = move |call: &Call| match (call.host(), call.endpoint) {
            ("dead.test", _) => Reply::lost(),
            (_, WellKnown) => well_known.clone(),
            _ => Reply::page(404),
        };
        for typed in ["example.org", "https://example.org"] {
            fails_with(typed, site(serving.clone()), words).await;
        }
    }
}

#[tokio::test(start_paused = true)]
async fn a_site_that_redirects_everything_to_www() {
    for status in [301, 302, 307, 308] {
        let to_www = move |call: &Call| match call.host() {
            "example.org" => {
                Reply::redirect(status, &format!("https://www.example.org{}", call.url.path()))
            }
            _ => delegating(call),
        };
        for typed in ["https://example.org", "example.org"] {
            leads_home(typed, site(to_www)).await;
        }
    }
}

#[tokio::test(start_paused = true)]
async fn a_name_with_a_port_has_its_well_known_on_either() {
    let federation_only = Reply::json(404, json!({ "errcode": "M_UNRECOGNIZED" }));
    let untrusted = Reply::fail(matrix_qr_login::TransportError::Tls);
    for other_port in [Reply::lost(), Reply::hang(), Reply::page(404), federation_only, untrusted] {
        for port in [None, Some(8448)] {
            let other_port = other_port.clone();
            let on_one_port = move |call: &Call| {
                if call.url.port() == port { delegating(call) } else { other_port.clone() }
            };
            leads_home("example.org:8448", site(on_one_port)).await;
        }
    }
}

#[tokio::test(start_paused = true)]
async fn a_well_known_is_read_leniently_or_named_as_the_cause() {
    let serving = |reply: Reply| {
        site(move |call| if call.endpoint == WellKnown { reply.clone() } else { Reply::page(404) })
    };
    for base_url in ["home.test:443", "home.test", " https://home.test/ "] {
        leads_home("example.org", serving(Reply::well_known(base_url))).await;
    }
    for reply in [
        Reply::well_known("two words"),
        Reply::well_known("https://www.example.org"),
        Reply::json(200, json!({ "m.server": "home.test:443" })),
        Reply { status: 200, body: b"{\"m.homeserver\": {},}".into(), ..Reply::default() },
    ] {
        fails_with("example.org", serving(reply), "well-known").await;
    }
}

#[tokio::test(start_paused = true)]
async fn a_name_that_only_redirects_to_the_homeserver_never_gets_the_token() {
    for status in [301, 302, 307, 308] {
        let redirecting = site(move |call| match call.endpoint {
            WellKnown => Reply::page(404),
            _ => Reply::redirect(status, &format!("https://home.test{}", call.url.path())),
        });
        leads_home("name.test", redirecting.clone()).await;

        let rename = |code: &mut Vec<u8>| {
            code.truncate(code.len() - "home.test".len());
            code.extend(b"name.test");
        };
        let scanned = Scenario::new(FLOWS[1])
            .behind(redirecting)
            .with(|s| s.camera = std::sync::Arc::new(rename));
        let outcome = scanned.run().await;
        assert_eq!(outcome.assert_complete().session().homeserver_url(), "https://home.test");
        let mut with_token = outcome
            .world
            .calls()
            .into_iter()
            .filter(|call| call.headers.contains_key("authorization"));
        assert!(with_token.all(|call| call.host() == "home.test"));
    }
}

#[tokio::test(start_paused = true)]
async fn a_homeserver_may_redirect_its_oauth_metadata_alone() {
    let moved = proxy(|mut call, world| match (call.host(), call.endpoint) {
        ("home.test", Metadata) => Reply::redirect(302, "https://auth.test/auth_metadata"),
        ("auth.test", _) => {
            call.url = "https://home.test/_matrix/client/v1/auth_metadata".parse().unwrap();
            world.serve(call)
        }
        _ => world.serve(call),
    });
    leads_home("home.test", moved).await;
}
