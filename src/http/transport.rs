//! The seam through which every request leaves.

use std::{
    collections::HashMap,
    fmt,
    sync::{Arc, OnceLock},
    time::Duration,
};

use async_trait::async_trait;
use zeroize::Zeroizing;

use crate::{
    address::url::host_of,
    base::{
        callback::note_thrown,
        error::{LoginError, NetworkProblem, error},
    },
    http::request::Request,
};

/// Sends requests for the library, such as through OkHttp or URLSession.
///
/// It must not cache, keep cookies, follow redirects or retry, and must send headers as given.
#[uniffi::export(foreign)]
#[async_trait]
pub trait HttpTransport: Send + Sync {
    /// Sends one request. A reply is a success, whatever its status.
    async fn send(&self, request: Arc<HttpRequest>) -> Result<Arc<HttpResponse>, TransportError>;
}

/// Why a request got no reply. A transport that panics, or throws what is no network error, has a
/// bug: the call then fails as `CallbackFailed`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error, uniffi::Error)]
#[uniffi::export(Display)]
pub enum TransportError {
    /// The certificate is not trusted, or TLS could not be set up. It is retried only if the host
    /// has answered before.
    #[error("A trusted TLS connection to the server could not be made.")]
    Tls,
    /// No connection could be made, or it broke.
    #[error("The server could not be reached.")]
    Unreachable,
    /// The request's timeout passed.
    #[error("The server did not answer in time.")]
    TimedOut,
    /// The body is over the request's limit.
    #[error("The server's reply is too large.")]
    TooLarge,
}

impl From<uniffi::UnexpectedUniFFICallbackError> for TransportError {
    fn from(error: uniffi::UnexpectedUniFFICallbackError) -> Self {
        note_thrown(&error);
        Self::Unreachable
    }
}

/// What is wrong with a server's certificate.
#[derive(Clone, Copy, Debug, PartialEq, Eq, uniffi::Enum)]
pub enum CertificateProblem {
    /// Its time is over.
    Expired,
    /// Its time has not begun.
    NotYetValid,
    /// It does not list the host's name.
    WrongName,
    /// No trusted CA has signed it.
    UnknownIssuer,
    /// It is a CA's own certificate, or is meant for something else.
    NotForAServer,
}

impl CertificateProblem {
    pub(super) fn error(self) -> LoginError {
        let tls = |sentence: &str| error!(Tls, sentence);
        match self {
            Self::Expired => {
                tls("The server's certificate has expired, or this device's clock is wrong.")
                    .because("certificate_expired")
            }
            Self::NotYetValid => {
                tls("The server's certificate is not valid yet, or this device's clock is wrong.")
                    .because("certificate_not_yet_valid")
            }
            Self::WrongName => tls(
                "The server's certificate is for another name: its subjectAltName lacks this host.",
            )
            .because("certificate_wrong_name"),
            Self::UnknownIssuer => {
                tls("The server's certificate is from an unknown issuer, or lacks an intermediate.")
                    .because("certificate_unknown_issuer")
            }
            Self::NotForAServer => {
                tls("The server's certificate is a CA certificate, or is not meant for servers. A \
                     self-signed one needs basicConstraints=CA:FALSE and a subjectAltName.")
                .because("certificate_not_for_a_server")
            }
        }
    }
}

/// A request to send. Its URL, headers and body may be secret: do not log them.
#[derive(uniffi::Object)]
pub struct HttpRequest {
    pub(super) request: Request,
    pub(super) timeout: Duration,
    /// What the transport has found out about a `TransportError::Tls`.
    pub(super) tls_error: OnceLock<LoginError>,
}

#[uniffi::export]
impl HttpRequest {
    /// `GET`, `POST`, `PUT` or `DELETE`.
    pub fn method(&self) -> String {
        self.request.method.to_owned()
    }

    /// The absolute URL.
    pub fn url(&self) -> String {
        self.request.url.to_string()
    }

    /// The headers, with lower-case names. Synapse refuses a `content-type` with a charset added.
    pub fn headers(&self) -> HashMap<String, String> {
        let headers = self.request.headers.iter();
        headers.map(|(name, value)| ((*name).to_owned(), value.to_string())).collect()
    }

    /// The body of a `POST` or `PUT`. Send its `Content-Length` even when it is empty.
    pub fn body(&self) -> Option<Vec<u8>> {
        self.request.body.as_deref().cloned()
    }

    /// The time allowed for the whole exchange.
    pub fn timeout(&self) -> Duration {
        self.timeout
    }

    /// Stop reading the reply's body beyond this many bytes, and fail as too large.
    pub fn max_response_bytes(&self) -> i32 {
        i32::try_from(self.request.max_response_bytes).unwrap_or(i32::MAX)
    }

    /// Call this before failing with `Tls`, so that the login's error can say what is wrong.
    pub fn report_certificate_problem(&self, problem: CertificateProblem) {
        self.tls_error.get_or_init(|| problem.error());
    }
}

impl HttpRequest {
    pub(super) fn new(request: Request, timeout: Duration) -> Arc<Self> {
        Arc::new(Self { request, timeout, tls_error: OnceLock::new() })
    }

    pub(super) fn error_for(&self, failure: TransportError) -> LoginError {
        let sentence = failure.to_string();
        let network = |problem| error!(Network { problem }, sentence);
        match (failure, self.tls_error.get()) {
            (TransportError::Tls, Some(error)) => error.clone(),
            (TransportError::Tls, None) => error!(Tls, sentence),
            (TransportError::TooLarge, _) => error!(Server, sentence),
            (TransportError::TimedOut, _) => network(NetworkProblem::TimedOut),
            (TransportError::Unreachable, _) => network(NetworkProblem::Unreachable),
        }
    }
}

impl fmt::Debug for HttpRequest {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "HttpRequest({} {})", self.request.method, host_of(&self.request.url))
    }
}

/// A server's reply.
#[derive(uniffi::Object)]
pub struct HttpResponse {
    pub(super) status: i32,
    pub(super) headers: HashMap<String, String>,
    pub(super) body: Zeroizing<Vec<u8>>,
}

#[uniffi::export]
impl HttpResponse {
    /// Header names may be in any case.
    #[uniffi::constructor]
    pub fn new(status: i32, headers: HashMap<String, String>, body: Vec<u8>) -> Arc<Self> {
        Arc::new(Self { status, headers, body: Zeroizing::new(body) })
    }
}

impl fmt::Debug for HttpResponse {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "HttpResponse({})", self.status)
    }
}
