//! Which endpoint answers a request, and the headers that every reply has.

use http::{Method, header};
use serde_json::json;
use tokio::time::Instant;

use super::{
    State, consent, msc4108, msc4388, oauth,
    site::Site,
    wire::{Answer, Refusal, Request, Response, empty_reply, ok, set_header},
};

pub(super) fn respond(site: &Site, state: &mut State, request: &Request) -> Response {
    let full_path = request.uri().path();
    let path = full_path.strip_prefix(&site.base_path).unwrap_or_default();
    let answer = if request.method() == Method::OPTIONS {
        Ok(empty_reply(204))
    } else if full_path == "/.well-known/matrix/client" {
        ok(json!({ "m.homeserver": { "base_url": site.url("/") } }))
    } else {
        route(site, state, path, request)
    };
    let mut response = answer.unwrap_or_else(Refusal::into_response);
    set_header(&mut response, header::DATE, &site.http_date(Instant::now()));
    allow_browsers(path, &mut response);
    response
}

fn route(site: &Site, state: &mut State, path: &str, request: &Request) -> Answer {
    let config = &site.config;
    match path {
        "/_matrix/client/versions" => ok(json!({
            "versions": (1..=15).map(|minor| format!("v1.{minor}")).collect::<Vec<_>>(),
            "unstable_features": { "org.matrix.msc4108": config.msc4108 },
        })),
        "/_matrix/client/v1/auth_metadata" if config.oauth => oauth::metadata(site),
        consent::PATH if config.oauth => consent::serve(&mut state.grants, request),
        msc4108::CREATE_PATH if config.msc4108 => {
            msc4108::create(site, &mut state.msc4108, request)
        }
        msc4388::PATH if config.msc4388 => {
            if config.msc4388_needs_token {
                state.tokens.authenticate(request)?;
            }
            msc4388::create(site, &mut state.msc4388, request)
        }
        _ => {
            if config.msc4108
                && let Some(id) = path.strip_prefix(msc4108::SESSIONS_PATH)
            {
                msc4108::session(site, &mut state.msc4108, id, request)
            } else if config.msc4388
                && let Some(id) = path.strip_prefix(&format!("{}/", msc4388::PATH))
                && !id.contains('/')
            {
                msc4388::session(site, &mut state.msc4388, id, request)
            } else if config.oauth
                && let Some(rest) = path.strip_prefix("/oauth2/")
            {
                oauth::serve(site, state, rest, request)
            } else if let Some(rest) = path.strip_prefix("/_matrix/client/v3/") {
                state.account.serve(state.tokens.authenticate(request), rest, request)
            } else {
                Err(Refusal::unknown_path())
            }
        }
    }
}

fn allow_browsers(path: &str, response: &mut Response) {
    if path == msc4108::CREATE_PATH || path.starts_with(msc4108::SESSIONS_PATH) {
        let conditions = "Content-Type, If-Match, If-None-Match";
        set_header(response, header::ACCESS_CONTROL_ALLOW_HEADERS, conditions);
        set_header(response, header::ACCESS_CONTROL_EXPOSE_HEADERS, "ETag");
    } else {
        let usual = "X-Requested-With, Content-Type, Authorization, Date";
        set_header(response, header::ACCESS_CONTROL_ALLOW_HEADERS, usual);
    }
    let methods = "GET, HEAD, POST, PUT, DELETE, OPTIONS";
    set_header(response, header::ACCESS_CONTROL_ALLOW_METHODS, methods);
    set_header(response, header::ACCESS_CONTROL_ALLOW_ORIGIN, "*");
}
