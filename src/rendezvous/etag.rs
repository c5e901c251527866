//! MSC4108's rendezvous API: a plain text body, guarded by ETags.

use std::time::Duration;

use url::Url;
use zeroize::Zeroizing;

use crate::{
    address::{
        slot::{SlotAddress, SlotKind},
        url::{parse_url, under},
    },
    base::{encoding::Fields, error::Result},
    http::{
        request::{Redirects, Request, fits_in_header},
        response::Response,
    },
    rendezvous::{
        lifetime::MAX_LIFETIME,
        slot_api::{Read, SlotApi, Snapshot, Write, looks_like_a_message},
    },
};

const CREATE_PATH: &str = "_matrix/client/unstable/org.matrix.msc4108/rendezvous";
/// What Apache, Caddy and Jetty append when they compress a reply.
const ENCODING_SUFFIXES: [&str; 6] = ["--gzip", "-gzip", ";gzip", "-br", "-zstd", "-deflate"];

pub(super) fn create_request(base_url: &Url) -> Request {
    Request::new("POST", under(base_url, CREATE_PATH), "rendezvous")
        .body("text/plain", Zeroizing::default())
        .redirects(Redirects::Only307)
}

pub(super) fn parse_created(response: &Response) -> Result<(SlotAddress, Option<String>)> {
    let spelling = response.json.filled_text("url").filter(|_| response.is_success());
    let spelling = spelling.unwrap_or_default().to_owned();
    let url = parse_url(&spelling).ok_or_else(|| response.unusable_field("url"))?;
    Ok((SlotAddress { spelling, url, kind: SlotKind::Msc4108 }, etag(response)))
}

fn etag(response: &Response) -> Option<String> {
    // A wildcard would let a write replace content that we have not read.
    let usable = |tag: &&str| fits_in_header(tag) && !matches!(*tag, "" | "*");
    response.header("etag").filter(usable).map(str::to_owned)
}

/// The body has no format that would tell the slot's reply from a proxy's, so other signs must.
fn may_be_content(response: &Response) -> bool {
    let body = response.body();
    let is_prose = response.json.is_object() || body.contains(&b' ');
    let has_a_sign = body.is_empty() || looks_like_a_message(body) || etag(response).is_some();
    has_a_sign && !is_prose && !response.is_foreign()
}

/// Anything can answer 200.
fn acknowledges_a_write(response: &Response) -> bool {
    let is_tagged = etag(response).is_some() && response.body().is_empty();
    !response.is_foreign() && (response.status == 202 || is_tagged)
}

pub(super) struct EtagSlot(pub(super) Url);

impl SlotApi for EtagSlot {
    fn url(&self) -> &Url {
        &self.0
    }

    fn read(&self, unless_tag: Option<&str>) -> Request {
        let request = self.request("GET").header("accept", "text/plain, application/json");
        match unless_tag.and_then(|tag| self.spellings(tag).into_iter().next()) {
            Some(tag) => request.header("if-none-match", &tag),
            None => request,
        }
    }

    fn parse_read(&self, response: &Response) -> Option<Read> {
        match response.status {
            304 => Some(Read::Unchanged),
            200 if may_be_content(response) => Some(Read::Found(Snapshot {
                content: response.body().to_vec(),
                tag: etag(response),
            })),
            _ => None,
        }
    }

    fn write(&self, content: &str, tag: &str, _: Option<&str>) -> Request {
        self.request("PUT")
            .header("if-match", tag)
            .body("text/plain", Zeroizing::new(content.into()))
    }

    fn parse_write(&self, response: &Response) -> Option<Write> {
        let tag_is_malformed = response.errcode() == Some("M_INVALID_PARAM");
        match response.status {
            200..=299 if acknowledges_a_write(response) => Some(Write::Stored(etag(response))),
            412 => Some(Write::Conflict(etag(response))),
            400 if tag_is_malformed => Some(Write::Conflict(None)),
            _ => None,
        }
    }

    fn spellings(&self, tag: &str) -> Vec<String> {
        let strong = tag.trim_start_matches("W/").trim_start_matches("w/");
        let inner = strong.trim_matches('"');
        let mut bare = inner;
        while let Some(rest) = ENCODING_SUFFIXES.iter().find_map(|suffix| bare.strip_suffix(suffix))
        {
            bare = rest;
        }
        let before_unknown_suffix =
            bare.rsplit_once(['-', ';', ':', '+', '_', '.']).map(|(head, _)| head);
        let quoted = |text: &str| format!("\"{text}\"");

        let likeliest = if strong.starts_with('"') { quoted(bare) } else { bare.to_owned() };
        let mut spellings =
            vec![likeliest, strong.to_owned(), quoted(bare), tag.to_owned(), bare.to_owned()];
        spellings.extend(before_unknown_suffix.map(quoted));
        spellings.retain(|spelling| !spelling.contains(['*', ',']));
        spellings
    }

    fn time_left(&self, response: &Response) -> Option<Duration> {
        response.time_between("date", "expires")
    }

    fn time_left_after_write(&self, response: &Response) -> Option<Duration> {
        // Both dates are now, but `Date` may be from a proxy with another clock than the server's.
        let by_servers_clock = response.time_between("last-modified", "expires");
        by_servers_clock.filter(|left| *left <= MAX_LIFETIME).or_else(|| self.time_left(response))
    }
}
