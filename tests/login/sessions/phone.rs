//! A signed-in phone: its storage, its network, and processes that can be suspended and killed.

use std::{
    sync::{Arc, Mutex},
    time::Duration,
};

use matrix_qr_login::*;
use matrix_qr_login_testkit::*;
use tokio::{sync::watch, time::sleep};

use crate::harness::{Endpoint::*, faults::*, *};

pub const MAS: fn() -> ServerConfig = config_like_synapse_with_mas;
pub const TUWUNEL: fn() -> ServerConfig = config_like_tuwunel;
pub const CONTINUWUITY: fn() -> ServerConfig = config_like_continuwuity;
pub const SERVERS: [fn() -> ServerConfig; 3] = [MAS, TUWUNEL, CONTINUWUITY];

/// What becomes of a write to the store.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Disk {
    Takes(Duration),
    Fails,
    Hangs,
    /// Like a blocking write, it lands even if it is cancelled.
    Blocks(Duration),
}

pub struct Phone {
    pub world: Arc<World>,
    pub device_id: String,
    pub secrets: Arc<Secrets>,
    pub stored: Mutex<Option<Vec<u8>>>,
    /// Every value that the store has held.
    pub history: Mutex<Vec<Vec<u8>>>,
    calls: Mutex<Vec<Call>>,
    network: Mutex<Proxy>,
    disk: Mutex<Box<dyn FnMut() -> Disk + Send>>,
}

impl Phone {
    pub async fn signed_in(config: ServerConfig) -> Arc<Self> {
        let flow = if config.msc4108 { FLOWS[0] } else { FLOWS[2] };
        Self::after(Scenario::new(flow).with(|s| s.config = config)).await
    }

    pub async fn after(login: Scenario) -> Arc<Self> {
        let outcome = login.run().await;
        let Some(Ok(LoginResult::Verified { session, secrets, .. })) = &outcome.new.result else {
            panic!("{}", outcome.report())
        };
        Arc::new(Self {
            world: outcome.world.clone(),
            device_id: session.device_id(),
            secrets: secrets.clone(),
            stored: Some(session.to_stored()).into(),
            history: vec![session.to_stored()].into(),
            calls: Mutex::default(),
            network: good_network().into(),
            disk: Mutex::new(Box::new(|| Disk::Takes(Duration::from_millis(5)))),
        })
    }

    /// An app whose store is its own.
    pub fn start(self: &Arc<Self>) -> App {
        self.start_process(false)
    }

    pub fn start_sharing(self: &Arc<Self>) -> App {
        self.start_process(true)
    }

    pub fn start_process(self: &Arc<Self>, is_shared: bool) -> App {
        let process =
            Arc::new(Process { phone: self.clone(), is_running: watch::Sender::new(true) });
        let mut options = LoginOptions::default();
        options.transport = Some(process.clone());
        let stored = self.stored.lock().unwrap().clone().unwrap();
        App { session: Session::restore(stored, options).unwrap(), process, is_shared }
    }

    /// A call's `nth` counts those to its endpoint from now on.
    pub fn set_network(&self, network: Proxy) {
        *self.network.lock().unwrap() = network;
        self.calls.lock().unwrap().clear();
    }

    pub fn set_disk(&self, disk: impl FnMut() -> Disk + Send + 'static) {
        *self.disk.lock().unwrap() = Box::new(disk);
    }

    /// After these writes the store works.
    pub fn set_next_writes<const N: usize>(&self, writes: [Disk; N]) {
        let mut writes = writes.into_iter();
        self.set_disk(move || writes.next().unwrap_or(Disk::Takes(Duration::ZERO)));
    }

    pub fn calls_to(&self, endpoint: Endpoint) -> Vec<Call> {
        self.calls
            .lock()
            .unwrap()
            .iter()
            .filter(|call| call.endpoint == endpoint)
            .cloned()
            .collect()
    }

    pub fn refreshes(&self) -> usize {
        self.calls_to(Token).len()
    }

    pub fn expire_token(&self) {
        self.world.server.expire_access_tokens_of(&self.device_id);
    }

    pub fn is_listed(&self) -> bool {
        self.world.server.device_ids().contains(&self.device_id)
    }

    pub fn accepts(&self, token: &str) -> bool {
        let mut whoami =
            Call::new(New, "GET", "https://home.test/_matrix/client/v3/account/whoami", vec![]);
        whoami.headers.insert("authorization".into(), format!("Bearer {token}"));
        self.world.serve(whoami).status == 200
    }

    /// Whether an app that starts now can make a request, and refresh.
    pub async fn is_signed_in(self: &Arc<Self>) -> bool {
        let app = self.start();
        app.request().await == Ok(true) && app.replace_token().await.is_ok()
    }

    fn write(&self, expected: Option<Vec<u8>>, value: Vec<u8>) -> bool {
        let mut stored = self.stored.lock().unwrap();
        let matches = expected.is_none() || expected == *stored;
        if matches {
            self.history.lock().unwrap().push(value.clone());
            *stored = Some(value);
        }
        matches
    }
}

/// While it does not run, nothing leaves it and nothing reaches it.
pub struct Process {
    phone: Arc<Phone>,
    is_running: watch::Sender<bool>,
}

impl Process {
    async fn running(&self) {
        self.is_running.subscribe().wait_for(|runs| *runs).await.unwrap();
    }

    async fn write(
        &self,
        expected: Option<Vec<u8>>,
        value: Vec<u8>,
    ) -> Result<bool, CallbackError> {
        self.running().await;
        let disk = (self.phone.disk.lock().unwrap())();
        match disk {
            Disk::Takes(time) => {
                sleep(time).await;
                self.running().await;
                Ok(self.phone.write(expected, value))
            }
            Disk::Fails => Err(CallbackError::Failed),
            Disk::Hangs => std::future::pending().await,
            Disk::Blocks(time) => {
                let (phone, is_running) = (self.phone.clone(), self.is_running.subscribe());
                let write = tokio::spawn(async move {
                    sleep(time).await;
                    *is_running.borrow() && phone.write(expected, value)
                });
                let is_written = write.await.unwrap();
                self.running().await;
                Ok(is_written)
            }
        }
    }
}

#[async_trait]
impl SessionStore for Process {
    async fn save(&self, stored: Vec<u8>) -> Result<(), CallbackError> {
        self.write(None, stored).await.map(drop)
    }
}

#[async_trait]
impl SharedSessionStore for Process {
    async fn load(&self) -> Result<Option<Vec<u8>>, CallbackError> {
        self.running().await;
        let stored = self.phone.stored.lock().unwrap().clone();
        sleep(Duration::from_millis(2)).await;
        Ok(stored)
    }

    async fn replace(&self, expected: Vec<u8>, stored: Vec<u8>) -> Result<bool, CallbackError> {
        self.write(Some(expected), stored).await
    }
}

#[async_trait]
impl HttpTransport for Process {
    async fn send(&self, request: Arc<HttpRequest>) -> Result<Arc<HttpResponse>, TransportError> {
        self.running().await;
        let phone = &self.phone;
        let body = request.body().unwrap_or_default();
        let mut call = Call::new(New, &request.method(), &request.url(), body);
        (call.headers, call.at) = (request.headers(), phone.world.now());
        call.nth = phone.calls_to(call.endpoint).len();
        phone.calls.lock().unwrap().push(call.clone());
        sleep(phone.world.scenario.latency).await;

        let network = phone.network.lock().unwrap().clone();
        let reply = network(call, &phone.world);
        sleep(phone.world.scenario.latency + reply.delay).await;
        self.running().await;
        let response = HttpResponse::new(reply.status.into(), reply.headers, reply.body);
        reply.failure.map_or(Ok(response), Err)
    }
}

#[derive(Clone)]
pub struct App {
    pub session: Arc<Session>,
    pub process: Arc<Process>,
    is_shared: bool,
}

impl App {
    pub async fn token(&self, refused: Option<String>) -> Result<String, LoginError> {
        if self.is_shared {
            self.session.valid_shared_access_token(self.process.clone(), refused).await
        } else {
            self.session.valid_access_token(self.process.clone(), refused).await
        }
    }

    pub async fn replace_token(&self) -> Result<String, LoginError> {
        self.token(Some(self.session.access_token())).await
    }

    /// Makes a request as the manual says: once more after a 401. Gives whether it was accepted.
    pub async fn request(&self) -> Result<bool, LoginError> {
        let (phone, token) = (&self.process.phone, self.token(None).await?);
        self.process.running().await;
        if phone.accepts(&token) {
            return Ok(true);
        }
        let token = self.token(Some(token)).await?;
        self.process.running().await;
        Ok(phone.accepts(&token))
    }

    pub async fn revoke(&self) -> Result<(), LoginError> {
        if self.is_shared {
            self.session.clone().revoke_shared(self.process.clone()).await
        } else {
            self.session.clone().revoke().await
        }
    }

    /// Killed, unless it is resumed.
    pub fn stop(&self) {
        self.process.is_running.send_replace(false);
    }

    pub fn is_running(&self) -> bool {
        *self.process.is_running.borrow()
    }

    pub fn resume(&self) {
        self.process.is_running.send_replace(true);
    }
}

pub fn is_refresh(call: &Call) -> bool {
    call.endpoint == Token && call.form("grant_type") == "refresh_token"
}

pub fn good_network() -> Proxy {
    proxy(|call, world| world.serve(call))
}

pub fn slow_refreshes(delay: Duration) -> Proxy {
    rewrite(is_refresh, move |reply| reply.after(delay))
}

/// The server acts on the next call to the endpoint. From its reply on, the network is down.
pub fn down_from_reply_of(endpoint: Endpoint, length: Duration, failure: Reply) -> Proxy {
    let since = std::sync::OnceLock::new();
    proxy(move |call, world| {
        if call.endpoint == endpoint && since.set(call.at).is_ok() {
            world.serve(call);
        } else if since.get().is_none_or(|since| call.at >= *since + length) {
            return world.serve(call);
        }
        failure.clone()
    })
}

/// Such as `Ok`, `Unauthorized` or `Server account_locked`.
pub fn verdict<T>(result: &Result<T, LoginError>) -> String {
    let Err(error) = result else { return "Ok".to_owned() };
    error.info().reason.iter().fold(case(error), |case, reason| format!("{case} {reason}"))
}

pub fn live_tasks() -> usize {
    tokio::runtime::Handle::current().metrics().num_alive_tasks()
}
