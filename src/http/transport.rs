//! The seam through which every request leaves.

use std::{collections::HashMap, fmt, sync::Arc, time::Duration};

use async_trait::async_trait;
use zeroize::Zeroizing;

use super::{Request, host_of};

/// Sends requests for the library, such as through OkHttp or URLSession.
///
/// It must not cache, keep cookies, follow redirects or retry, and must send headers as given.
#[uniffi::export(foreign)]
#[async_trait]
pub trait HttpTransport: Send + Sync {
    /// Sends one request. A reply is a success, whatever its status.
    async fn send(&self, request: Arc<HttpRequest>) -> Result<Arc<HttpResponse>, TransportError>;
}

/// Why a request got no reply.
#[derive(Clone, Copy, Debug, PartialEq, Eq, uniffi::Error)]
#[uniffi::export(Display)]
pub enum TransportError {
    /// The certificate is not trusted, or TLS could not be set up. Not retried.
    Tls,
    /// No connection could be made, or it broke. Anything else that a transport throws counts as this.
    Unreachable,
    /// The request's timeout passed.
    TimedOut,
    /// The body is over the request's limit.
    TooLarge,
}

impl fmt::Display for TransportError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Tls => "A trusted TLS connection to the server could not be made.",
            Self::Unreachable => "The server could not be reached.",
            Self::TimedOut => "The server did not answer in time.",
            Self::TooLarge => "The server's reply is too large.",
        })
    }
}

impl std::error::Error for TransportError {}

impl From<uniffi::UnexpectedUniFFICallbackError> for TransportError {
    fn from(_: uniffi::UnexpectedUniFFICallbackError) -> Self {
        Self::Unreachable
    }
}

/// A request to send. Its URL, headers and body may be secret: do not log them.
#[derive(uniffi::Object)]
pub struct HttpRequest {
    pub(super) request: Request,
    pub(super) timeout: Duration,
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
