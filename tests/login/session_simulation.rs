//! A session through random episodes of faults, crashes and sign-outs, on each server.
//!
//! `SIMULATION_SEED=n` runs one seed, and `SIMULATION_SEEDS=n` that many.

use std::{
    sync::{Arc, Mutex},
    time::Duration,
};

use fastrand::Rng;
use matrix_qr_login::{LoginError, LoginOptions, Session};
use matrix_qr_login_testkit::*;
use tokio::{
    task::JoinSet,
    time::{sleep, timeout},
};

use crate::{
    harness::{Endpoint::*, Proxy, Reply, faults::*, paused_runtime, secs, seeds},
    sessions::phone::*,
};

const SEEDS: u64 = 500;
const EPISODES: usize = 5;
const PRESETS: [fn() -> ServerConfig; 5] =
    [MAS, TUWUNEL, CONTINUWUITY, config_like_older_synapse, config_like_lax_oauth];
/// No call takes longer, and nothing goes on for longer after the last one.
const LONGEST: Duration = secs(240);

#[derive(Clone, Copy, Debug, PartialEq)]
enum Network {
    Good,
    SlowReplies(Duration),
    LostReplies(usize),
    SilentReply,
    DownFromReply(Duration),
    DownFromRevocation(Duration),
    DownAtFirst(Duration),
    AsksToWait(Duration),
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Storage {
    Good,
    FailsFor(Duration),
    /// The nth write.
    Once(usize, Disk),
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Twist {
    None,
    /// The first process is killed, and starts again.
    Crash {
        at: Duration,
        restart_after: Duration,
    },
    Lock(AccountState),
    SignOut {
        at: Duration,
        after_a_copy_refreshed: bool,
    },
}

/// The token expires, and callers want one.
#[derive(Clone, Debug)]
struct Episode {
    network: Network,
    storage: Storage,
    twist: Twist,
    /// Each one's process, and when it calls.
    callers: Vec<(usize, Duration)>,
}

/// As often milliseconds as seconds, so that it also falls between the steps of one refresh.
fn moment(rng: &mut Rng) -> Duration {
    let most = rng.choice([100, 3000, 40_000]).unwrap();
    Duration::from_millis(rng.u64(..most))
}

impl Episode {
    fn draw(rng: &mut Rng, processes: usize) -> Self {
        let length = Duration::from_millis(rng.u64(500..40_000));
        let network = match rng.u8(..10) {
            0 | 1 => Network::SlowReplies(length),
            2 => Network::LostReplies(rng.usize(1..6)),
            3 => Network::SilentReply,
            4 => Network::DownFromReply(length / 2),
            5 => Network::DownFromRevocation(length * 2),
            6 => Network::DownAtFirst(length * 2),
            7 => Network::AsksToWait(secs(rng.u64(1..120))),
            _ => Network::Good,
        };
        let storage = match rng.u8(..8) {
            0 => Storage::FailsFor(secs(rng.u64(1..40))),
            1 => Storage::Once(rng.usize(..2), Disk::Hangs),
            2 => Storage::Once(rng.usize(..2), Disk::Blocks(secs(rng.u64(1..90)))),
            _ => Storage::Good,
        };
        let twist = match rng.u8(..10) {
            0 | 1 => Twist::Crash { at: moment(rng), restart_after: moment(rng) },
            2 => {
                Twist::Lock(rng.choice([AccountState::Locked, AccountState::LockedInMas]).unwrap())
            }
            3 => Twist::SignOut { at: moment(rng), after_a_copy_refreshed: rng.u8(..4) == 0 },
            _ => Twist::None,
        };
        let mut callers = vec![(0, Duration::ZERO)];
        callers.extend((0..rng.u8(..8)).map(|_| (rng.usize(..processes), moment(rng))));
        Self { network, storage, twist, callers }
    }

    /// Whether the server's rules let a client keep its session through this.
    fn leaves_a_way(&self, dialect: Option<ServerDialect>, is_shared: bool) -> bool {
        let loses_a_reply = matches!(
            self.network,
            Network::LostReplies(_) | Network::SilentReply | Network::DownFromReply(_)
        );
        // Processes cannot tell each other anything while their store does not work.
        let is_cut_off = is_shared
            && self.storage != Storage::Good
            && (loses_a_reply || matches!(self.network, Network::SlowReplies(_)));
        match (dialect, self.twist) {
            (_, Twist::SignOut { after_a_copy_refreshed: true, .. }) => false,
            (Some(ServerDialect::Continuwuity), Twist::Crash { .. }) => false,
            (Some(ServerDialect::Continuwuity), _) => !loses_a_reply && !is_cut_off,
            (Some(ServerDialect::Tuwunel), Twist::Crash { restart_after, .. }) => {
                (self.network, self.storage) == (Network::Good, Storage::Good)
                    && restart_after < secs(9)
            }
            (Some(ServerDialect::Tuwunel), _) => {
                !matches!(self.network, Network::DownFromReply(length) if length > secs(13))
                    && !is_cut_off
            }
            _ => true,
        }
    }

    fn proxy(&self, start: Duration) -> Proxy {
        match self.network {
            Network::Good => good_network(),
            Network::SlowReplies(delay) => slow_refreshes(delay),
            Network::LostReplies(count) => {
                rewrite(move |call| is_refresh(call) && call.nth < count, |_| Reply::lost())
            }
            Network::SilentReply => {
                rewrite(|call| is_refresh(call) && call.nth == 0, |_| Reply::hang())
            }
            Network::DownFromReply(length) => down_from_reply_of(Token, length, Reply::lost()),
            Network::DownFromRevocation(length) => {
                down_from_reply_of(Revoke, length, Reply::lost())
            }
            Network::DownAtFirst(length) => {
                answer(move |call| call.at < start + length, Reply::lost())
            }
            Network::AsksToWait(wait) => answer(
                |call| is_refresh(call) && call.nth == 0,
                Reply::page(429).header("retry-after", &wait.as_secs().to_string()),
            ),
        }
    }

    fn disk(&self) -> impl FnMut() -> Disk + Send + use<> {
        let (storage, start, mut writes) = (self.storage, tokio::time::Instant::now(), 0..);
        move || match (storage, writes.next()) {
            (Storage::FailsFor(length), Some(1..)) if start.elapsed() < length => Disk::Fails,
            (Storage::Once(nth, disk), write) if write == Some(nth) => disk,
            _ => Disk::Takes(Duration::from_millis(5)),
        }
    }
}

type Broken = Result<(), String>;

fn rule(name: &str, holds: bool) -> Broken {
    if holds { Ok(()) } else { Err(name.to_owned()) }
}

async fn bounded<T>(call: impl Future<Output = T>) -> Result<T, String> {
    timeout(LONGEST, call).await.map_err(|_| "every call ends".to_owned())
}

struct Run {
    phone: Arc<Phone>,
    dialect: Option<ServerDialect>,
    is_shared: bool,
    apps: Mutex<Vec<App>>,
}

impl Run {
    fn app(&self, process: usize) -> App {
        self.apps.lock().unwrap()[process].clone()
    }

    fn restart(&self, process: usize) {
        self.app(process).stop();
        self.apps.lock().unwrap()[process] = self.phone.start_process(self.is_shared);
    }

    fn has_stored(&self, token: &str) -> bool {
        let open = |value: &Vec<u8>| Session::restore(value.clone(), LoginOptions::default());
        let history = self.phone.history.lock().unwrap();
        history.iter().rev().any(|value| open(value).unwrap().access_token() == token)
    }

    async fn call(&self, episode: &Episode, process: usize) -> Broken {
        let app = self.app(process);
        let result = timeout(LONGEST, app.request()).await;
        if !app.is_running() {
            return Ok(());
        }
        let result = result.map_err(|_| "every call ends")?;
        rule("a token is stored before its use", self.has_stored(&app.session.access_token()))?;
        let must_stay = episode.leaves_a_way(self.dialect, self.is_shared)
            && !matches!(episode.twist, Twist::SignOut { .. });
        let says_signed_out = matches!(result, Err(LoginError::Unauthorized { .. }));
        rule("nobody is told of a sign-out while there is a way", !(must_stay && says_signed_out))?;
        if (episode.network, episode.storage) != (Network::Good, Storage::Good) {
            return Ok(());
        }
        match episode.twist {
            Twist::None => rule("with no fault a request works", result == Ok(true)),
            Twist::Lock(_) => {
                // A token that the other process has just stored is tried before it is doubted.
                let result = match result {
                    Ok(false) if self.is_shared => bounded(app.request()).await?,
                    result => result,
                };
                rule("a lock is named", verdict(&result).starts_with("Server account_"))
            }
            _ => Ok(()),
        }
    }

    /// Tries again for as long as it is told to.
    async fn sign_out(&self, episode: &Episode) -> Broken {
        for _ in 0..10 {
            let Err(error) = bounded(self.app(0).revoke()).await? else {
                return rule("revoke succeeds only if the device is gone", !self.phone.is_listed());
            };
            if error.info().reason.as_deref() == Some("remove_from_another_device") {
                let had_a_way = episode.leaves_a_way(self.dialect, self.is_shared);
                rule("revoke gives up only with no way", !(had_a_way && self.phone.is_listed()))?;
                let stray = error.info().stray_device_id.as_ref();
                return rule("revoke names the device", stray == Some(&self.phone.device_id));
            }
            sleep(secs(20)).await;
        }
        Err("trying revoke again comes to an end".to_owned())
    }

    async fn twist(&self, episode: &Episode) -> Broken {
        match episode.twist {
            Twist::Crash { at, restart_after } => {
                sleep(at).await;
                self.app(0).stop();
                sleep(restart_after).await;
                self.restart(0);
                self.call(episode, 0).await
            }
            Twist::SignOut { at, .. } => {
                sleep(at).await;
                self.sign_out(episode).await
            }
            Twist::None | Twist::Lock(_) => Ok(()),
        }
    }

    async fn play(self: &Arc<Self>, episode: &Episode) -> Broken {
        let phone = &self.phone;
        match episode.twist {
            Twist::Lock(lock) => phone.world.server.set_account_state(lock),
            Twist::SignOut { after_a_copy_refreshed: true, .. } => {
                let before = phone.stored.lock().unwrap().clone();
                phone.accepts(&phone.start().replace_token().await.unwrap());
                *phone.stored.lock().unwrap() = before;
            }
            _ => {}
        }
        phone.expire_token();
        phone.set_network(episode.proxy(phone.world.now()));
        phone.set_disk(episode.disk());

        let mut callers = JoinSet::new();
        for &(process, at) in &episode.callers {
            let (run, episode) = (self.clone(), episode.clone());
            callers.spawn(async move {
                sleep(at).await;
                run.call(&episode, process).await
            });
        }
        self.twist(episode).await?;
        callers.join_all().await.into_iter().collect::<Broken>()?;
        sleep(LONGEST).await;
        rule("no task is left", live_tasks() == 0)?;

        // What a server has asked of one process, another cannot know.
        let is_one_object = !self.is_shared && !matches!(episode.twist, Twist::Crash { .. });
        match (episode.network, phone.calls_to(Token).as_slice()) {
            (Network::AsksToWait(wait), [first, second, ..]) if is_one_object => {
                rule("a wait is kept", second.at - first.at >= wait)
            }
            (Network::Good, refreshes) if is_one_object && episode.twist == Twist::None => {
                rule("callers share a refresh", refreshes.len() == 1)
            }
            _ => Ok(()),
        }
    }

    /// With the faults gone. Gives whether the session lives.
    async fn recover(&self, restarts: bool) -> Result<bool, String> {
        self.phone.world.server.set_account_state(AccountState::Active);
        self.phone.set_network(good_network());
        self.phone.set_next_writes([]);
        let (mut lives, processes) = (true, self.apps.lock().unwrap().len());
        for process in 0..processes {
            if restarts {
                self.restart(process);
            }
            self.phone.expire_token();
            lives &= bounded(self.app(process).request()).await? == Ok(true);
        }
        Ok(lives)
    }
}

/// Gives how many episodes the session outlived, or the rule that was broken.
async fn simulate(seed: u64) -> Result<usize, String> {
    let mut rng = Rng::with_seed(seed);
    let config = PRESETS[seed as usize % PRESETS.len()]();
    let (dialect, is_shared) = (config.dialect, rng.bool());
    let phone = Phone::signed_in(config).await;
    let processes = 1 + usize::from(is_shared);
    let apps = Mutex::new((0..processes).map(|_| phone.start_process(is_shared)).collect());
    let run = Arc::new(Run { phone, dialect, is_shared, apps });
    for outlived in 0..EPISODES {
        let episode = Episode::draw(&mut rng, processes);
        let blame =
            |rule| format!("{rule}: seed {seed}, {dialect:?}, {processes} processes, {episode:?}");
        run.play(&episode).await.map_err(blame)?;
        if matches!(episode.twist, Twist::SignOut { .. }) {
            return Ok(outlived);
        }
        if !run.recover(rng.bool()).await.map_err(blame)? {
            let is_excused = !episode.leaves_a_way(dialect, is_shared);
            rule("the person stays signed in", is_excused).map_err(blame)?;
            run.sign_out(&episode).await.map_err(blame)?;
            return Ok(outlived);
        }
    }
    Ok(EPISODES)
}

#[test]
fn the_person_stays_signed_in_wherever_there_is_a_way_and_revoke_never_lies() {
    let seeds = seeds(SEEDS);
    let (mut outlived, mut broken) = (0, Vec::new());
    for seed in seeds.clone() {
        match paused_runtime().block_on(simulate(seed)) {
            Ok(episodes) => outlived += episodes,
            Err(rule) => broken.push(rule),
        }
    }
    assert!(broken.is_empty(), "{} seeds broke a rule:\n{}", broken.len(), broken.join("\n"));
    let count = seeds.count();
    assert!(count < 100 || outlived > count * 2, "most sessions ended early: {outlived}");
}
