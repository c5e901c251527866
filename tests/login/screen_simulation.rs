//! Two screens that get any call at any time, on a network with faults. Seeded like `simulation`.

use std::{
    collections::HashSet,
    sync::{Arc, Mutex},
    time::Duration,
};

use fastrand::Rng;
use matrix_qr_login::{ScreenState::*, *};
use matrix_qr_login_testkit::{
    config_like_continuwuity, config_like_synapse_with_mas, config_like_tuwunel,
};
use tokio::{
    task::JoinHandle,
    time::{sleep, timeout},
};

use crate::harness::{Endpoint::*, faults::*, phones::*, *};

const SEEDS: u64 = 300;
/// A session that the app could not store is signed out with more patience than a login has.
const LONGEST_CLEAN_UP: Duration = secs(150);

/// Unlike those of `simulation`, these faults may be beyond repair.
fn faults(mut rng: Rng) -> Proxy {
    let outages = [(); 2].map(|()| {
        let start = Duration::from_millis(rng.u64(..90_000));
        (
            rng.choice([New, Existing]).unwrap(),
            start..start + secs(rng.choice([2, 8, 30, 1000]).unwrap()),
        )
    });
    let percent = rng.choice([0, 5, 30]).unwrap();
    let rng = Mutex::new(rng);
    proxy(move |call, world| {
        let rng = &mut *rng.lock().unwrap();
        if outages.iter().any(|(device, time)| call.device == *device && time.contains(&call.at)) {
            return Reply::lost();
        }
        if rng.u8(..100)
            >= if matches!(call.endpoint, Token | Revoke | Delete | Create) { percent } else { 1 }
        {
            return world.serve(call);
        }
        match rng.u8(..5) {
            0 => Reply::page(503),
            1 => Reply::hang(),
            2 => world.serve(call).after(secs(rng.u64(1..15))),
            _ => {
                world.serve(call);
                Reply::lost()
            }
        }
    })
}

fn scenario(rng: &mut Rng) -> Scenario {
    let presets =
        [config_like_synapse_with_mas(), config_like_tuwunel(), config_like_continuwuity()];
    Scenario::new(rng.choice(FLOWS).unwrap()).behind(faults(rng.fork())).with(|s| {
        s.config = rng.choice(presets).unwrap();
        s.flow.version = if s.config.msc4108 { s.flow.version } else { Msc4388 };
        s.latency = Duration::from_millis(rng.u64(1..200));
        s.refuses = if rng.u8(..8) == 0 { "on_signed_in" } else { "" };
    })
}

/// What one device's states have said.
#[derive(Default)]
struct Told {
    /// The devices that it warned of, or that it signed in or linked.
    devices: HashSet<String>,
    last_approval_asked: i64,
    /// The questions after which a consent page was shown.
    approvals_acted_on: Vec<i64>,
}

fn observe(login: &Arc<QrLogin>) -> (Arc<Mutex<Told>>, JoinHandle<()>) {
    let (login, told) = (login.clone(), Arc::new(Mutex::new(Told::default())));
    let record = told.clone();
    let task = tokio::spawn(async move {
        let mut version = -1;
        loop {
            let update = login.state_after(version).await;
            version = update.version;
            let told = &mut *record.lock().unwrap();
            told.devices.extend(stray_device(&update.state));
            match update.state {
                SignedIn { result } => drop(told.devices.insert(result.session().device_id())),
                Linked {
                    result:
                        LinkResult::SecretsSent { device_id }
                        | LinkResult::SecretsMayHaveBeenSent { device_id, .. },
                } => {
                    told.devices.insert(device_id);
                }
                ApproveLogin { .. } => told.last_approval_asked = update.question_id,
                ConsentInBrowser { .. } => told.approvals_acted_on.push(told.last_approval_asked),
                _ => {}
            }
        }
    });
    (told, task)
}

struct Person<'a> {
    phones: &'a Phones,
    rng: Rng,
    codes_seen: Vec<Vec<u8>>,
    user_codes_seen: Vec<String>,
    approvals_seen: Vec<i64>,
    approved: Vec<i64>,
}

impl Person<'_> {
    fn do_what_the_screens_say(&mut self) {
        let ([showing, scanning], Phones { new, existing, world, .. }) =
            (self.phones.sides(), self.phones);
        match (showing.update(), scanning.state()) {
            (ScreenUpdate { state: Ready { .. }, .. }, _) => {
                showing.show_code(Some("home.test".into()))
            }
            (ScreenUpdate { state: ShowQrCode { prompt }, .. }, _) => {
                self.codes_seen.push(prompt.code.bytes());
                scanning.scanned(prompt.code.bytes());
            }
            (asked, ShowCheckCode { codes }) => {
                showing.answer_check_code(asked.question_id, codes.check_code)
            }
            _ => {}
        }
        if let ScreenUpdate { state: ApproveLogin { .. }, question_id, .. } = existing.update() {
            self.approvals_seen.push(question_id);
            if self.rng.bool() {
                self.approve(question_id);
            }
        }
        if let ShowUserCode { prompt } = new.state() {
            self.user_codes_seen.push(prompt.code.clone());
            if self.rng.u8(..3) == 0 {
                let _ = world.server.approve(&prompt.code);
            }
        }
        if self.rng.u8(..3) == 0 {
            new.answer_account(new.update().question_id, true);
            [new, existing].into_iter().for_each(|login| login.start_again());
        }
    }

    fn approve(&mut self, question_id: i64) {
        self.approved.push(question_id);
        self.phones.existing.answer_approval(question_id, true);
    }

    fn do_anything(&mut self) {
        let login = self.rng.choice(self.phones.sides()).unwrap();
        let asked = login.update().question_id;
        match self.rng.u8(..11) {
            0..=2 => login.cancel(),
            3 => login.show_code(Some("home.test".into())),
            4 => login.scanned(self.rng.choice(self.codes_seen.clone()).unwrap_or_default()),
            5 => login.answer_check_code(asked, self.rng.u8(..120).to_string()),
            6 => login.answer_approval(asked, false),
            7 => login.answer_account(asked, false),
            8 => login.continue_without_secrets(),
            // A biometric prompt that returns late, and a consent page that was left open.
            9 => self.approve(self.approvals_seen.first().copied().unwrap_or_default()),
            _ => {
                let code = self.rng.choice(&self.user_codes_seen);
                drop(code.map(|code| self.phones.world.server.approve(code)));
            }
        }
    }
}

/// Gives how many devices were stored, and how many were left behind.
async fn simulate(seed: u64) -> (usize, usize) {
    let mut rng = Rng::with_seed(seed);
    let phones = Phones::new(scenario(&mut rng));
    let (observers, world) = ([observe(&phones.new), observe(&phones.existing)], &phones.world);
    let check = |holds: bool, rule: &str| {
        let logs = [phones.new.log(), phones.existing.log()].join("\n");
        assert!(holds, "seed {seed} breaks the rule: {rule}\n{:?}\n{logs}", phones.names());
    };

    let (ends_at, whims) = (secs(rng.u64(5..90)), rng.choice([2, 10, 30]).unwrap());
    let mut person = Person {
        phones: &phones,
        rng,
        codes_seen: vec![],
        user_codes_seen: vec![],
        approvals_seen: vec![],
        approved: vec![],
    };
    while world.now() < ends_at {
        person.do_what_the_screens_say();
        while person.rng.u8(..100) < whims {
            person.do_anything();
        }
        let longest_pause = if person.rng.u8(..25) == 0 { 60_000 } else { 1500 };
        sleep(Duration::from_millis(person.rng.u64(1..longest_pause))).await;
    }

    phones.sides().into_iter().for_each(|login| login.cancel());
    let clean_up =
        async { tokio::join!(phones.new.wait_for_cleanup(), phones.existing.wait_for_cleanup()) };
    let limit = if world.scenario.refuses.is_empty() { secs(7) } else { LONGEST_CLEAN_UP };
    check(timeout(limit, clean_up).await.is_ok(), "clean-up ends");
    let (requests, devices) = (world.calls().len(), phones.new_devices());
    sleep(REACTION_TIME).await;
    let tasks = tokio::runtime::Handle::current().metrics().num_alive_tasks();
    check(tasks == observers.len(), "no task outlives the clean-up");
    sleep(secs(700)).await;
    check(world.calls().len() == requests, "no request outlives the clean-up");
    check(!phones.names().contains(&"Working".into()), "no screen is left working");

    let [new, existing] = observers.each_ref().map(|(told, _)| told.lock().unwrap());
    check(devices.iter().all(|id| new.devices.contains(id)), "the new device tells of each device");
    check(
        devices.iter().all(|id| existing.devices.contains(id)),
        "the existing device tells of each device",
    );
    check(!world.has_live_token() || !devices.is_empty(), "no token lives without its device");
    check(
        existing.approvals_acted_on.iter().all(|id| person.approved.contains(id)),
        "a yes answers only its own question",
    );
    let stored = phones.keychain.stored.lock().unwrap();
    check(
        stored.iter().all(|result| devices.contains(&result.session().device_id())),
        "a stored session is signed in",
    );
    (stored.len(), devices.len() - stored.len())
}

#[test]
fn every_seed_keeps_every_rule() {
    let seeds = seeds(SEEDS);
    let counts: Vec<_> =
        seeds.clone().map(|seed| paused_runtime().block_on(simulate(seed))).collect();
    let (stored, left) =
        counts.iter().fold((0, 0), |(a, b), (stored, left)| (a + stored, b + left));
    println!("{stored} devices were stored and {left} were left behind");
    assert!(
        seeds.end - seeds.start < SEEDS || stored > 50 && left > 10,
        "the seeds reach too little"
    );
}
