//! The built-in client's TLS: what it trusts, and why a handshake failed.
//!
//! It trusts Mozilla's roots, compiled in, on every platform. Android's own verifier would need a
//! JNI set-up call, and one trust path means that tests on Linux cover the phones too.

use rustls::{
    AlertDescription, CertificateError, ClientConfig, InvalidMessage, RootCertStore,
    crypto::ring::{self, kx_group},
    pki_types::{CertificateDer, pem::PemObject},
};

use crate::{
    base::{
        encoding::trim_blanks,
        error::{LoginError, Result, error},
    },
    http::transport::CertificateProblem,
};

pub(super) fn config(extra_ca_certificates: &[String]) -> Result<ClientConfig> {
    #[allow(deprecated, reason = "ring lacks post-quantum key exchange, but AWS-LC is too large")]
    let mut provider = ring::default_provider();
    // Only the first gets a key share, and a server that wants another costs a round trip.
    provider.kx_groups = vec![kx_group::X25519, kx_group::SECP256R1, kx_group::SECP384R1];
    let mut config = ClientConfig::builder_with_provider(provider.into())
        .with_safe_default_protocol_versions()
        .map_err(|_| no_client())?
        .with_root_certificates(trusted_roots(extra_ca_certificates)?)
        .with_no_client_auth();
    // A port that several services share is routed by this.
    config.alpn_protocols = vec![b"http/1.1".to_vec()];
    Ok(config)
}

pub(super) fn no_client() -> LoginError {
    error!(Tls, "The HTTPS client could not be set up.")
}

fn trusted_roots(extra: &[String]) -> Result<RootCertStore> {
    let invalid = || error!(InvalidInput, "An extra CA certificate is not a PEM certificate.");
    let mut roots = RootCertStore { roots: webpki_roots::TLS_SERVER_ROOTS.to_vec() };
    for pem in extra {
        let before = roots.len();
        // A certificate in source code or in YAML is indented.
        let pem = pem.lines().map(trim_blanks).collect::<Vec<_>>().join("\n");
        for certificate in CertificateDer::pem_slice_iter(pem.as_bytes()) {
            roots.add(certificate.map_err(|_| invalid())?).map_err(|_| invalid())?;
        }
        if roots.len() == before {
            return Err(invalid());
        }
    }
    Ok(roots)
}

pub(super) fn no_http1() -> LoginError {
    let sentence = "The server does not speak HTTP/1.1 on this port. It may speak only HTTP/2.";
    error!(Tls, sentence).because("http2_only")
}

/// The error for a failed handshake, if its cause can be named.
pub(super) fn explain(error: &rustls::Error) -> Option<LoginError> {
    use rustls::Error as E;
    match error {
        E::InvalidCertificate(error) => certificate_problem(error).map(CertificateProblem::error),
        E::AlertReceived(AlertDescription::NoApplicationProtocol) => Some(no_http1()),
        E::AlertReceived(AlertDescription::UnrecognisedName) => {
            let sentence = "The server has no certificate for this host name.";
            Some(error!(Tls, sentence).because("certificate_wrong_name"))
        }
        E::InvalidMessage(InvalidMessage::InvalidContentType) => {
            let sentence = "The server does not speak TLS on this port. It may speak plain HTTP.";
            Some(error!(Tls, sentence).because("not_a_tls_port"))
        }
        _ => None,
    }
}

fn certificate_problem(error: &CertificateError) -> Option<CertificateProblem> {
    use CertificateError as E;
    Some(match error {
        E::Expired | E::ExpiredContext { .. } => CertificateProblem::Expired,
        E::NotValidYet | E::NotValidYetContext { .. } => CertificateProblem::NotYetValid,
        E::NotValidForName | E::NotValidForNameContext { .. } => CertificateProblem::WrongName,
        // The second is from an issuer that only has the name of a trusted one.
        E::UnknownIssuer | E::BadSignature => CertificateProblem::UnknownIssuer,
        E::InvalidPurpose | E::InvalidPurposeContext { .. } => CertificateProblem::NotForAServer,
        E::Other(other) if other.0.downcast_ref() == Some(&webpki::Error::CaUsedAsEndEntity) => {
            CertificateProblem::NotForAServer
        }
        _ => return None,
    })
}
