//! A reply, and what it is evidence of.
//!
//! A proxy can answer with any status. So only a Matrix or OAuth error in the body counts as the
//! server's own word on what it lacks or refuses.

use std::{sync::Arc, time::Duration};

use serde_json::Value;
use url::{Url, form_urlencoded};

use crate::{
    address::url::{host_of, resolve_location},
    base::{
        encoding::{Fields, Json, has_too_many_entries, without_bom},
        error::{LoginError, error},
        text::printable_code,
    },
    http::{request::Request, transport::HttpResponse},
};

const GZIP_MAGIC: [u8; 2] = [0x1f, 0x8b];
const MAX_FORM_FIELDS: usize = 100;

pub(crate) struct Response {
    pub(crate) status: i32,
    /// The body if it is a JSON object or a form, else null.
    pub(crate) json: Json,
    /// What answered, after any redirects.
    pub(crate) url: Url,
    pub(crate) was_redirected: bool,
    raw: Arc<HttpResponse>,
    purpose: &'static str,
}

impl Response {
    pub(super) fn new(request: &Request, raw: Arc<HttpResponse>) -> Self {
        let mut response = Self {
            status: raw.status,
            json: Json::parse_object(&raw.body),
            url: request.url.clone(),
            was_redirected: false,
            raw,
            purpose: request.purpose,
        };
        // Some OAuth servers answer a form with a form.
        let is_form = |kind: &str| kind.starts_with("application/x-www-form-urlencoded");
        if response.json.is_null() && response.header("content-type").is_some_and(is_form) {
            let mut fields = serde_json::Map::new();
            for (name, value) in form_urlencoded::parse(response.body()).take(MAX_FORM_FIELDS) {
                fields.insert(name.into_owned(), value.into_owned().into());
            }
            response.json = Json(Value::Object(fields));
        }
        response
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

    /// The code of a Matrix error.
    pub(crate) fn errcode(&self) -> Option<&str> {
        self.json.filled_text("errcode")
    }

    /// The code of a Matrix error or an OAuth error. A web framework's `"error": "Not Found"` is none.
    pub(crate) fn error_code(&self) -> Option<&str> {
        let is_code = |text: &&str| text.starts_with(|c: char| c.is_ascii_lowercase());
        self.errcode().or_else(|| self.json.text("error").filter(is_code))
    }

    pub(crate) fn is_matrix_not_found(&self) -> bool {
        self.status == 404 && self.errcode() == Some("M_NOT_FOUND")
    }

    /// Whether a homeserver says that it has no such endpoint.
    pub(crate) fn is_unknown_to_homeserver(&self) -> bool {
        self.errcode().is_some_and(|code| code == "M_UNRECOGNIZED" || self.is_unserved())
    }

    /// Whether anything at all says that there is no such endpoint. A web app says it with its page.
    pub(crate) fn is_unserved(&self) -> bool {
        matches!(self.status, 404 | 405 | 501)
            || self.errcode() == Some("M_UNRECOGNIZED")
            || self.is_success() && self.is_page()
    }

    pub(crate) fn is_page(&self) -> bool {
        without_bom(self.body()).trim_ascii_start().starts_with(b"<")
    }

    /// A transport that has decompressed the body may leave the header, so the body has to agree.
    pub(crate) fn is_compressed(&self) -> bool {
        let is_declared = self.header("content-encoding").is_some_and(|kind| kind != "identity");
        self.body().starts_with(&GZIP_MAGIC)
            || is_declared && self.json.is_null() && str::from_utf8(self.body()).is_err()
    }

    /// Whether no Matrix or OAuth server answers like this.
    pub(crate) fn is_foreign(&self) -> bool {
        match self.status {
            200..=299 => self.is_page() || self.is_compressed(),
            // Nothing else gives these to a conditional request, and a server's own crash has any body.
            304 | 409 | 412 | 500 => false,
            _ => self.error_code().is_none(),
        }
    }

    /// Names this reply's host and status as the cause.
    pub(crate) fn blame(&self, error: LoginError) -> LoginError {
        let mut error = error.at_host(host_of(&self.url));
        error.info_mut().http_status = Some(self.status);
        error
    }

    /// The error for a reply that the caller has no use for.
    pub(crate) fn unusable(&self) -> LoginError {
        let Self { status, purpose, .. } = self;
        let sentence = match self.error_code().and_then(printable_code) {
            Some(code) => {
                format!("The server answered {status} ({code}) to the {purpose} request.")
            }
            None if self.is_foreign() => return self.not_the_homeserver(),
            None if self.is_success() => {
                format!("The reply to the {purpose} request {}.", self.fault_of_body())
            }
            None => format!("The server answered {status} to the {purpose} request."),
        };
        self.blame(error!(Server, sentence))
    }

    /// The same, naming the field where the reply is a success with fields.
    pub(crate) fn unusable_field(&self, name: &str) -> LoginError {
        if !(self.is_success() && self.json.is_object()) || self.error_code().is_some() {
            return self.unusable();
        }
        let sentence = format!("The reply to the {} request has no usable {name}.", self.purpose);
        self.blame(error!(Server, sentence))
    }

    pub(crate) fn not_the_homeserver(&self) -> LoginError {
        let Self { status, purpose, .. } = self;
        let sentence = if self.is_compressed() {
            format!(
                "A proxy compressed the reply (status {status}) to the {purpose} request, \
                 although the request ruled that out."
            )
        } else {
            format!(
                "The {purpose} request got status {status}, and it was not the homeserver that \
                 answered. A proxy, a CDN or a web site is in its place."
            )
        };
        let error = self.blame(error!(Server, sentence).because("not_the_homeserver"));
        match self.cause_shown_by_proxy() {
            Some(cause) => error.and_sentence(&cause),
            None => error,
        }
    }

    fn fault_of_body(&self) -> &'static str {
        if self.body().is_empty() {
            "is empty"
        } else if self.json.is_object() {
            "is malformed"
        } else if has_too_many_entries(self.body()) {
            "has too many entries"
        } else {
            "is malformed: it is not a valid JSON object"
        }
    }

    fn cause_shown_by_proxy(&self) -> Option<String> {
        let redirect = self.header("location").and_then(|to| resolve_location(&self.url, to));
        let cause = match (self.status, redirect) {
            _ if self.header("cf-mitigated").is_some() => "It sets a challenge for browsers.",
            (300..=399, Some(target)) => {
                return Some(format!("It redirects to {}.", host_of(&target)));
            }
            (401 | 407, _) => "It asks for a sign-in of its own.",
            (403, _) => "It blocks the request.",
            (405, _) => "It does not allow the request's method.",
            (413 | 414 | 431, _) => "It finds the request too large.",
            (421, _) => "It does not serve this host name.",
            (429, _) => "It limits the rate of requests.",
            (502..=504 | 520..=524, _) => "It gets no answer from the server behind it.",
            (525 | 526, _) => "It has no working TLS to the server behind it.",
            (511, _) => "The network wants a sign-in first, as a public Wi-Fi does.",
            _ => return None,
        };
        Some(cause.to_owned())
    }
}
