//! Which endpoint answers a request, and the headers that every reply has.

use http::{Method, header};
use serde_json::{Value, json};
use tokio::time::Instant;

use super::{
    consent, keys, msc4108, msc4388, oauth, paths,
    site::Site,
    state::State,
    wire::{Answer, Refusal, Request, Response, empty_reply, json_object, ok, set_header},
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
    allow_browsers(site, path, &mut response);
    response
}

fn route(site: &Site, state: &mut State, path: &str, request: &Request) -> Answer {
    let config = &site.config;
    match path {
        "/_matrix/client/versions" => ok(json!({
            "versions": (1..=15).map(|minor| format!("v1.{minor}")).collect::<Vec<_>>(),
            "unstable_features": { "org.matrix.msc4108": config.msc4108 },
        })),
        paths::AUTH_METADATA if config.oauth && config.stable_auth_metadata => {
            oauth::metadata(site)
        }
        paths::UNSTABLE_AUTH_METADATA if config.oauth => oauth::metadata(site),
        paths::CONSENT if config.oauth => consent::serve(&mut state.grants, request),
        paths::MSC4108 if config.msc4108 => msc4108::create(site, &mut state.msc4108, request),
        paths::MSC4388 if config.msc4388 => {
            let caller = state.authenticate(request);
            msc4388::create(site, &mut state.msc4388, caller, request)
        }
        _ => {
            if config.msc4108
                && let Some(id) = path.strip_prefix(site.habits.msc4108_sessions_path)
            {
                msc4108::session(site, &mut state.msc4108, id, request)
            } else if config.msc4388
                && let Some(rest) = path.strip_prefix(&format!("{}/", paths::MSC4388))
            {
                msc4388::session(site, &mut state.msc4388, rest, request)
            } else if config.oauth
                && let Some(rest) = path.strip_prefix("/oauth2/")
            {
                oauth::serve(site, state, rest, request)
            } else if let Some(rest) = path.strip_prefix("/_matrix/client/v3/") {
                route_signed_in(site, state, rest, request)
            } else {
                Err(Refusal::unknown_path())
            }
        }
    }
}

/// Answers for a path below `/_matrix/client/v3/`.
fn route_signed_in(site: &Site, state: &mut State, path: &str, request: &Request) -> Answer {
    // An endpoint that does not exist says so before it asks for a token.
    let caller = state.authenticate(request);
    let account = &mut state.account;
    let segments: Vec<&str> = path.split('/').collect();
    match (request.method().as_str(), segments.as_slice()) {
        ("GET", ["account", "whoami"]) => account.whoami(&caller?),
        ("GET", ["devices"]) => caller.and_then(|_| account.list_devices()),
        ("GET", ["devices", id]) => caller.and_then(|_| account.get_device(id)),
        ("GET", ["room_keys", "version"]) => caller.and_then(|_| account.get_backup()),
        ("GET", ["user", user_id, "account_data", kind]) => {
            caller.and_then(|_| account.get_account_data(site, user_id, kind))
        }
        ("POST", ["keys", "query"]) => caller.and_then(|_| keys::query(account, &body(request)?)),
        ("POST", ["keys", "upload"]) => keys::upload(site, account, &caller?, &body(request)?),
        ("POST", ["keys", "device_signing", "upload"]) => {
            caller.and_then(|_| keys::upload_cross_signing(account, &body(request)?))
        }
        ("POST", ["keys", "signatures", "upload"]) => {
            caller.and_then(|_| keys::upload_signatures(account, &body(request)?))
        }
        ("POST", ["logout"]) if site.config.logout => {
            state.sign_out(&caller?);
            ok(json!({}))
        }
        _ => Err(Refusal::unknown_path()),
    }
}

fn body(request: &Request) -> Result<Value, Refusal> {
    json_object(request).ok_or_else(|| Refusal::matrix(400, "M_NOT_JSON", "Not a JSON object"))
}

fn allow_browsers(site: &Site, path: &str, response: &mut Response) {
    if path == paths::MSC4108 || path.starts_with(site.habits.msc4108_sessions_path) {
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
