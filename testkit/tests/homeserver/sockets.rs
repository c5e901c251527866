//! The server on a real port.

use std::{
    io::{Read, Write},
    net::TcpStream,
};

use matrix_qr_login_testkit::{ServerConfig, TestHomeserver};

use crate::common::client;

#[tokio::test]
async fn https_is_trusted_only_with_the_servers_own_ca() {
    let config = ServerConfig::default().with(|config| config.tls = true);
    let [server, other] =
        [config.clone(), config].map(|config| TestHomeserver::start(config).unwrap());
    let url = format!("https://{}/_matrix/client/versions", server.server_name());
    assert!(url.starts_with(&server.base_url()));
    let trusting = |ca: &TestHomeserver| client(ca.ca_certificate_pem()).get(&url).send();
    assert_eq!(trusting(&server).await.unwrap().status(), 200);
    assert!(trusting(&other).await.unwrap_err().is_connect());
}

#[test]
fn a_connection_stays_open_until_the_server_is_dropped() {
    let server = TestHomeserver::start(ServerConfig::default()).unwrap();
    let mut connection = TcpStream::connect(server.server_name()).unwrap();
    for _ in 0..2 {
        connection.write_all(b"OPTIONS / HTTP/1.1\r\nHost: test\r\n\r\n").unwrap();
        let mut head = Vec::new();
        while !head.ends_with(b"\r\n\r\n") {
            let mut byte = [0];
            connection.read_exact(&mut byte).unwrap();
            head.extend(byte);
        }
        assert!(head.starts_with(b"HTTP/1.1 204"));
    }
    drop(server);
    assert_eq!(connection.read(&mut [0]).unwrap(), 0);
}
