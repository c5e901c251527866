//! Dynamic client registration (RFC 7591).

use serde_json::{Map, Value};
use url::Url;

use crate::{
    address::url::{host_of, is_same_place, parse_base_url, with_scheme},
    base::{
        encoding::Fields,
        error::{Feature, LoginError, Result},
        text::quoted,
    },
    http::{client::Http, request::Request, response::Response},
    oauth::{
        client_metadata::ClientMetadata,
        server::{DEVICE_GRANT, OauthServer},
    },
};

/// For a server that registers no client without a redirect URI. Every known server takes this one
/// from a native client, and nothing is ever sent to it.
const UNUSED_REDIRECT_URI: &str = "http://127.0.0.1/";
/// How an OAuth server, and no gateway in front of it, says that this app may not register.
const FORBIDDEN: [&str; 6] = [
    "M_FORBIDDEN",
    "access_denied",
    "insufficient_scope",
    "invalid_client",
    "invalid_token",
    "unauthorized_client",
];

/// Gives the new client's ID.
pub(crate) async fn register(
    http: &Http,
    homeserver: &Url,
    server: &OauthServer,
    metadata: &ClientMetadata,
) -> Result<String> {
    let endpoint = server.registration_endpoint.as_ref();
    let endpoint = endpoint.ok_or_else(|| LoginError::unsupported(Feature::ClientRegistration))?;
    metadata.check(http.allows_plain_http())?;
    let token = initial_access_token(metadata, homeserver, endpoint);
    let send = |redirect_uris: &[String]| {
        let request = Request::new("POST", endpoint.clone(), "client registration");
        let request = request.json(body(metadata, redirect_uris));
        http.send(token.into_iter().fold(request, Request::bearer))
    };

    // A client asks for no more than it needs, unless the server insists.
    let mut response = send(&metadata.redirect_uris).await?;
    if matches!(response.status, 400 | 422) && metadata.redirect_uris.is_empty() {
        response = send(&[UNUSED_REDIRECT_URI.to_owned()]).await?;
    }
    match response.json.filled_text("client_id") {
        Some(client_id) if response.is_success() => Ok(client_id.to_owned()),
        _ => Err(refusal(&response, metadata, token)),
    }
}

/// A homeserver's metadata says where the token goes. So its host is not enough for one under a
/// path, which could be a file that anyone has uploaded there.
fn initial_access_token<'a>(
    metadata: &'a ClientMetadata,
    homeserver: &Url,
    endpoint: &Url,
) -> Option<&'a str> {
    let is_meant = |key: &str| {
        key.trim().eq_ignore_ascii_case(&host_of(endpoint)) || is_base_url_of(key, homeserver)
    };
    let found = metadata.initial_access_tokens.iter().find(|(key, _)| is_meant(key));
    found.map(|(_, token)| token.trim())
}

/// Whether the app's text, with or without a scheme, is this very base URL.
pub(crate) fn is_base_url_of(text: &str, homeserver: &Url) -> bool {
    parse_base_url(&with_scheme(text.trim())).is_some_and(|url| is_same_place(&url, homeserver))
}

fn body(metadata: &ClientMetadata, redirect_uris: &[String]) -> Value {
    let (grant_types, response_types): (&[&str], &[&str]) = match redirect_uris {
        [] => (&[DEVICE_GRANT, "refresh_token"], &[]),
        _ => (&[DEVICE_GRANT, "refresh_token", "authorization_code"], &["code"]),
    };
    let mut fields = Map::new();
    let mut add = |name: &str, value: Value| fields.insert(name.to_owned(), value);
    add("application_type", "native".into());
    add("token_endpoint_auth_method", "none".into());
    add("grant_types", grant_types.into());
    add("response_types", response_types.into());
    add("redirect_uris", redirect_uris.into());
    add("client_name", metadata.client_name.as_str().into());
    for (language, name) in &metadata.localized_names {
        add(&format!("client_name#{language}"), name.as_str().into());
    }
    for (field, uri) in metadata.pages() {
        add(field, uri.into());
    }
    if !metadata.contacts.is_empty() {
        add("contacts", metadata.contacts.as_slice().into());
    }
    Value::Object(fields)
}

fn refusal(response: &Response, metadata: &ClientMetadata, token: Option<&str>) -> LoginError {
    let is_forbidden = matches!(response.status, 401 | 403)
        && response.error_code().is_some_and(|code| FORBIDDEN.contains(&code));
    let mut error = match is_forbidden {
        true => response.blame(LoginError::unsupported(Feature::ClientRegistration)),
        false => response.unusable_field("client_id"),
    };
    // Tuwunel refuses with a Matrix error, whose words are in `error`.
    let field = if response.errcode().is_some() { "error" } else { "error_description" };
    if let Some(words) = response.json.filled_text(field) {
        let words = token.map_or_else(|| words.to_owned(), |token| words.replace(token, "…"));
        error = error.and_sentence(&format!("It says: {}", quoted(&words)));
    }
    match metadata.likely_fault().filter(|_| matches!(response.status, 400 | 422)) {
        Some(fault) => error.and_sentence(&fault),
        None => error,
    }
}
