//! No memory that the library frees or outgrows still holds a token or a key, and no reply takes
//! much more memory than its size.
//!
//! It has a binary of its own, since it watches the allocator.

#![allow(unsafe_code, reason = "only an allocator sees what is freed")]

use std::{
    alloc::{GlobalAlloc, Layout, System},
    cell::Cell,
    collections::HashMap,
    sync::{
        Arc, OnceLock,
        atomic::{AtomicUsize, Ordering::SeqCst},
    },
};

use matrix_qr_login::*;
use matrix_qr_login_testkit::{Server, ServerConfig, make_device_keys};
use tokio::sync::watch;
use vodozemac::base64_decode;
use zeroize::Zeroizing;

/// The end of every token in the stored sample, and in the reply below.
const TOKEN_MARK: &[u8] = b"-token";
const REFRESHED: &[u8] = br#"{"access_token":"second-access-token","refresh_token":"second-refresh-token","expires_in":300}"#;

/// A piece of each key in each of its forms, with how often it was freed.
static KEY_MARKS: OnceLock<Vec<(String, Vec<u8>, AtomicUsize)>> = OnceLock::new();

thread_local! {
    static TOKENS_FREED: Cell<usize> = const { Cell::new(0) };
    /// The test kit keeps the account's keys too, and wipes nothing.
    static IS_IN_TEST_KIT: Cell<bool> = const { Cell::new(false) };
    static BYTES_HELD: Cell<isize> = const { Cell::new(0) };
    static MOST_BYTES_HELD: Cell<isize> = const { Cell::new(0) };
}

/// Its default `realloc` always moves, so each growth counts as a freeing.
struct Watching;

// SAFETY: it passes everything on to the system's allocator, and reads only blocks that it has zeroed.
unsafe impl GlobalAlloc for Watching {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        BYTES_HELD.set(BYTES_HELD.get() + layout.size().cast_signed());
        MOST_BYTES_HELD.set(MOST_BYTES_HELD.get().max(BYTES_HELD.get()));
        unsafe { System.alloc_zeroed(layout) }
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        BYTES_HELD.set(BYTES_HELD.get() - layout.size().cast_signed());
        let bytes = unsafe { std::slice::from_raw_parts(block, layout.size()) };
        let holds = |mark: &[u8]| memchr::memmem::find(bytes, mark).is_some();
        TOKENS_FREED.set(TOKENS_FREED.get() + usize::from(holds(TOKEN_MARK)));
        for (_, mark, freed) in KEY_MARKS.get().into_iter().flatten() {
            freed.fetch_add(usize::from(!IS_IN_TEST_KIT.get() && holds(mark)), SeqCst);
        }
        unsafe { System.dealloc(block, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Watching = Watching;

fn in_test_kit<T>(work: impl FnOnce() -> T) -> T {
    IS_IN_TEST_KIT.set(true);
    let output = work();
    IS_IN_TEST_KIT.set(false);
    output
}

fn options(transport: Arc<dyn HttpTransport>) -> LoginOptions {
    let mut options = LoginOptions::default();
    options.transport = Some(transport);
    options
}

/// Refreshes, refuses to revoke, and logs out, so that every request with a token is made.
struct App;

#[async_trait]
impl HttpTransport for App {
    async fn send(&self, request: Arc<HttpRequest>) -> Result<Arc<HttpResponse>, TransportError> {
        let (status, body) = match request.url().rsplit('/').next() {
            Some("token") => (200, REFRESHED),
            Some("logout") => (200, b"{}".as_slice()),
            _ => (400, b"{}".as_slice()),
        };
        Ok(HttpResponse::new(status, HashMap::new(), body.into()))
    }
}

#[async_trait]
impl SessionStore for App {
    async fn save(&self, stored: Vec<u8>) -> Result<(), CallbackError> {
        drop(Zeroizing::new(stored));
        Ok(())
    }
}

#[tokio::test]
async fn restoring_refreshing_storing_and_revoking_leave_no_copy_of_a_token() {
    let stored = include_bytes!("stored/session-1.bin");
    let session = Session::restore(stored.into(), options(Arc::new(App))).unwrap();
    let token = session.valid_access_token(Arc::new(App), Some(session.access_token())).await;
    assert!(*Zeroizing::new(token.unwrap()) == "second-access-token");
    session.revoke().await.unwrap();
    assert_eq!(TOKENS_FREED.get(), 0);

    drop(std::hint::black_box(REFRESHED.to_vec()));
    assert_eq!(TOKENS_FREED.get(), 1, "the watch itself works");
}

/// The apps of both devices, their person, and the network to the test kit.
struct Devices {
    server: Server,
    qr_code: watch::Sender<Vec<u8>>,
    check_code: watch::Sender<String>,
    /// For the requests with this in their path, what replaces the first `[` of the reply.
    reply: Option<(&'static str, String)>,
}

impl Devices {
    fn new(server: &Server, reply: Option<(&'static str, String)>) -> Arc<Self> {
        let (qr_code, check_code) = Default::default();
        Arc::new(Self { server: server.clone(), qr_code, check_code, reply })
    }

    fn account(&self) -> Account {
        Account::new(self.server.base_url(), self.server.user_id())
    }

    async fn log_in(
        self: Arc<Self>,
        secrets: Arc<Secrets>,
        change: impl FnOnce(&mut LoginOptions),
    ) -> Result<LoginResult, LoginError> {
        let mut options = options(self.clone());
        change(&mut options);
        let new = NewDeviceLogin::new(self.clone(), options.clone());
        let existing = ExistingDeviceLogin::new(self.account(), secrets, self.clone(), options);
        let scan = async {
            let bytes =
                self.qr_code.subscribe().wait_for(|it| !it.is_empty()).await.unwrap().clone();
            new.scan(QrCode::from_scan(bytes)?, self.clone()).await
        };
        let results = tokio::try_join!(existing.show(self.clone()), scan);
        tokio::join!(new.wait_for_cleanup(), existing.wait_for_cleanup());
        results.map(|(_, result)| result)
    }
}

#[async_trait]
impl HttpTransport for Devices {
    async fn send(&self, request: Arc<HttpRequest>) -> Result<Arc<HttpResponse>, TransportError> {
        let body = request.body().unwrap_or_default();
        let mut outgoing = http::Request::builder().method(&*request.method()).uri(request.url());
        for (name, value) in request.headers() {
            outgoing = outgoing.header(name, value);
        }
        let outgoing = outgoing.header("content-length", body.len()).body(body).unwrap();
        let (head, mut body) = in_test_kit(|| self.server.handle(outgoing)).into_parts();
        if let Some((_, reply)) =
            self.reply.as_ref().filter(|(path, _)| request.url().contains(path))
        {
            let real = String::from_utf8(body).unwrap();
            body = real.replacen('[', reply, 1).into();
        }
        let headers = head.headers.iter();
        let headers =
            headers.map(|(name, value)| (name.to_string(), value.to_str().unwrap().into()));
        Ok(HttpResponse::new(head.status.as_u16().into(), headers.collect(), body))
    }
}

#[async_trait]
impl ShowingScreen for Devices {
    async fn show_qr_code(&self, prompt: QrCodePrompt) -> Result<(), CallbackError> {
        self.qr_code.send_replace(prompt.code.bytes());
        Ok(())
    }

    async fn ask_check_code(&self, _: CheckCodeRequest) -> Result<String, CallbackError> {
        Ok(self.check_code.subscribe().wait_for(|it| !it.is_empty()).await.unwrap().clone())
    }
}

#[async_trait]
impl ScanningScreen for Devices {
    async fn show_check_code(&self, prompt: CheckCodePrompt) -> Result<(), CallbackError> {
        self.check_code.send_replace(prompt.code);
        Ok(())
    }
}

#[async_trait]
impl NewDevice for Devices {
    async fn choose_client(&self, _: ClientRequest) -> Result<ClientChoice, CallbackError> {
        Ok(ClientChoice::Register { metadata: ClientMetadata::new("App", "https://example.org/") })
    }

    async fn show_user_code(&self, _: UserCodePrompt) -> Result<(), CallbackError> {
        Ok(())
    }

    async fn confirm_account(&self, _: AccountConfirmation) -> Result<bool, CallbackError> {
        Ok(true)
    }

    async fn device_keys(&self, of: DeviceKeysRequest) -> Result<Option<String>, CallbackError> {
        Ok(Some(make_device_keys(&of.user_id, &of.device_id)))
    }
}

#[async_trait]
impl ExistingDevice for Devices {
    async fn access_token(&self, _: TokenRequest) -> Result<String, CallbackError> {
        Ok(self.server.access_token())
    }

    async fn approve_login(&self, _: LoginApproval) -> Result<bool, CallbackError> {
        Ok(true)
    }

    async fn open_url(&self, request: OpenUrlRequest) -> Result<(), CallbackError> {
        self.server.approve(&request.url).map_err(|_| CallbackError::Failed)
    }
}

fn watch_keys_of(server: &Server) {
    let secrets = Secrets::from_json(server.secrets_json()).unwrap();
    let unspaced = server.recovery_key().replace(' ', "");
    let mut marks = vec![
        ("recovery key".to_owned(), server.recovery_key().into_bytes()),
        ("recovery key without spaces".to_owned(), unspaced.clone().into_bytes()),
        ("storage key".to_owned(), bs58::decode(unspaced).into_vec().unwrap()),
        ("passphrase".to_owned(), server.recovery_passphrase().into_bytes()),
    ];
    for (name, key) in [
        ("master key", secrets.master_key()),
        ("self-signing key", secrets.self_signing_key()),
        ("user-signing key", secrets.user_signing_key()),
        ("backup key", secrets.backup().unwrap().key()),
    ] {
        marks.push((name.to_owned(), base64_decode(&key).unwrap()));
        marks.push((format!("{name} in base64"), key.into_bytes()));
    }
    let marks =
        marks.into_iter().map(|(name, key)| (name, key[8..20].to_vec(), AtomicUsize::new(0)));
    KEY_MARKS.set(marks.collect()).unwrap();
}

fn keys_freed() -> Vec<&'static str> {
    let marks = KEY_MARKS.get().unwrap().iter();
    marks.filter(|(.., freed)| freed.load(SeqCst) > 0).map(|(name, ..)| name.as_str()).collect()
}

#[tokio::test(start_paused = true)]
async fn importing_recovering_sending_and_receiving_leave_no_copy_of_a_key() {
    let server = Server::new("https://home.test", ServerConfig::default());
    in_test_kit(|| watch_keys_of(&server));

    let imported = Secrets::from_json(in_test_kit(|| server.secrets_json())).unwrap();
    drop(Secrets::from_json(imported.to_json()).unwrap());
    drop(imported);
    assert_eq!(keys_freed(), [""; 0], "in importing");

    for (version, typed) in [
        (ProtocolVersion::Msc4108, Server::recovery_key as fn(&Server) -> String),
        (ProtocolVersion::Msc4388, Server::recovery_passphrase),
    ] {
        let devices = Devices::new(&server, None);
        let (token, typed) = (server.access_token(), in_test_kit(|| typed(&server)));
        let secrets =
            recover_secrets(devices.account(), token, typed, options(devices.clone())).await;
        assert_eq!(keys_freed(), [""; 0], "in recovering");

        let result =
            devices.log_in(secrets.unwrap(), |it| it.protocol_version = Some(version)).await;
        assert!(matches!(result, Ok(LoginResult::Verified { backup: BackupStatus::Current, .. })));
        drop(result);
        tokio::task::yield_now().await;
        assert_eq!(keys_freed(), [""; 0], "in a login");
    }

    in_test_kit(|| Secrets::from_json(server.secrets_json())).unwrap().master_key();
    assert_eq!(keys_freed(), ["master key in base64"], "the watch itself works");
    in_test_kit(|| drop(server));
}

#[tokio::test(start_paused = true)]
async fn a_reply_of_tiny_entries_takes_a_small_multiple_of_its_size() {
    const KIB: usize = 1024;
    for (path, entry, size, ending) in [
        ("v3/devices", r#"{"":0},"#, 4000 * KIB, "Ok(Verified"),
        ("v3/devices", "0,[[]],", 300 * KIB, "Ok(Verified"),
        ("auth_metadata", r#"{"":0},"#, 250 * KIB, "Err(Server"),
        ("auth_metadata", "0,", 250 * KIB, "Err(Server"),
        ("auth_metadata", "[[[[]]]],", 250 * KIB, "Err(Server"),
    ] {
        let server = Server::new("https://home.test", ServerConfig::default());
        let secrets = Secrets::from_json(server.secrets_json()).unwrap();
        let entries = format!("[{}", entry.repeat(size / entry.len()));
        let devices = Devices::new(&server, Some((path, entries)));
        let before = BYTES_HELD.get();
        MOST_BYTES_HELD.set(before);
        // An ID that needs escaping is looked for in the list.
        let result =
            devices.log_in(secrets, |it| it.device_id = Some("LISTED+DEVICE".into())).await;
        let taken = (MOST_BYTES_HELD.get() - before).cast_unsigned();
        assert!(taken < 6 * size, "{path} of {entry} took {taken} bytes");
        assert!(format!("{result:?}").starts_with(ending), "{result:?}");
    }
}
