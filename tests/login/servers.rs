//! The servers that people really run, and the newest clients.

use std::sync::Arc;

use matrix_qr_login::*;
use matrix_qr_login_testkit::*;
use serde_json::json;
use tokio::{runtime::Handle, time::sleep};

use crate::harness::{Endpoint::*, faults::*, *};

const PUT_STYLES: [(bool, bool); 3] = [(true, true), (true, false), (false, true)];

fn with_puts(flow: Flow, (with_id, without_id): (bool, bool)) -> Scenario {
    Scenario::new(flow).with(|s| {
        s.config.msc4388_put_with_transaction_id = with_id;
        s.config.msc4388_put_without_transaction_id = without_id;
    })
}

#[tokio::test(start_paused = true)]
async fn every_flow_completes_on_every_deployed_server_and_can_sign_out() {
    for config in [
        config_like_synapse_with_mas(),
        config_like_older_synapse(),
        config_like_tuwunel(),
        config_like_continuwuity(),
        config_like_lax_oauth(),
    ] {
        let is_served =
            |flow: &Flow| if flow.version == Msc4108 { config.msc4108 } else { config.msc4388 };
        for flow in FLOWS.into_iter().filter(is_served) {
            let outcome = Scenario::new(flow).with(|s| s.config = config.clone()).run().await;
            let options = outcome.assert_complete().world.options(New);
            let support = check_support("home.test".into(), false, options).await.unwrap();
            assert!(support.new_device_shows.possible && support.existing_device_shows.possible);

            outcome.session().revoke().await.unwrap();
            outcome.assert_no_live_token();
        }
    }
}

#[tokio::test(start_paused = true)]
async fn a_homeserver_that_names_only_its_issuer() {
    for (issuer, expected) in
        [("https://home.test/", "SecretsSent"), ("https://home.test", "Server")]
    {
        let oldest = proxy(move |mut call, world| match call.url.path() {
            _ if call.endpoint == Metadata => {
                Reply::json(404, json!({ "errcode": "M_UNRECOGNIZED" }))
            }
            path if path.ends_with("auth_issuer") => Reply::json(200, json!({ "issuer": issuer })),
            "/.well-known/openid-configuration" => {
                call.url.set_path("/_matrix/client/v1/auth_metadata");
                world.serve(call)
            }
            _ => world.serve(call),
        });
        assert_eq!(Scenario::new(FLOWS[1]).behind(oldest).run().await.case_of(Existing), expected);
    }
}

#[tokio::test(start_paused = true)]
async fn the_device_is_named_by_its_model_to_the_oauth_server_alone() {
    let cases = [
        (None, Some("Pixel 8"), "Tests on Pixel 8"),
        (Some("My app/2.1 okhttp/4"), Some("Pixel 8"), "Tests on Pixel 8"),
        (Some("App"), Some("moto g(7); pl\u{fc}s\r\n"), "Tests on moto g 7 pl s"),
        (Some("App/1 (Own model; Own system)"), Some("Pixel 8"), "Tests on Own model"),
        (None, None, "Tests on Unknown device"),
    ];
    for (agent, model, expected) in cases {
        let scenario = Scenario::new(FLOWS[0]).with(|s| {
            s.set_options(move |o| {
                (o.user_agent, o.device_model) = (agent.map(Into::into), model.map(Into::into));
            })
        });
        let outcome = scenario.run().await;
        let world = &outcome.assert_complete().world;
        assert_eq!(world.server.device_name(&outcome.session().device_id()).unwrap(), expected);
        let told =
            world.calls().into_iter().filter(|call| call.headers["user-agent"].contains("Pixel"));
        assert!(told.into_iter().all(|call| matches!(call.endpoint, Authorize | Token)));
    }
}

#[tokio::test(start_paused = true)]
async fn msc4388_writes_find_the_put_that_the_server_has_at_the_cost_of_one_request() {
    for (flow, puts) in flows_of(Msc4388).flat_map(|flow| PUT_STYLES.map(|puts| (flow, puts))) {
        let outcome = with_puts(flow, puts).run().await;
        let writes = outcome.assert_complete().world.calls_to(New, Write);
        let ids: Vec<_> = writes
            .iter()
            .filter_map(|call| call.url.path().split_once("/rendezvous/")?.1.split_once('/'))
            .map(|(_, id)| id)
            .collect();
        assert_eq!((writes.len(), ids.len()), if puts.0 { (3, 3) } else { (4, 1) });
        assert!(
            ids.iter()
                .all(|id| id.len() >= 26 && ids.iter().filter(|other| *other == id).count() == 1)
        );
    }
}

#[tokio::test(start_paused = true)]
async fn a_proxy_that_routes_only_the_earlier_put() {
    for reply in [Reply::page(404), Reply::page(405), Reply::not_found()] {
        let has_id =
            |call: &Call| call.endpoint == Write && call.url.path().matches('/').count() == 7;
        let outcome = Scenario::new(FLOWS[2]).behind(answer(has_id, reply)).run().await;
        assert!(outcome.assert_complete().world.calls().iter().any(has_id));
    }
}

#[tokio::test(start_paused = true)]
async fn with_a_transaction_id_any_lost_reply_is_recovered() {
    for (flow, device) in flows_of(Msc4388).flat_map(|flow| [(flow, New), (flow, Existing)]) {
        for nth in 0..3 {
            let lose =
                rewrite(move |call| call.is(device, Write) && call.nth == nth, |_| Reply::hang());
            let outcome = with_puts(flow, (true, false)).behind(lose).run().await;
            let writes = outcome.assert_complete().world.calls_to(device, Write);
            // It is not sent again where a read shows it stored, or the session gone.
            let copies = writes.iter().filter(|call| call.body == writes[nth].body);
            assert!(copies.into_iter().all(|call| call.url == writes[nth].url));
        }
    }
}

#[tokio::test(start_paused = true)]
async fn an_msc4388_code_is_shown_by_the_latest_text_and_bound_to_its_own_kind() {
    let outcome = Scenario::new(FLOWS[2]).run().await;
    let code = outcome.world.qr_code.borrow().clone().unwrap();
    assert_eq!(&code[53 + usize::from(code[52])..], b"\x12https://home.test/");

    let widen = |code: &mut Vec<u8>| code.insert(53 + usize::from(code[52]), 0);
    let outcome = Scenario::new(FLOWS[2]).with(|s| s.camera = Arc::new(widen)).run().await;
    outcome.assert_sides_end("Insecure", "ClosedByOtherDevice");
}

#[tokio::test(start_paused = true)]
async fn an_msc4388_code_of_the_earlier_kind_is_scanned() {
    let world = World::new(Scenario::new(FLOWS[3]));
    let peer =
        ScriptedDevice::existing_device(&world.server, &Handle::current(), ScriptedEnding::Success);
    world.qr_code.send_replace(Some(peer.show_earlier_msc4388_code().unwrap()));
    let person = async { peer.enter_check_code(world.wait_for_check_code().await) };
    assert_eq!(tokio::join!(world.run_new(), person).0.case(), "Verified");
}

fn user_codes(world: &World) -> Vec<(std::time::Duration, String)> {
    world.picked(|event| if let Event::UserCodeHeard(code) = event { Some(code) } else { None })
}

#[tokio::test(start_paused = true)]
async fn the_user_code_comes_before_the_approval_but_never_in_place_of_a_check_code() {
    for flow in FLOWS {
        let world = Scenario::new(flow).with(|s| s.stalls = "approve_login").run().await.world;
        let heard = user_codes(&world);
        let typed = world.time_of(&Event::Typed { correctly: true }).unwrap();
        assert_eq!((heard.len(), heard[0].0 > typed), (1, flow.shows == New));
        assert_eq!(world.time_of(&Event::Callback("show_user_code")).is_some(), flow.shows == New);
    }
}

#[tokio::test(start_paused = true)]
async fn a_peer_that_accepts_only_after_the_person_has_typed_the_user_code() {
    let world =
        World::new(Scenario::new(FLOWS[0]).with(|s| s.config.verification_uri_complete = false));
    let peer = async {
        let mut rogue = Rogue::scan(&world).await;
        rogue.send(
            json!({ "type": "m.login.protocols", "protocols": ["device_authorization_grant"] }),
        );
        rogue.receive().await;
        sleep(secs(10)).await;
        world.server.approve(&user_codes(&world)[0].1).unwrap();
        rogue.send(json!({ "type": "m.login.protocol_accepted" }));
        rogue.receive().await;
        let mut secrets: serde_json::Value =
            serde_json::from_str(&world.server.secrets_json()).unwrap();
        secrets["type"] = "m.login.secrets".into();
        rogue.send(secrets);
    };
    assert_eq!(tokio::join!(world.run_new(), peer).0.case(), "Verified");
}
