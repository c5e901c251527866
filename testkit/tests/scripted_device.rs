//! The scripted device against itself, and when it is misused.

use matrix_qr_login_testkit::{
    ScriptedDevice, ScriptedEnding as Ending, ScriptedOutcome as Outcome, Server, ServerConfig,
    TestHomeserver, TestKitError,
};
use tokio::runtime::Handle;

struct Pair {
    server: Server,
    existing: ScriptedDevice,
    new: ScriptedDevice,
    existing_shows: bool,
}

impl Pair {
    fn new(config: ServerConfig, ending: Ending, existing_shows: bool) -> Self {
        let server = Server::new("https://hs.example/matrix/", config);
        let runtime = Handle::current();
        Self {
            existing: ScriptedDevice::existing_device(&server, &runtime, ending),
            new: ScriptedDevice::new_device(&server, &runtime, ending),
            server,
            existing_shows,
        }
    }

    fn in_every_flow(config: ServerConfig, ending: Ending) -> impl Iterator<Item = Self> {
        let flows = [(true, true), (true, false), (false, true), (false, false)];
        flows.into_iter().map(move |(msc4108, existing_shows)| {
            Self::new(
                config.clone().with(|config| config.msc4108 = msc4108),
                ending,
                existing_shows,
            )
        })
    }

    fn showing_and_scanning(&self) -> (&ScriptedDevice, &ScriptedDevice) {
        if self.existing_shows { (&self.existing, &self.new) } else { (&self.new, &self.existing) }
    }

    /// Gives the outcomes of the existing device and of the new one.
    async fn log_in(&self) -> (Outcome, Outcome) {
        let (showing, scanning) = self.showing_and_scanning();
        scanning.scan(showing.show_code().unwrap()).unwrap();
        showing.enter_check_code(scanning.check_code().await.unwrap());
        self.outcomes().await
    }

    async fn outcomes(&self) -> (Outcome, Outcome) {
        (self.existing.outcome().await.unwrap(), self.new.outcome().await.unwrap())
    }

    fn assert_nothing_is_left(&self) {
        assert_eq!(self.server.device_ids(), [self.server.device_id()]);
        assert_eq!(self.server.open_rendezvous_count(), 0);
    }
}

fn failure(reason: &str) -> (Outcome, Outcome) {
    (
        Outcome::SentFailure { reason: reason.into() },
        Outcome::ReceivedFailure { reason: reason.into() },
    )
}

fn assert_refused<T>(result: Result<T, TestKitError>, cause: &str) {
    let error = result.err().expect("a refusal").to_string();
    assert!(error.contains(cause), "{error}");
}

#[tokio::test(start_paused = true)]
async fn success_leaves_a_cross_signed_device() {
    let spare = ServerConfig::default().with(|config| {
        config.key_backup = false;
        config.verification_uri_complete = false;
        config.registration = false;
        config.static_client_id = Some("static".into());
        config.polling_interval_seconds = 5;
    });
    for config in [ServerConfig::default(), spare] {
        for pair in Pair::in_every_flow(config.clone(), Ending::Success) {
            let (existing, new) = pair.log_in().await;
            let Outcome::ReceivedSecrets { device_id, has_backup_key } = new else {
                panic!("{new:?}");
            };
            assert_eq!(has_backup_key, config.key_backup);
            assert!(pair.server.is_cross_signed(&device_id));
            assert_eq!(existing, Outcome::SentSecrets { device_id });
            assert_eq!(pair.server.open_rendezvous_count(), 0);
            assert_eq!(pair.server.requests(), []);
        }
    }
}

#[tokio::test(start_paused = true)]
async fn each_ending_at_consent_reaches_both_devices() {
    let (sent_expiry, received_expiry) = failure("authorization_expired");
    for (ending, expected) in [
        (Ending::Denied, (Outcome::Declined, Outcome::Declined)),
        (Ending::Expired, (received_expiry, sent_expiry)),
        (Ending::Cancelled, failure("user_cancelled")),
    ] {
        for pair in Pair::in_every_flow(ServerConfig::default(), ending) {
            assert_eq!(pair.log_in().await, expected);
            pair.assert_nothing_is_left();
        }
    }
}

#[tokio::test(start_paused = true)]
async fn the_new_device_alone_can_choose_the_ending() {
    let (sent, received) = failure("user_cancelled");
    for mut pair in Pair::in_every_flow(ServerConfig::default(), Ending::Success) {
        pair.new = ScriptedDevice::new_device(&pair.server, &Handle::current(), Ending::Cancelled);
        assert_eq!(pair.log_in().await, (received.clone(), sent.clone()));
        pair.assert_nothing_is_left();
    }
}

#[tokio::test(start_paused = true)]
async fn a_check_code_mistyped_by_either_script_ends_both_devices() {
    for mut pair in Pair::in_every_flow(ServerConfig::default(), Ending::WrongCheckCode) {
        // Only the existing device's script slips: in two flows it shows, and in two it scans.
        pair.new = ScriptedDevice::new_device(&pair.server, &Handle::current(), Ending::Success);
        pair.log_in().await;
        let (showing, scanning) = pair.showing_and_scanning();
        assert_eq!(showing.outcome().await, Ok(Outcome::WrongCheckCode));
        assert_eq!(scanning.outcome().await, Ok(Outcome::RendezvousGone));
        pair.assert_nothing_is_left();
    }
}

#[tokio::test(start_paused = true)]
async fn without_a_check_code_nothing_happens_until_the_rendezvous_expires() {
    for pair in Pair::in_every_flow(ServerConfig::default(), Ending::Success) {
        let (showing, scanning) = pair.showing_and_scanning();
        scanning.scan(showing.show_code().unwrap()).unwrap();
        assert_eq!(pair.outcomes().await, (Outcome::RendezvousGone, Outcome::RendezvousGone));
        pair.assert_nothing_is_left();
    }
}

#[tokio::test(start_paused = true)]
async fn without_the_device_grant_the_scanning_device_says_so() {
    let config = ServerConfig::default().with(|config| config.device_grant = false);
    for pair in Pair::in_every_flow(config, Ending::Success) {
        pair.log_in().await;
        let (showing, scanning) = pair.showing_and_scanning();
        let outcomes = (scanning.outcome().await.unwrap(), showing.outcome().await.unwrap());
        assert_eq!(outcomes, failure("unsupported_protocol"));
    }
}

#[tokio::test(start_paused = true)]
async fn an_msc4388_channel_is_bound_to_the_base_url_as_the_code_spells_it() {
    let config = ServerConfig::default().with(|config| config.msc4108 = false);
    let pair = Pair::new(config, Ending::Success, true);
    let mut code = pair.existing.show_code().unwrap();
    let low_length_byte = code.len() - pair.server.base_url().len() - 1;
    code[low_length_byte] += 1;
    code.push(b'/');
    pair.new.scan(code).unwrap();
    let detail = "a message could not be decrypted".into();
    assert_eq!(pair.outcomes().await, (Outcome::Broken { detail }, Outcome::RendezvousGone));
    assert_refused(pair.new.check_code().await, "before it had a check code");
}

#[tokio::test(start_paused = true)]
async fn codes_are_laid_out_as_the_proposals_say() {
    let starts: [&[u8]; 4] = [
        b"MATRIX\x02\x04",
        b"MATRIX\x02\x03",
        b"IO_ELEMENT_MSC4388\x03\x01",
        b"IO_ELEMENT_MSC4388\x03\x00",
    ];
    let after_the_key = [
        "\0\x4fhttps://hs.example/matrix/_synapse/client/rendezvous/ID\0\x0ahs.example",
        "\0\x4fhttps://hs.example/matrix/_synapse/client/rendezvous/ID",
        "\x1aID\0\x19https://hs.example/matrix",
        "\x1aID\0\x19https://hs.example/matrix",
    ];
    let pairs = Pair::in_every_flow(ServerConfig::default(), Ending::Success);
    for ((pair, start), rest) in pairs.zip(starts).zip(after_the_key) {
        let code = pair.showing_and_scanning().0.show_code().unwrap();
        let mut found =
            String::from_utf8(code.strip_prefix(start).unwrap()[32..].to_vec()).unwrap();
        let id = rest.find("ID").unwrap();
        found.replace_range(id..id + 26, "ID");
        assert_eq!(found, rest);
    }
}

#[tokio::test(start_paused = true)]
async fn misuse_is_named() {
    let config = ServerConfig::default().with(|config| {
        config.msc4108 = false;
        config.msc4388_needs_token = true;
    });
    let Pair { server, existing, new, .. } = Pair::new(config, Ending::Success, true);
    let runtime = Handle::current();
    assert_refused(new.show_code(), "status 401");

    let code = existing.show_code().unwrap();
    assert_refused(existing.show_code(), "has been used");
    assert_refused(existing.check_code().await, "did not scan");
    assert_refused(new.scan(code[..code.len() - 1].to_vec()), "not a login code");
    let twin = ScriptedDevice::existing_device(&server, &runtime, Ending::Success);
    assert_refused(twin.scan(code.clone()), "same role");
    let elsewhere = Server::new("https://other.example", ServerConfig::default());
    let stranger = ScriptedDevice::new_device(&elsewhere, &runtime, Ending::Success);
    assert_refused(stranger.scan(code.clone()), "another server");

    new.scan(code.clone()).unwrap();
    new.check_code().await.unwrap();
    let latecomer = ScriptedDevice::new_device(&server, &runtime, Ending::Success);
    assert_refused(latecomer.scan(code), "the code has been used");
}

#[tokio::test]
async fn a_homeserver_runs_its_devices_until_it_stops() {
    let server = TestHomeserver::start(ServerConfig::default()).unwrap();
    let pair = Pair {
        server: server.server().clone(),
        existing: server.existing_device(Ending::Success),
        new: server.new_device(Ending::Success),
        existing_shows: false,
    };
    assert!(matches!(pair.log_in().await.1, Outcome::ReceivedSecrets { .. }));

    let waiting = server.existing_device(Ending::Success);
    waiting.show_code().unwrap();
    server.stop();
    assert_refused(waiting.outcome().await, "has stopped");
    assert_refused(server.new_device(Ending::Success).show_code(), "has stopped");
}
