//! The codes that a showing device has out, until one of them is scanned.
//!
//! A server's time for a login runs from the making of its rendezvous. To leave a scan most of it, a
//! code can be replaced by one with a new rendezvous and a new key. No code is answered but the first
//! that is scanned, so the whole login still has one handshake and one guess at the check code.
//!
//! | A code is | Until | Then |
//! |---|---|---|
//! | `next`: being made | The server answers | It is `shown`. After a refusal another is asked for |
//! | `shown`: on the screen, and polled | The next one is made, which starts when this one is stale or lost | It is `replaced` |
//! | `replaced`: off the screen, and polled | Its grace is over | It is deleted |
//!
//! Each is watched by itself, so a poll that hangs holds nothing else up.

use std::{future::pending, time::Duration};

use tokio::{
    sync::Mutex,
    time::{
        Instant, Interval, MissedTickBehavior, interval_at, sleep, sleep_until, timeout, timeout_at,
    },
};

use crate::{
    address::{slot::ProtocolVersion, url::host_of},
    app::prompts::QrCodePrompt,
    base::{
        error::{LoginError, Result, error},
        runtime::{self, BoxFuture},
    },
    channel::{cipher::Responder, suite},
    http::probe::ProbeError,
    login::pairing::rendezvous_server::{Opened, RendezvousServer},
    qr::{
        code::QrCode,
        payload::{Payload, Role},
    },
    rendezvous::{
        client::Rendezvous,
        contents::Incoming,
        ending::{expired_before_scan, never_answered, too_brief},
        pace::Pace,
    },
};

/// The time that each request gets, which keeps them under two a second.
const TICK: Duration = Duration::from_millis(600);
/// Of Synapse's 60 s, a code is replaced after 10 and works for 7 more, which leaves a scan over 40.
const FRESH_SHARE: u32 = 6;
/// Whatever lifetime a server states. No camera can read a code that changes faster.
const MIN_FRESH: Duration = Duration::from_secs(5);
/// Enough for a camera that read the code just before it was replaced.
const GRACE: Duration = Duration::from_secs(7);
/// For a code's last poll, and its wait for a turn.
const LAST_LOOK: Duration = TICK.saturating_mul(4);
/// Codes in a row that could not be made, or were lost before their time.
const MAX_SETBACKS: u32 = 3;
/// For a server that goes on making codes, and answers no poll of any.
const MAX_UNANSWERED: Duration = Duration::from_secs(60);

/// What a rendezvous needs to become a code on the screen.
pub(super) struct Showing<'a> {
    pub(super) rendezvous_server: RendezvousServer,
    /// Given by an existing device.
    pub(super) homeserver: Option<String>,
    pub(super) show: &'a mut (dyn FnMut(QrCodePrompt) + Send),
}

pub(super) struct Scanned {
    pub(super) rendezvous: Rendezvous,
    pub(super) keys: Box<dyn Responder>,
    pub(super) first_message: Incoming,
}

struct Code {
    rendezvous: Rendezvous,
    keys: Box<dyn Responder>,
    lifetime: Duration,
    stale_at: Instant,
    /// Set when it leaves the screen.
    works_until: Option<Instant>,
}

enum Event {
    TimeIsUp,
    NextIsDue,
    NextIsMade(Result<Box<Opened>>),
    /// Each with the first message, or with none if the code's grace is over.
    Shown(Result<Option<Incoming>>),
    Replaced(Result<Option<Incoming>>),
}

/// Outlives a cancelled login, so that no rendezvous is left behind. Its requests end with it.
#[derive(Default)]
pub(super) struct Codes {
    next: Option<BoxFuture<'static, Result<Opened>>>,
    shown: Option<Code>,
    replaced: Option<Code>,
    deletions: Vec<BoxFuture<'static, Result<()>>>,
    setbacks: u32,
    unanswered_since: Option<Instant>,
}

impl Codes {
    /// Takes a new rendezvous, and makes a key for it.
    pub(super) fn add(&mut self, rendezvous: Rendezvous) {
        let lifetime = rendezvous.time_left();
        self.shown = Some(Code {
            keys: suite::responder(rendezvous.address().version()),
            lifetime,
            stale_at: Instant::now() + MIN_FRESH.max(lifetime / FRESH_SHARE),
            works_until: None,
            rendezvous,
        });
    }

    pub(super) fn time_left(&self) -> Duration {
        self.shown.as_ref().map(|code| code.rendezvous.time_left()).unwrap_or_default()
    }

    /// Shows the code that was added, and renews it for as long as is given, if at all.
    pub(super) async fn first_scan(
        &mut self,
        mut showing: Showing<'_>,
        renew_for: Option<Duration>,
    ) -> Result<Scanned> {
        let first = self.shown.as_mut().ok_or_else(expired_before_scan)?;
        first.show(&mut showing)?;
        let (first_message, code) = match renew_for {
            Some(limit) => self.renew_until_scanned(&mut showing, limit).await?,
            None => (first.rendezvous.receive(Pace::Person).await?, self.shown.take()),
        };
        let Code { rendezvous, keys, .. } = code.ok_or_else(expired_before_scan)?;
        self.start_deleting_all();
        Ok(Scanned { rendezvous, keys, first_message })
    }

    /// Deletes every rendezvous but one that was scanned.
    pub(super) async fn withdraw_all(&mut self) {
        self.start_deleting_all();
        for deletion in self.deletions.drain(..) {
            let _ = deletion.await;
        }
    }

    async fn renew_until_scanned(
        &mut self,
        showing: &mut Showing<'_>,
        limit: Duration,
    ) -> Result<(Incoming, Option<Code>)> {
        let (started, turns) = (Instant::now(), Turns::new());
        loop {
            match self.next_event(&turns, limit.saturating_sub(started.elapsed())).await {
                Event::TimeIsUp => return self.last_looks().await,
                Event::NextIsDue => {
                    let opening = showing.rendezvous_server.clone().open();
                    let opened = async { opening.await.map_err(ProbeError::into_error) };
                    self.next = Some(runtime::run(opened));
                }
                Event::NextIsMade(Ok(opened)) => self.replace_with(opened.rendezvous, showing)?,
                Event::NextIsMade(Err(error)) => self.note_setback(error)?,
                Event::Shown(Ok(Some(message))) => return Ok((message, self.shown.take())),
                Event::Replaced(Ok(Some(message))) => return Ok((message, self.replaced.take())),
                Event::Shown(Err(error)) => self.note_loss(error)?,
                Event::Replaced(Err(error @ LoginError::Insecure { .. })) => return Err(error),
                Event::Shown(Ok(None)) | Event::Replaced(_) => {
                    let code = self.replaced.take();
                    self.start_deleting(code);
                    turns.skip_one().await;
                }
            }
        }
    }

    /// Dropping a poll loses nothing.
    async fn next_event(&mut self, turns: &Turns, time_left: Duration) -> Event {
        let stale_at = self.shown.as_ref().map_or_else(Instant::now, |code| code.stale_at);
        let renewal = async {
            let Some(next) = &mut self.next else {
                sleep_until(stale_at).await;
                turns.take().await;
                return Event::NextIsDue;
            };
            let opened = next.await;
            self.next = None;
            Event::NextIsMade(opened.map(Box::new))
        };
        tokio::select! {
            biased;
            () = sleep(time_left) => Event::TimeIsUp,
            event = renewal => event,
            outcome = watch(self.shown.as_mut(), turns) => Event::Shown(outcome),
            outcome = watch(self.replaced.as_mut(), turns) => Event::Replaced(outcome),
        }
    }

    fn replace_with(&mut self, rendezvous: Rendezvous, showing: &mut Showing<'_>) -> Result<()> {
        let mut answered = true;
        if let Some(mut code) = self.shown.take() {
            self.setbacks = 0;
            answered = code.rendezvous.has_answered();
            code.works_until = Some(Instant::now() + GRACE);
            let older = self.replaced.replace(code);
            self.start_deleting(older);
        }
        let host = host_of(&rendezvous.address().url);
        self.add(rendezvous);
        self.unanswered_since =
            (!answered).then(|| self.unanswered_since.unwrap_or_else(Instant::now));
        if self.unanswered_since.is_some_and(|since| since.elapsed() >= MAX_UNANSWERED) {
            return Err(never_answered().at_host(host));
        }
        self.shown.as_ref().map_or(Ok(()), |code| code.show(showing))
    }

    /// The phone may have slept, or the server restarted. Another code takes the lost one's place.
    fn note_loss(&mut self, error: LoginError) -> Result<()> {
        let code = self.shown.take();
        let could_have_worked = code.as_ref().is_some_and(|code| code.lifetime > MIN_FRESH);
        self.start_deleting(code);
        match error {
            LoginError::ExpiredBeforeScan { .. } if could_have_worked => Ok(()),
            LoginError::ExpiredBeforeScan { .. } => self.note_setback(too_brief()),
            error => self.note_setback(error),
        }
    }

    fn note_setback(&mut self, error: LoginError) -> Result<()> {
        self.setbacks += 1;
        // The network has had its retries already, and an attack gets none.
        let is_final = matches!(error, LoginError::Network { .. } | LoginError::Insecure { .. });
        if is_final || self.setbacks >= MAX_SETBACKS { Err(error) } else { Ok(()) }
    }

    /// A scan in the last moment still counts.
    async fn last_looks(&mut self) -> Result<(Incoming, Option<Code>)> {
        for place in [&mut self.shown, &mut self.replaced] {
            if let Some(code) = place
                && let Ok(Ok(Some(message))) = timeout(TICK * 2, code.poll()).await
            {
                return Ok((message, place.take()));
            }
        }
        Err(expired_before_scan())
    }

    fn start_deleting_all(&mut self) {
        for code in [self.shown.take(), self.replaced.take()] {
            self.start_deleting(code);
        }
        if let Some(next) = self.next.take() {
            self.deletions.push(runtime::run(async move {
                next.await?.rendezvous.delete().await;
                Ok(())
            }));
        }
    }

    fn start_deleting(&mut self, code: Option<Code>) {
        let Some(Code { mut rendezvous, .. }) = code else { return };
        self.deletions.push(runtime::run(async move {
            // After that it has expired by itself.
            let _ = timeout(rendezvous.time_left() + GRACE, rendezvous.delete()).await;
            Ok(())
        }));
    }
}

/// Gives out one request every tick, in the order of asking.
struct Turns(Mutex<Interval>);

impl Turns {
    fn new() -> Self {
        let mut ticks = interval_at(Instant::now() + TICK, TICK);
        ticks.set_missed_tick_behavior(MissedTickBehavior::Delay);
        Self(Mutex::new(ticks))
    }

    async fn take(&self) {
        self.0.lock().await.tick().await;
    }

    /// For a request that has left out of turn.
    async fn skip_one(&self) {
        self.0.lock().await.reset_after(TICK * 2);
    }
}

/// Polls until there is a message, or the code's grace is over.
async fn watch(code: Option<&mut Code>, turns: &Turns) -> Result<Option<Incoming>> {
    let Some(code) = code else { return pending().await };
    let works_until = code.works_until;
    let polls = async {
        loop {
            turns.take().await;
            let is_last_look = works_until.is_some_and(|end| Instant::now() >= end);
            let message = code.poll().await?;
            if message.is_some() || is_last_look {
                return Ok(message);
            }
        }
    };
    match works_until {
        Some(end) => timeout_at(end + LAST_LOOK, polls).await.unwrap_or(Ok(None)),
        None => polls.await,
    }
}

impl Code {
    async fn poll(&mut self) -> Result<Option<Incoming>> {
        self.rendezvous.poll().await?;
        Ok(self.rendezvous.take_unread())
    }

    fn show(&self, showing: &mut Showing<'_>) -> Result<()> {
        let homeserver = showing.homeserver.clone();
        let address = self.rendezvous.address();
        let code = QrCode::new(Payload {
            shown_by: if homeserver.is_some() { Role::ExistingDevice } else { Role::NewDevice },
            public_key: self.keys.public_key(),
            stable_prefix: address.version() == ProtocolVersion::Msc4108,
            address: address.clone(),
            homeserver,
        });
        let too_long = error!(Server, "The rendezvous address is too long for a QR code.");
        let code = code.ok_or_else(|| too_long.at_host(host_of(&address.url)))?;
        (showing.show)(QrCodePrompt { code, time_left: self.rendezvous.time_left() });
        Ok(())
    }
}
