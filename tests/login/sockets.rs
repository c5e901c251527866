//! The built-in HTTPS client, against real sockets on loopback.

use std::time::Duration;

use matrix_qr_login::*;
use matrix_qr_login_testkit::{ScriptedEnding, ServerConfig, TestHomeserver};
use tokio::{
    io::{AsyncReadExt, AsyncWriteExt},
    net::{TcpListener, TcpStream},
    sync::mpsc,
};

use crate::harness::*;

fn options(change: impl FnOnce(&mut LoginOptions)) -> LoginOptions {
    let mut options = LoginOptions::default();
    change(&mut options);
    options
}

pub async fn read_head(stream: &mut (impl AsyncReadExt + Unpin)) -> String {
    let mut head = Vec::new();
    while !head.ends_with(b"\r\n\r\n")
        && let Ok(byte) = stream.read_u8().await
    {
        head.push(byte);
    }
    String::from_utf8_lossy(&head).into_owned()
}

/// Gives its URL, and each connection with the head of its first request.
async fn listen() -> (String, mpsc::UnboundedReceiver<(String, TcpStream)>) {
    let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
    let url = format!("http://{}", listener.local_addr().unwrap());
    let (sender, connections) = mpsc::unbounded_channel();
    tokio::spawn(async move {
        while let Ok((mut stream, _)) = listener.accept().await {
            let _ = sender.send((read_head(&mut stream).await, stream));
        }
    });
    (url, connections)
}

#[tokio::test]
async fn https_works_with_the_apps_ca_and_is_refused_without_it() {
    let server =
        TestHomeserver::start(ServerConfig::default().with(|config| config.tls = true)).unwrap();
    let pem = server.ca_certificate_pem().unwrap();
    for pem in
        [pem.clone(), format!("\u{feff}{}", pem.replace('\n', "\r\n")), pem.replace('\n', "\n    ")]
    {
        let support = check_support(
            server.server_name(),
            false,
            options(|o| o.extra_ca_certificates = vec![pem]),
        )
        .await;
        assert!(support.unwrap().new_device_shows.possible);
    }
    let error =
        check_support(server.server_name(), false, LoginOptions::default()).await.unwrap_err();
    assert_eq!(
        (case(&error).as_str(), error.info().host.clone()),
        ("Tls", Some(server.server_name()))
    );
}

#[tokio::test]
async fn a_finished_login_leaves_no_task_or_connection() {
    let server = TestHomeserver::start(ServerConfig::default()).unwrap();
    let peer = server.existing_device(ScriptedEnding::Success);
    let world = World::new(Scenario::new(FLOWS[1]));
    let app = App::new(&world, New);
    let login = NewDeviceLogin::new(app.clone(), options(|o| o.allow_plain_http = true));
    let person = async { peer.enter_check_code(world.wait_for_check_code().await) };
    let (result, ()) = tokio::join!(
        login.scan(QrCode::from_scan(peer.show_code().unwrap()).unwrap(), app),
        person
    );
    assert!(matches!(result, Ok(LoginResult::Verified { .. })), "{}", login.log());
    login.wait_for_cleanup().await;

    // Each connection is a task, which ends when it finds its client gone.
    let none_left = async {
        while tokio::runtime::Handle::current().metrics().num_alive_tasks() > 0 {
            tokio::task::yield_now().await;
        }
    };
    tokio::time::timeout(Duration::from_secs(30), none_left).await.unwrap();
}

#[tokio::test]
async fn an_endless_body_is_cut_off() {
    let (url, mut connections) = listen().await;
    let flood = async {
        let (_, mut stream) = connections.recv().await.unwrap();
        stream.write_all(b"HTTP/1.1 200 OK\r\n\r\n").await.unwrap();
        let mut megabytes = 0;
        while megabytes < 100 && stream.write_all(&vec![b' '; 1 << 20]).await.is_ok() {
            megabytes += 1;
        }
        megabytes
    };
    let (result, megabytes) = tokio::join!(
        check_support(format!("{url}/base"), false, options(|o| o.allow_plain_http = true)),
        flood
    );
    assert!(result.unwrap_err().to_string().contains("too large"));
    assert!(megabytes < 100);
}

#[tokio::test]
async fn requests_go_through_the_apps_proxy_with_its_user_agent() {
    let (proxy_url, mut connections) = listen().await;
    let options = options(|o| {
        (o.proxy_url, o.user_agent, o.allow_plain_http) =
            (Some(proxy_url.replace("http://", " ")), Some("App/1".into()), true)
    });
    let head = tokio::select! {
        result = check_support("http://127.0.0.1:1".into(), false, options) => panic!("{result:?}"),
        connection = connections.recv() => connection.unwrap().0,
    };
    assert!(
        head.starts_with("GET http://127.0.0.1:1/_matrix/")
            && head.contains("user-agent: App/1\r\n"),
        "{head}"
    );
}

#[tokio::test]
async fn https_to_a_plain_http_port_is_named() {
    let server = TestHomeserver::start(ServerConfig::default()).unwrap();
    let error = check_support(server.server_name(), false, options(|_| ())).await.unwrap_err();
    assert_eq!((&*case(&error), error.info().reason.as_deref()), ("Tls", Some("not_a_tls_port")));
}

#[tokio::test]
async fn an_unusable_ca_or_proxy_is_named() {
    let cases = [
        (options(|o| o.extra_ca_certificates = vec!["not PEM".into()]), "CA certificate"),
        (options(|o| o.proxy_url = Some("socks5://127.0.0.1:1".into())), "proxy"),
    ];
    for (options, named) in cases {
        let error = check_support("127.0.0.1:1".into(), false, options).await.unwrap_err();
        assert!(case(&error) == "InvalidInput" && error.to_string().contains(named), "{error}");
    }
}
