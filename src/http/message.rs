//! Requests and replies as the rest of the library sees them.

use std::{sync::Arc, time::Duration};

use serde_json::Value;
use url::{Url, form_urlencoded};
use zeroize::Zeroizing;

use super::{HttpResponse, host_of};
use crate::{
    encoding::{Fields, Json},
    error::{LoginError, error, printable_code},
};

const MAX_RESPONSE_BYTES: usize = 256 * 1024;

/// Where a redirect may lead. None may go from HTTPS to plain HTTP.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Redirects {
    /// The request may hold a secret, so it stays with its origin.
    SameOrigin,
    /// The request is public.
    Anywhere,
    /// The request is public, and only a 307 is allowed.
    Only307,
}

#[derive(Clone)]
pub(crate) struct Request {
    pub(super) method: &'static str,
    pub(super) url: Url,
    pub(super) headers: Vec<(&'static str, Zeroizing<String>)>,
    pub(super) body: Option<Zeroizing<Vec<u8>>>,
    pub(super) max_response_bytes: usize,
    pub(super) redirects: Redirects,
    /// Stands for the path in logs and errors, since a path may be secret.
    pub(super) purpose: &'static str,
}

impl Request {
    pub(crate) fn new(method: &'static str, url: Url, purpose: &'static str) -> Self {
        Self {
            method,
            url,
            headers: Vec::new(),
            body: None,
            max_response_bytes: MAX_RESPONSE_BYTES,
            redirects: Redirects::SameOrigin,
            purpose,
        }
    }

    pub(crate) fn header(mut self, name: &'static str, value: &str) -> Self {
        self.headers.push((name, Zeroizing::new(value.to_owned())));
        self
    }

    pub(crate) fn bearer(mut self, token: &str) -> Self {
        self.headers.push(("authorization", Zeroizing::new(["Bearer ", token].concat())));
        self
    }

    pub(crate) fn body(mut self, content_type: &str, body: Zeroizing<Vec<u8>>) -> Self {
        self.body = Some(body);
        self.header("content-type", content_type)
    }

    pub(crate) fn json(self, body: Value) -> Self {
        self.body("application/json", Json(body).to_bytes())
    }

    pub(crate) fn form(self, fields: &[(&str, &str)]) -> Self {
        let body = form_urlencoded::Serializer::new(String::new()).extend_pairs(fields).finish();
        self.body("application/x-www-form-urlencoded", Zeroizing::new(body.into_bytes()))
    }

    pub(crate) fn max_response_bytes(mut self, limit: usize) -> Self {
        self.max_response_bytes = limit;
        self
    }

    pub(crate) fn redirects(mut self, redirects: Redirects) -> Self {
        self.redirects = redirects;
        self
    }
}

/// Whether the text can stand in a header without ending it.
pub(crate) fn fits_in_header(value: &str) -> bool {
    value.bytes().all(|byte| (b' '..=b'~').contains(&byte))
}

pub(crate) struct Response {
    pub(crate) status: i32,
    /// The body if it is a JSON object, else null.
    pub(crate) json: Json,
    raw: Arc<HttpResponse>,
    host: String,
    purpose: &'static str,
}

impl Response {
    pub(super) fn new(request: &Request, raw: Arc<HttpResponse>) -> Self {
        let (status, json) = (raw.status, Json::parse_object(&raw.body));
        Self { status, json, raw, host: host_of(&request.url), purpose: request.purpose }
    }

    pub(crate) fn is_success(&self) -> bool {
        (200..300).contains(&self.status)
    }

    pub(crate) fn body(&self) -> &[u8] {
        &self.raw.body
    }

    pub(crate) fn header(&self, name: &str) -> Option<&str> {
        let mut headers = self.raw.headers.iter();
        headers.find(|(each, _)| each.eq_ignore_ascii_case(name)).map(|(_, value)| value.trim())
    }

    /// From one date header to another. Both are on the server's clock, so ours does not matter.
    pub(crate) fn time_between(&self, from: &str, to: &str) -> Option<Duration> {
        let date = |name| httpdate::parse_http_date(self.header(name)?).ok();
        date(to)?.duration_since(date(from)?).ok()
    }

    /// Only the homeserver's own word counts: a proxy's 404 says nothing about what was asked for.
    pub(crate) fn is_matrix_not_found(&self) -> bool {
        self.status == 404 && self.json.text("errcode") == Some("M_NOT_FOUND")
    }

    pub(crate) fn is_unknown_endpoint(&self) -> bool {
        matches!(self.status, 404 | 405) || self.json.text("errcode") == Some("M_UNRECOGNIZED")
    }

    /// Whether this is a web page, as a proxy or a web app gives for any path that it does not route.
    pub(crate) fn is_page(&self) -> bool {
        self.body().trim_ascii_start().starts_with(b"<")
    }

    /// Whether nothing that speaks the API is behind the URL.
    pub(crate) fn is_unserved(&self) -> bool {
        self.is_unknown_endpoint() || self.status == 501 || self.is_success() && self.is_page()
    }

    /// Names this reply's host and status as the cause.
    pub(crate) fn blame(&self, error: LoginError) -> LoginError {
        let mut error = error.at_host(self.host.clone());
        error.info_mut().http_status = Some(self.status);
        error
    }

    /// The error for a reply that the caller has no use for.
    pub(crate) fn unusable(&self) -> LoginError {
        let Self { status, purpose, json, .. } = self;
        let code = json.text("errcode").or_else(|| json.text("error")).and_then(printable_code);
        let sentence = match code {
            Some(code) => {
                format!("The server answered {status} ({code}) to the {purpose} request.")
            }
            None if self.is_success() => {
                format!("The reply to the {purpose} request is malformed.")
            }
            None => format!("The server answered {status} to the {purpose} request."),
        };
        self.blame(error!(Server, sentence))
    }
}
