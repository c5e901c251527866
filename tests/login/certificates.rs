//! The built-in client's TLS handshake, and what it says of one that fails.

use std::sync::Arc;

use matrix_qr_login::{LoginError, LoginOptions, check_support};
use rcgen::{BasicConstraints, CertificateParams, IsCa, KeyPair, date_time_ymd};
use tokio::{io::AsyncWriteExt, net::TcpListener};
use tokio_rustls::{
    TlsAcceptor,
    rustls::{
        self, HandshakeKind, ServerConnection, crypto::ring::kx_group,
        pki_types::PrivatePkcs8KeyDer,
    },
};

use crate::harness::case;

type Change = fn(&mut CertificateParams);

const NOT_FOUND: &[u8] = b"HTTP/1.1 404 \r\ncontent-length: 0\r\nconnection: close\r\n\r\n";

/// A site with a self-signed certificate.
struct Site {
    certificate: Change,
    is_trusted: bool,
    key_exchange: &'static dyn rustls::crypto::SupportedKxGroup,
    alpn: &'static [&'static str],
    reply: fn(&ServerConnection) -> &'static [u8],
}

fn site() -> Site {
    Site {
        certificate: |_| (),
        is_trusted: true,
        key_exchange: kx_group::X25519,
        alpn: &[],
        reply: |_| NOT_FOUND,
    }
}

async fn error_from(site: Site) -> LoginError {
    let mut params = CertificateParams::new(["127.0.0.1".to_owned()]).unwrap();
    (site.certificate)(&mut params);
    let key = KeyPair::generate().unwrap();
    let certificate = params.self_signed(&key).unwrap();
    #[allow(deprecated, reason = "a loopback test needs no post-quantum key exchange")]
    let mut provider = rustls::crypto::ring::default_provider();
    provider.kx_groups = vec![site.key_exchange];
    let mut config = rustls::ServerConfig::builder_with_provider(provider.into())
        .with_safe_default_protocol_versions()
        .unwrap()
        .with_no_client_auth()
        .with_single_cert(
            vec![certificate.der().clone()],
            PrivatePkcs8KeyDer::from(key.serialize_der()).into(),
        )
        .unwrap();
    config.alpn_protocols = site.alpn.iter().map(|name| name.as_bytes().into()).collect();
    let (tls, listener) =
        (TlsAcceptor::from(Arc::new(config)), TcpListener::bind("127.0.0.1:0").await.unwrap());
    let url = format!("https://{}/base", listener.local_addr().unwrap());
    tokio::spawn(async move {
        while let Ok((stream, _)) = listener.accept().await {
            if let Ok(mut stream) = tls.accept(stream).await {
                crate::sockets::read_head(&mut stream).await;
                let reply = (site.reply)(stream.get_ref().1);
                let _ = stream.write_all(reply).await;
                let _ = stream.shutdown().await;
            }
        }
    });
    let mut options = LoginOptions::default();
    options.extra_ca_certificates.extend(site.is_trusted.then(|| certificate.pem()));
    check_support(url, false, options).await.unwrap_err()
}

#[tokio::test]
async fn each_fault_has_its_reason() {
    let cases: [(Change, bool, &str); 5] = [
        (|params| params.not_after = date_time_ymd(2020, 1, 1), true, "certificate_expired"),
        (|params| params.not_before = date_time_ymd(3000, 1, 1), true, "certificate_not_yet_valid"),
        (|params| params.subject_alt_names.clear(), true, "certificate_wrong_name"),
        (|_| (), false, "certificate_unknown_issuer"),
        (
            |params| params.is_ca = IsCa::Ca(BasicConstraints::Unconstrained),
            true,
            "certificate_not_for_a_server",
        ),
    ];
    for (certificate, is_trusted, reason) in cases {
        let error = error_from(Site { certificate, is_trusted, ..site() }).await;
        assert_eq!((case(&error).as_str(), error.info().reason.as_deref()), ("Tls", Some(reason)));
    }
}

#[tokio::test]
async fn a_self_signed_certificate_made_as_the_error_advises_is_taken() {
    let error =
        error_from(Site { certificate: |params| params.is_ca = IsCa::ExplicitNoCa, ..site() })
            .await;
    assert_eq!(error.info().http_status, Some(404));
}

#[tokio::test]
async fn a_port_that_is_routed_by_alpn_is_reached() {
    let reply =
        |tls: &ServerConnection| if tls.alpn_protocol().is_some() { NOT_FOUND } else { b"" };
    let error = error_from(Site { alpn: &["h2", "http/1.1"], reply, ..site() }).await;
    assert_eq!(error.info().http_status, Some(404), "{error}");
}

#[tokio::test]
async fn a_port_for_http2_alone_is_named() {
    const SETTINGS_FRAME: &[u8] = &[0, 0, 0, 4, 0, 0, 0, 0, 0];
    for site in [Site { alpn: &["h2"], ..site() }, Site { reply: |_| SETTINGS_FRAME, ..site() }] {
        let error = error_from(site).await;
        assert_eq!((&*case(&error), error.info().reason.as_deref()), ("Tls", Some("http2_only")));
    }
}

#[tokio::test]
async fn x25519_takes_one_round_trip_and_the_other_curves_work() {
    let unless_retried = |tls: &ServerConnection| match tls.handshake_kind() {
        Some(HandshakeKind::FullWithHelloRetryRequest) => b"HTTP/1.1 418 \r\n\r\n",
        _ => NOT_FOUND,
    };
    for site in [
        Site { key_exchange: kx_group::X25519, reply: unless_retried, ..site() },
        Site { key_exchange: kx_group::SECP256R1, ..site() },
        Site { key_exchange: kx_group::SECP384R1, ..site() },
    ] {
        assert_eq!(error_from(site).await.info().http_status, Some(404));
    }
}
