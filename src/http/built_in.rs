//! The built-in HTTPS client.
//!
//! It trusts Mozilla's roots, compiled in, on every platform. Android's own verifier would need a
//! JNI set-up call, and one trust path means that tests on Linux cover the phones too.

use std::{
    error::Error,
    io,
    sync::{Arc, Mutex},
};

use async_trait::async_trait;
use reqwest::{Client, Method, Proxy, redirect::Policy};
use rustls::{
    ClientConfig, RootCertStore,
    pki_types::{CertificateDer, pem::PemObject},
};
use tokio::{sync::oneshot, task::JoinSet, time::timeout};

use super::{HttpRequest, HttpResponse, HttpTransport, Request, TransportError, parse_url};
use crate::{
    LoginOptions,
    error::{Result, error},
    runtime::lock,
};

type Outcome = Result<Arc<HttpResponse>, TransportError>;

pub(super) struct BuiltInTransport {
    client: Client,
    /// Aborted when the transport is dropped.
    reads: Mutex<JoinSet<()>>,
}

impl BuiltInTransport {
    pub(super) fn new(options: &LoginOptions) -> Result<Self> {
        let no_client = || error!(Tls, "The HTTPS client could not be set up.");
        #[allow(
            deprecated,
            reason = "ring lacks post-quantum key exchange, but is far smaller than AWS-LC"
        )]
        let provider = rustls::crypto::ring::default_provider();
        let tls = ClientConfig::builder_with_provider(provider.into())
            .with_safe_default_protocol_versions()
            .map_err(|_| no_client())?
            .with_root_certificates(trusted_roots(&options.extra_ca_certificates)?)
            .with_no_client_auth();
        let mut client = Client::builder().tls_backend_preconfigured(tls).redirect(Policy::none());
        if let Some(url) = &options.proxy_url {
            let proxy = parse_url(url.trim())
                .filter(|url| matches!(url.scheme(), "http" | "https"))
                .and_then(|url| Proxy::all(url).ok())
                .ok_or_else(|| error!(InvalidInput, "The proxy is not an HTTP or HTTPS URL."))?;
            client = client.proxy(proxy);
        }
        Ok(Self { client: client.build().map_err(|_| no_client())?, reads: Mutex::default() })
    }

    fn spawn_read(&self, read: impl Future<Output = ()> + Send + 'static) {
        let mut reads = lock(&self.reads);
        while reads.try_join_next().is_some() {}
        reads.spawn(read);
    }
}

fn trusted_roots(extra: &[String]) -> Result<RootCertStore> {
    let invalid = || error!(InvalidInput, "An extra CA certificate is not a PEM certificate.");
    let mut roots = RootCertStore { roots: webpki_roots::TLS_SERVER_ROOTS.to_vec() };
    for pem in extra {
        let before = roots.len();
        let pem = pem.trim_start_matches('\u{feff}').trim();
        for certificate in CertificateDer::pem_slice_iter(pem.as_bytes()) {
            roots.add(certificate.map_err(|_| invalid())?).map_err(|_| invalid())?;
        }
        if roots.len() == before {
            return Err(invalid());
        }
    }
    Ok(roots)
}

#[async_trait]
impl HttpTransport for BuiltInTransport {
    async fn send(&self, request: Arc<HttpRequest>) -> Outcome {
        if request.request.method != "GET" {
            return exchange(&self.client, &request.request).await;
        }
        // A poll is often abandoned, and dropping it would close the connection that the next
        // request needs. A read changes nothing, so it may as well finish.
        let (client, (sender, outcome)) = (self.client.clone(), oneshot::channel());
        self.spawn_read(async move {
            let _ =
                sender.send(timeout(request.timeout, exchange(&client, &request.request)).await);
        });
        outcome
            .await
            .map_err(|_| TransportError::Unreachable)?
            .unwrap_or(Err(TransportError::TimedOut))
    }
}

async fn exchange(client: &Client, request: &Request) -> Outcome {
    let method = Method::from_bytes(request.method.as_bytes()).unwrap_or_default();
    let mut outgoing = client.request(method, request.url.clone());
    for (name, value) in &request.headers {
        outgoing = outgoing.header(*name, value.as_str());
    }
    if let Some(body) = &request.body {
        outgoing = outgoing.header("content-length", body.len()).body(body.to_vec());
    }

    let mut reply = outgoing.send().await.map_err(|error| classify(&error))?;
    let mut body = Vec::new();
    while let Some(chunk) = reply.chunk().await.map_err(|error| classify(&error))? {
        if body.len() + chunk.len() > request.max_response_bytes {
            return Err(TransportError::TooLarge);
        }
        body.extend_from_slice(&chunk);
    }
    let headers = reply.headers().iter();
    let headers = headers.filter_map(|(name, value)| {
        Some((name.as_str().to_owned(), value.to_str().ok()?.to_owned()))
    });
    Ok(HttpResponse::new(reply.status().as_u16().into(), headers.collect(), body))
}

fn classify(error: &reqwest::Error) -> TransportError {
    if error.is_connect() && caused_by_tls(error) {
        TransportError::Tls
    } else if error.is_timeout() {
        TransportError::TimedOut
    } else {
        TransportError::Unreachable
    }
}

fn caused_by_tls(error: &(dyn Error + 'static)) -> bool {
    // An I/O error's `source` skips the error that it wraps.
    let wrapped = error.downcast_ref::<io::Error>().and_then(io::Error::get_ref);
    error.is::<rustls::Error>()
        || wrapped.is_some_and(|inner| caused_by_tls(inner))
        || error.source().is_some_and(caused_by_tls)
}
