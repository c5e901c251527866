//! A code that stays fresh.

use std::{collections::HashSet, time::Duration};

use matrix_qr_login::Stage;

use crate::harness::{Endpoint::*, Interruption::*, faults::*, *};

fn renewing(flow: Flow) -> Scenario {
    Scenario::new(flow).with(|s| {
        s.config.rendezvous_lifetime_seconds = Some(60);
        s.renew_for(secs(300));
    })
}

fn codes_shown(world: &World) -> Vec<(Duration, Vec<u8>)> {
    world.picked(|event| if let Event::CodeShown(code) = event { Some(code.bytes()) } else { None })
}

#[tokio::test(start_paused = true)]
async fn a_scan_at_any_moment_leaves_forty_seconds_and_ends_the_other_codes() {
    for (tenths, flow) in (0..400).step_by(7).zip(FLOWS.into_iter().cycle()) {
        for scan_delay in [secs(0), secs(6)] {
            let scenario = renewing(flow).with(|s| {
                (s.look_delay, s.scan_delay) = (Duration::from_millis(tenths * 100), scan_delay);
                (s.stalls, s.latency) =
                    ("ask_check_code", Duration::from_millis(tenths % 3 * 100 + 5));
            });
            let outcome = scenario.run().await;
            let world = &outcome.assert_ends("ExpiredAfterScan", "ExpiredAfterScan").world;
            let scanned = world.calls_to(other(flow.shows), Read)[0].clone();
            let last_found =
                world.calls_to(other(flow.shows), Read).iter().rev().nth(3).unwrap().at;
            assert!(last_found - scanned.at >= secs(40), "{tenths}: {}", outcome.report());

            let noticed = world.time_of(&Event::Callback("ask_check_code")).unwrap();
            let later = world.calls().into_iter().filter(|call| call.at > noticed + secs(2));
            assert!(
                later
                    .filter(Call::is_on_slot)
                    .all(|call| call.url.path().starts_with(scanned.url.path()))
            );
        }
    }
}

#[tokio::test(start_paused = true)]
async fn a_slow_person_gets_through_only_with_renewal() {
    let slow = |s: &mut Scenario| (s.look_delay, s.step_delay) = (secs(35), secs(14));
    for flow in flows_of(Msc4108) {
        assert!(Scenario::new(flow).with(slow).run().await.existing.case().contains("Expired"));
        let outcome = renewing(flow).with(slow).run().await;
        assert_eq!(outcome.assert_complete().world.server.open_rendezvous_count(), 0);
    }
}

#[tokio::test(start_paused = true)]
async fn with_no_scan_it_is_quiet_gives_up_in_time_and_leaves_nothing() {
    for flow in FLOWS {
        let outcome = renewing(flow).with(|s| s.scan_delay = secs(400)).run().await;
        let world = &outcome.assert_sides_end("ExpiredBeforeScan", "CodeNoLongerValid").world;
        assert_eq!(outcome.returned_at(flow.shows).as_secs(), 300);

        let times: Vec<_> = world
            .calls()
            .iter()
            .map(|call| call.at)
            .filter(|at| (secs(1)..secs(299)).contains(at))
            .collect();
        assert!(times.windows(9).all(|nine| nine[8] - nine[0] >= secs(4)));

        let key = if flow.version == Msc4108 { 8..40 } else { 20..52 };
        let keys: HashSet<_> =
            codes_shown(world).into_iter().map(|(_, code)| code[key.clone()].to_vec()).collect();
        assert!(keys.len() > 20 && keys.len() == codes_shown(world).len());
        assert_eq!(
            world.calls_to(flow.shows, Delete).len(),
            world.calls_to(flow.shows, Create).len()
        );
    }
}

#[tokio::test(start_paused = true)]
async fn a_cancel_at_any_step_leaves_no_session() {
    for step in 12..110 {
        let scenario = renewing(FLOWS[step % 4]).with(|s| {
            (s.scan_delay, s.interruption) = (secs(400), Some(Cancel(s.flow.shows, step)));
        });
        let world = World::new(scenario);
        let ended = match world.scenario.flow.shows {
            New => world.run_new().await.case(),
            Existing => world.run_existing().await.case(),
        };
        assert_eq!(
            (ended.as_str(), world.server.open_rendezvous_count()),
            ("Cancelled", 0),
            "{step}"
        );
    }
}

#[tokio::test(start_paused = true)]
async fn a_code_that_left_the_screen_long_ago_is_refused_and_the_login_goes_on() {
    let scenario = renewing(FLOWS[0]).with(|s| s.scan_delay = secs(22));
    scenario.run().await.assert_ends("ExpiredBeforeScan", "CodeNoLongerValid");
}

#[tokio::test(start_paused = true)]
async fn someone_who_scans_an_older_code_first_takes_the_one_guess() {
    let world =
        World::new(renewing(FLOWS[1]).with(|s| (s.look_delay, s.scan_delay) = (secs(13), secs(3))));
    let intruder = async {
        let first_code = world.wait_for_qr_code().await;
        tokio::time::sleep(secs(13)).await;
        let second_code = world.qr_code.send_replace(first_code);
        let rogue = Rogue::scan_unseen(&world).await;
        world.qr_code.send_replace(second_code);
        tokio::time::sleep(secs(5)).await;
        world.check_code.send_replace(Some(format!("{:02}", (rogue.check_code() + 1) % 100)));
    };
    let (new, existing, ()) = tokio::join!(world.run_new(), world.run_existing(), intruder);
    assert!(matches!(new.case().as_str(), "CodeNoLongerValid" | "CodeAlreadyUsed"));
    assert_eq!((existing.case().as_str(), codes_shown(&world).len()), ("WrongCheckCode", 2));
    assert_eq!(
        (world.calls_to(Existing, Write).len(), world.server.open_rendezvous_count()),
        (1, 0)
    );
}

#[tokio::test(start_paused = true)]
async fn it_outlasts_an_outage_and_a_server_that_forgets_its_sessions() {
    let outage = offline(New, Event::Stage(Stage::WaitingForScan), secs(30), Reply::lost());
    let restart = answer(
        |call| call.is_on_slot() && (secs(25)..secs(26)).contains(&call.at),
        Reply::not_found(),
    );
    let challenge = answer(|call| call.endpoint == Create && call.nth % 2 == 1, Reply::page(403));
    for proxy in [outage, restart, challenge] {
        renewing(FLOWS[0])
            .behind(proxy)
            .with(|s| s.look_delay = secs(70))
            .run()
            .await
            .assert_complete();
    }
}

#[tokio::test(start_paused = true)]
async fn a_poll_that_hangs_does_not_hold_up_the_next_code() {
    let hang =
        answer(|call| call.is(New, Read) && (secs(8)..secs(10)).contains(&call.at), Reply::hang());
    let outcome = renewing(FLOWS[0]).behind(hang).with(|s| s.look_delay = secs(15)).run().await;
    assert_eq!(codes_shown(&outcome.assert_complete().world)[1].0.as_secs(), 10);
}

#[tokio::test(start_paused = true)]
async fn codes_that_can_never_work_are_not_renewed_for_long() {
    let no_more = answer(|call| call.endpoint == Create && call.nth > 0, Reply::page(403));
    let unrouted = answer(Call::is_on_slot, Reply::not_found());
    for (proxy, expected) in [(no_more, "Server"), (unrouted, "Misconfigured(RendezvousNotRouted)")]
    {
        let slow =
            |s: &mut Scenario| (s.scan_delay, s.latency) = (secs(100), Duration::from_millis(200));
        let outcome = renewing(FLOWS[0]).behind(proxy).with(slow).run().await;
        assert_eq!(outcome.new.case(), expected);
        assert!(outcome.new.returned_at < secs(15));
    }
}

#[tokio::test(start_paused = true)]
async fn a_lifetime_of_seconds_brings_no_flood_of_sessions() {
    for (lifetime, expected) in
        [(1, "Server"), (3, "Server"), (7, "ExpiredBeforeScan"), (20, "ExpiredBeforeScan")]
    {
        let scenario = renewing(FLOWS[2]).with(|s| {
            s.config.rendezvous_lifetime_seconds = Some(lifetime);
            s.renew_for(secs(120));
        });
        let world = World::new(scenario);
        assert_eq!(world.run_new().await.case(), expected, "{lifetime}");
        assert!(world.calls_to(New, Create).len() <= 24, "{lifetime}");
    }
}

#[tokio::test(start_paused = true)]
async fn a_scan_is_noticed_though_the_lifetime_is_first_stated_too_short() {
    let understate = edit_json(Create, |json| json["expires_in_ms"] = 3000.into());
    for look_delay in [0, 4, 31] {
        let scenario = renewing(FLOWS[2]).with(|s| s.look_delay = secs(look_delay));
        scenario.behind(understate.clone()).run().await.assert_complete();
    }
}

#[tokio::test(start_paused = true)]
async fn sessions_that_are_each_lost_at_once_are_not_replaced_for_ever() {
    let forget = proxy(|call, world| {
        let reads = world.calls_to(New, Read).into_iter().filter(|read| read.url == call.url);
        if reads.count() > 1 { Reply::not_found() } else { world.serve(call) }
    });
    let world = World::new(renewing(FLOWS[0]).behind(forget));
    assert_eq!(world.run_new().await.case(), "CodeNoLongerValid");
    assert_eq!(world.calls_to(New, Create).len(), 3);
}

#[tokio::test(start_paused = true)]
async fn an_old_code_whose_polls_fail_ends_on_time_and_holds_up_no_other() {
    for reply in [Reply::page(503), Reply::lost(), Reply::hang()] {
        let first_code_fails = proxy(move |call, world| {
            let is_first = call.is(New, Read) && call.url == world.calls_to(New, Read)[0].url;
            if is_first && call.at > secs(10) { reply.clone() } else { world.serve(call) }
        });
        let scenario = renewing(FLOWS[0]).behind(first_code_fails);

        let unscanned = scenario.clone().with(|s| s.look_delay = secs(40)).run().await;
        assert!(unscanned.assert_complete().world.calls_to(New, Delete)[0].at <= secs(21));
        let scanned =
            scenario.with(|s| (s.look_delay, s.scan_delay) = (secs(12), secs(0))).run().await;
        assert!(
            scanned.assert_complete().world.time_of(&Event::Callback("ask_check_code"))
                < Some(secs(15))
        );
    }
}

#[tokio::test(start_paused = true)]
async fn codes_whose_polls_are_never_answered_are_not_shown_for_long() {
    let unserved = answer(|call| call.endpoint == Read, Reply::page(503));
    let ending = World::new(renewing(FLOWS[0]).behind(unserved)).run_new().await;
    assert_eq!(ending.case(), "Server");
    assert!(ending.returned_at < secs(80));
}
