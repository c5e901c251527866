//! The built-in HTTPS client.

use std::{error::Error, io, sync::Arc};

use async_trait::async_trait;
use bytes::Bytes;
use reqwest::{Client, ClientBuilder, Method, Proxy, redirect::Policy};
use tokio::time::timeout;

use crate::{
    address::url::parse_url,
    base::{
        encoding::{WipedBuffer, trim_blanks},
        error::{Result, error},
    },
    http::{
        settings::HttpSettings,
        tls,
        transport::{HttpRequest, HttpResponse, HttpTransport, TransportError},
    },
};

type Outcome = Result<Arc<HttpResponse>, TransportError>;

pub(super) struct BuiltInTransport {
    client: Client,
}

impl BuiltInTransport {
    pub(super) fn new(settings: &HttpSettings) -> Result<Self> {
        let client = client_builder(settings)?.build().map_err(|_| tls::no_client())?;
        Ok(Self { client })
    }
}

#[async_trait]
impl HttpTransport for BuiltInTransport {
    async fn send(&self, request: Arc<HttpRequest>) -> Outcome {
        let outcome = timeout(request.timeout, exchange(&self.client, &request)).await;
        outcome.unwrap_or(Err(TransportError::TimedOut))
    }
}

fn client_builder(settings: &HttpSettings) -> Result<ClientBuilder> {
    let tls = tls::config(&settings.extra_ca_certificates)?;
    let client = Client::builder().tls_backend_preconfigured(tls).redirect(Policy::none());
    let Some(url) = &settings.proxy_url else { return Ok(client) };
    // Settings usually give a proxy as `host:port`.
    let scheme = if url.contains("://") { "" } else { "http://" };
    let proxy = parse_url(&[scheme, trim_blanks(url)].concat())
        .filter(|url| matches!(url.scheme(), "http" | "https"))
        .and_then(|url| Proxy::all(url).ok())
        .ok_or_else(|| error!(InvalidInput, "The proxy is not an HTTP or HTTPS URL."))?;
    Ok(client.proxy(proxy))
}

async fn exchange(client: &Client, given: &HttpRequest) -> Outcome {
    let request = &given.request;
    let method = Method::from_bytes(request.method.as_bytes()).unwrap_or_default();
    let mut outgoing = client.request(method, request.url.clone());
    for (name, value) in &request.headers {
        outgoing = outgoing.header(*name, value.as_str());
    }
    if let Some(body) = &request.body {
        outgoing =
            outgoing.header("content-length", body.len()).body(Bytes::from_owner(body.clone()));
    }

    let mut reply = outgoing.send().await.map_err(|error| classify(&error, given))?;
    let mut body = WipedBuffer::default();
    while let Some(chunk) = reply.chunk().await.map_err(|error| classify(&error, given))? {
        if body.0.len() + chunk.len() > request.max_response_bytes {
            return Err(TransportError::TooLarge);
        }
        body.append(&chunk);
    }
    let headers = reply.headers().iter();
    let headers = headers.filter_map(|(name, value)| {
        Some((name.as_str().to_owned(), value.to_str().ok()?.to_owned()))
    });
    Ok(HttpResponse::new(
        reply.status().as_u16().into(),
        headers.collect(),
        std::mem::take(&mut body.0),
    ))
}

fn classify(error: &reqwest::Error, request: &HttpRequest) -> TransportError {
    let is_not_http1 = cause_of::<hyper::Error>(error).is_some_and(hyper::Error::is_parse);
    let explanation = match cause_of::<rustls::Error>(error).filter(|_| error.is_connect()) {
        Some(cause) => tls::explain(cause),
        // A port for HTTP/2 alone may ignore ALPN, and answer in its own frames.
        None if is_not_http1 && request.request.url.scheme() == "https" => Some(tls::no_http1()),
        None if error.is_timeout() => return TransportError::TimedOut,
        None => return TransportError::Unreachable,
    };
    if let Some(error) = explanation {
        request.tls_error.get_or_init(|| error);
    }
    TransportError::Tls
}

/// The first error of this type among the causes of an error.
fn cause_of<'a, T: Error + 'static>(error: &'a (dyn Error + 'static)) -> Option<&'a T> {
    // An I/O error's `source` skips the error that it wraps.
    let wrapped = error.downcast_ref::<io::Error>().and_then(io::Error::get_ref);
    (error.downcast_ref())
        .or_else(|| wrapped.and_then(|inner| cause_of(inner)))
        .or_else(|| error.source().and_then(cause_of))
}

#[cfg(test)]
mod tests {
    use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr};

    use transport_table::{Failure, MAX_RESPONSE_BYTES, Reply, faults_of};

    use super::*;
    use crate::http::request::Request;

    fn translate(case: transport_table::Request) -> Arc<HttpRequest> {
        let mut request = Request::new(case.method, case.url.parse().unwrap(), "case");
        request.headers =
            case.headers.iter().map(|(name, value)| (*name, (*value).to_owned().into())).collect();
        request.body = case.body.map(|body| body.as_bytes().to_vec().into());
        request.max_response_bytes = MAX_RESPONSE_BYTES;
        HttpRequest::new(request, case.timeout)
    }

    #[test]
    fn it_passes_the_table_that_every_transport_must() {
        let both = [IpAddr::from(Ipv4Addr::LOCALHOST), Ipv6Addr::LOCALHOST.into()];
        let client = client_builder(&HttpSettings::default())
            .unwrap()
            .resolve_to_addrs("localhost", &both.map(|address| SocketAddr::new(address, 0)));
        let transport = BuiltInTransport { client: client.build().unwrap() };
        let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build().unwrap();

        let faults = faults_of(|case| match runtime.block_on(transport.send(translate(case))) {
            Ok(reply) => Ok(Reply {
                status: reply.status.try_into().unwrap(),
                headers: reply.headers.clone().into_iter().collect(),
                body: String::from_utf8(reply.body.to_vec()).unwrap(),
            }),
            Err(TransportError::Tls) => Err(Failure::Tls),
            Err(TransportError::Unreachable) => Err(Failure::Unreachable),
            Err(TransportError::TimedOut) => Err(Failure::TimedOut),
            Err(TransportError::TooLarge) => Err(Failure::TooLarge),
        });

        assert_eq!(faults, Vec::<String>::new());
    }
}
