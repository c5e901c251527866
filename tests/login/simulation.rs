//! Both devices through random faults, mistakes and cancels.
//!
//! `SIMULATION_SEED=n` runs one seed, and `SIMULATION_SEEDS=n` that many. Keys come from the system,
//! so a seed repeats the timing and the faults, not the bytes.

use std::{collections::HashMap, sync::Mutex, time::Duration};

use base64::{Engine, engine::general_purpose::STANDARD_NO_PAD};
use fastrand::Rng;
use matrix_qr_login::Role;
use matrix_qr_login_testkit::{config_like_lax_oauth, config_like_tuwunel};
use serde_json::json;

use crate::harness::{Endpoint::*, faults::*, *};

const SEEDS: u64 = 2000;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Twist {
    None,
    Cancel,
    WrongCheckCode,
    DeviceIdInUse,
    DeviceNeverAppears,
    NotApproved,
    Denied,
}

/// Faults that a login can get through, within a budget that leaves it the time to.
fn weather(mut rng: Rng, twist: Twist) -> Proxy {
    let etag = rng.choice(["\"TAG\"", "W/\"TAG\"", "\"TAG-gzip\""]).unwrap();
    let (ignores_conditions, clock) = (rng.bool(), rng.choice([0, 600, -600]).unwrap());
    let (compresses, mut token_polls_hang) = (rng.bool(), rng.u8(..8) == 0);
    let outage_start = Duration::from_millis(rng.u64(4000..9000));
    let outage = (rng.u8(..4) == 0).then(|| {
        (rng.choice([New, Existing]).unwrap(), outage_start..outage_start + secs(rng.u64(1..=25)))
    });
    token_polls_hang &= outage.is_none();
    let hangs = if outage.is_some() || token_polls_hang { 0 } else { 2 };
    let state = Mutex::new((rng.u32(..=8), hangs, rng));
    proxy(move |mut call, world| {
        let (faults, hangs, rng) = &mut *state.lock().unwrap();
        if outage.as_ref().is_some_and(|(device, time)| {
            call.device == *device && time.contains(&call.at) && world.check_code.borrow().is_some()
        }) {
            return Reply::lost();
        }
        if twist == Twist::DeviceNeverAppears && call.endpoint == Devices {
            return Reply::not_found();
        }
        if token_polls_hang && call.endpoint == Token && call.nth == 0 {
            return Reply::hang();
        }
        if compresses && call.headers.get("accept-encoding").is_none_or(|kind| kind != "identity") {
            return world.serve(call).gzipped();
        }
        if ignores_conditions {
            call.headers.remove("if-none-match");
        }
        if *faults == 0 || rng.u8(..100) >= if call.endpoint == Read { 3 } else { 25 } {
            let reply =
                with_clock_off(world.serve(call), &["date", "expires", "last-modified"], clock);
            return if rng.bool() { with_etag(reply, etag) } else { reply }
                .after(Duration::from_millis(rng.u64(..60)));
        }
        *faults -= 1;
        let fault = match rng.u8(..7) {
            0 => return Reply::json(429, json!({ "retry_after_ms": rng.u64(..1000) })),
            1 if *hangs > 0 && call.at > secs(3) => {
                *hangs -= 1;
                Reply::hang()
            }
            2 => Reply::page(502),
            3 => Reply::page(503),
            // Another process of the server, which knows no such session. It is never met twice running.
            4 if call.is_on_slot() && call.nth.is_multiple_of(2) => return Reply::not_found(),
            // A CDN's challenge, once the route has worked.
            5 if call.is_on_slot() && world.check_code.borrow().is_some() => {
                return Reply::page(403);
            }
            _ => Reply::lost().after(Duration::from_millis(rng.u64(..500))),
        };
        // The token is issued once, so losing that reply is beyond repair.
        if rng.bool() && call.endpoint != Token {
            world.serve(call);
        }
        fault
    })
}

fn scenario(seed: u64) -> (Scenario, Twist) {
    let mut rng = Rng::with_seed(seed);
    let twists = [
        Twist::Cancel,
        Twist::Cancel,
        Twist::Cancel,
        Twist::WrongCheckCode,
        Twist::DeviceIdInUse,
        Twist::DeviceNeverAppears,
        Twist::NotApproved,
        Twist::Denied,
    ];
    let twist = if rng.bool() { Twist::None } else { rng.choice(twists).unwrap() };
    let mut s = Scenario::new(rng.choice(FLOWS).unwrap()).behind(weather(rng.fork(), twist));
    [s.latency, s.scan_delay, s.step_delay] =
        [100, 2500, 2500].map(|most| Duration::from_millis(rng.u64(1..most)));
    draw_server(&mut s, &mut rng);
    if rng.u8(..3) == 0 {
        // The camera reads a code at about the time that it is replaced.
        s.look_delay = Duration::from_millis(rng.u64(9000..14_000) * rng.u64(1..=2));
    }
    let device = rng.choice([New, Existing]).unwrap();
    match twist {
        Twist::None | Twist::DeviceNeverAppears => {}
        Twist::Cancel => {
            let (step, time) = (rng.usize(..100), Duration::from_millis(rng.u64(..9000)));
            use Interruption::*;
            s.interruption = rng.choice([
                Cancel(device, step),
                Drop(device, step),
                Throw(device, step % 6),
                CancelAt(device, time),
            ]);
        }
        Twist::WrongCheckCode => s.mistype(),
        Twist::DeviceIdInUse => s.use_taken_device_id(),
        Twist::NotApproved => s.refuses = "approve_login",
        Twist::Denied => s.consent = Consent::Deny,
    }
    if !s.look_delay.is_zero() {
        s.renew_for(secs(60));
    }
    (s, twist)
}

/// The habits of a deployed server, with the lifetimes and the short interval of the default one.
fn draw_server(s: &mut Scenario, rng: &mut Rng) {
    if let Some(like) = [config_like_tuwunel(), config_like_lax_oauth()].get(rng.usize(..4)) {
        s.config.dialect = like.dialect;
        s.config.registration_needs_redirect_uri = like.registration_needs_redirect_uri;
    }
    s.config.verification_uri_complete = rng.bool();
    s.config.stable_auth_metadata = rng.bool();
    let puts = rng.choice([(true, true), (true, false), (false, true)]).unwrap();
    (s.config.msc4388_put_with_transaction_id, s.config.msc4388_put_without_transaction_id) = puts;
}

/// Every plaintext starts in one of a few ways, so a ciphertext gives its key stream's start away.
/// Two ciphertexts that share it were made under one key and nonce.
fn reuses_a_nonce(world: &World, device: Role) -> bool {
    let starts = [
        "MATRIX_Q",
        "{\"backup",
        "{\"base_u",
        "{\"cross_",
        "{\"device",
        "{\"homese",
        "{\"reason",
        "{\"type\":",
    ];
    let mut key_streams = HashMap::new();
    let mut messages: Vec<_> = world.calls_to(device, Write).iter().map(Call::message).collect();
    messages.dedup();
    messages.iter().enumerate().any(|(nth, message)| {
        let bytes = STANDARD_NO_PAD.decode(message.split('|').next().unwrap()).unwrap();
        let ciphertext =
            &bytes[if nth == 0 && world.scenario.flow.version == Msc4388 { 32 } else { 0 }..];
        starts.iter().any(|start| {
            let key_stream: Vec<u8> =
                start.bytes().zip(ciphertext).map(|(plain, cipher)| plain ^ cipher).collect();
            key_streams.insert(key_stream, nth).is_some()
        })
    })
}

/// The gates that the secrets passed, in order.
fn gates_before_secrets(world: &World) -> Option<Vec<&'static str>> {
    let events = world.events();
    let left = events.iter().position(|(.., event)| *event == Event::SecretsLeft)?;
    let gates = events[..left].iter().filter_map(|(_, device, event)| match event {
        Event::Typed { correctly: true } => Some("check code"),
        Event::DeviceSeen { present: false } => Some("device absent"),
        Event::Approved(_) => Some("approval"),
        Event::DeviceSeen { present: true } => Some("device present"),
        Event::Interrupted if *device == Existing => Some("cancel"),
        _ => None,
    });
    Some(gates.collect())
}

/// Gives whether the login completed.
async fn simulate(seed: u64) -> bool {
    let (scenario, twist) = scenario(seed);
    let outcome = scenario.run().await;
    let Outcome { world, new, existing } = &outcome;
    let check = |holds: bool, rule: &str| {
        assert!(holds, "seed {seed} ({twist:?}) breaks the rule: {rule}\n{}", outcome.report())
    };
    let cases = new.case() + " " + &existing.case();

    check(new.cleaned_up_at.max(existing.cleaned_up_at) < secs(180), "both ends terminate");
    check(
        !reuses_a_nonce(world, New) && !reuses_a_nonce(world, Existing),
        "no nonce is used twice",
    );
    let gates = gates_before_secrets(world);
    let in_order =
        |gates: &Vec<_>| *gates == ["check code", "device absent", "approval", "device present"];
    check(
        gates.as_ref().is_none_or(in_order),
        "secrets move only after the check code and the device checks",
    );
    check(
        ["Insecure", "Unexpected", "AlreadyUsed", "Unsupported"].iter().all(|c| !cases.contains(c)),
        "bad luck is never called an attack, or blamed on a peer or a server",
    );
    check(
        gates.is_none() || !matches!(existing.result, Some(Err(_))),
        "an error means that nothing was shared",
    );

    let asked = world.picked(|event| (event == Event::Callback("ask_check_code")).then_some(()));
    check(asked.len() <= 1, "there is one guess, however many codes were shown");

    let completed = cases == "Verified SecretsSent";
    let undisturbed = twist == Twist::None
        || twist == Twist::Cancel && world.time_of(&Event::Interrupted).is_none();
    let lost_binding = world.scenario.flow.version == Msc4388
        && !world.scenario.config.msc4388_put_with_transaction_id
        && (new.log.clone() + &existing.log + &format!("{:?}", new.result))
            .contains("cannot be read without it");
    // Its keys may reach the server only after the existing device has stopped looking.
    let unconfirmed = cases.starts_with("Verified SecretsMayHaveBeenSent");
    check(!undisturbed || completed || lost_binding || unconfirmed, "recoverable faults complete");
    check(
        undisturbed || twist == Twist::Cancel || gates.is_none(),
        "a login that should fail sends no secret",
    );
    completed
}

#[test]
fn every_seed_keeps_every_rule() {
    let seeds = seeds(SEEDS);
    let run = |seed: &u64| paused_runtime().block_on(simulate(*seed));
    let completed = seeds.clone().filter(run).count();
    println!("{completed} of {} logins completed", seeds.count());
}
