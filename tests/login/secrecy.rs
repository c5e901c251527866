//! Nothing that can be printed holds a token, a key or a session's address.

use std::sync::{Arc, Mutex};

use matrix_qr_login::*;
use serde_json::{Value, json};

use crate::harness::{Endpoint::*, faults::*, *};

fn private_values(outcome: &Outcome) -> Vec<String> {
    let server = &outcome.world.server;
    let bundle: Value = serde_json::from_str(&server.secrets_json()).unwrap();
    let keys =
        bundle["cross_signing"].as_object().unwrap().values().chain([&bundle["backup"]["key"]]);
    let sessions = outcome.world.calls().into_iter().filter(Call::is_on_slot);
    (keys.map(|key| key.as_str().unwrap().to_owned()))
        .chain(
            sessions.map(|call| call.url.path_segments().unwrap().next_back().unwrap().to_owned()),
        )
        .chain(server.issued_tokens())
        .chain([server.access_token()])
        .collect()
}

#[track_caller]
fn assert_free_of(text: &str, private: &[String]) {
    for value in private {
        let as_numbers = format!("{:?}", &value.as_bytes()[..8]);
        assert!(
            !text.contains(value) && !text.contains(as_numbers.trim_matches(['[', ']'])),
            "{text}"
        );
    }
}

#[tokio::test(start_paused = true)]
async fn results_errors_and_logs_hold_nothing_private_even_if_the_server_echoes_it() {
    let echo = |endpoint| {
        proxy(move |call, world| {
            let echoed = call
                .headers
                .get("authorization")
                .map_or(call.url.as_str(), |header| &header["Bearer ".len()..]);
            let error = Reply::json(400, json!({ "errcode": echoed, "error": echoed }))
                .header("location", call.url.as_str());
            if call.endpoint == endpoint { error } else { world.serve(call) }
        })
    };
    for (flow, endpoint) in FLOWS.into_iter().flat_map(|flow| {
        [Other, Read, Write, Devices, WhoAmI, KeyQuery, Upload].map(|endpoint| (flow, endpoint))
    }) {
        let outcome = Scenario::new(flow).behind(echo(endpoint)).run().await;
        let Outcome { new, existing, world } = &outcome;
        let code = QrCode::from_scan(world.qr_code.borrow().clone().unwrap());
        let printed = format!(
            "{:#?} {:?} {code:?} {:?} {}",
            new.result,
            existing.result,
            world.events(),
            outcome.report()
        );
        assert_free_of(&printed, &private_values(&outcome));
    }
}

#[tokio::test(start_paused = true)]
async fn the_log_tells_stages_methods_hosts_and_statuses() {
    let log = Scenario::new(FLOWS[0]).with(|s| s.consent = Consent::Deny).run().await.new.log;
    for expected in [
        "WaitingForScan",
        "POST home.test rendezvous: 201",
        "POST home.test token: 403",
        "Failed: The sign-in was denied",
    ] {
        assert!(log.contains(expected), "{log}");
    }
}

struct Printing(Arc<dyn HttpTransport>, Arc<Mutex<String>>);

#[async_trait]
impl HttpTransport for Printing {
    async fn send(&self, request: Arc<HttpRequest>) -> Result<Arc<HttpResponse>, TransportError> {
        let response = self.0.send(request.clone()).await;
        self.1.lock().unwrap().push_str(&format!("{request:?} {response:?}\n"));
        response
    }
}

#[tokio::test(start_paused = true)]
async fn a_transport_that_prints_what_it_handles_gives_nothing_away() {
    let printed = Arc::new(Mutex::new(String::new()));
    let sink = printed.clone();
    let wrap = move |o: &mut LoginOptions| {
        o.transport = Some(Arc::new(Printing(o.transport.take().unwrap(), sink.clone())))
    };
    let outcome = Scenario::new(FLOWS[0]).with(|s| s.set_options(wrap)).run().await;
    assert!(printed.lock().unwrap().contains("PUT home.test"));
    assert_free_of(&printed.lock().unwrap(), &private_values(outcome.assert_complete()));
}

#[test]
fn options_do_not_print_a_proxys_password() {
    let mut options = LoginOptions::default();
    options.proxy_url = Some("http://user:the-password@proxy.test".into());
    assert_free_of(&format!("{options} {options:?}"), &["the-password".into()]);
}
