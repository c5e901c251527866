//! MAS's default rules for client metadata and for scopes.

use serde_json::Value;
use url::Url;

use super::wire::Refusal;

const STABLE_SCOPES: &str = "urn:matrix:client:";
const UNSTABLE_SCOPES: &str = "urn:matrix:org.matrix.msc2967.client:";
const LOOPBACK_HOSTS: [&str; 3] = ["localhost", "127.0.0.1", "[::1]"];

pub(super) fn grant_types(metadata: &Value) -> Vec<String> {
    let listed = serde_json::from_value(metadata["grant_types"].clone());
    listed.unwrap_or_else(|_| vec!["authorization_code".to_owned()])
}

pub(super) fn check_client(metadata: &Value) -> Result<(), Refusal> {
    let refuse =
        |error: &str, rule: String| Refusal::oauth(400, error).with("error_description", rule);
    let invalid = |rule: String| refuse("invalid_client_metadata", rule);

    let home = secure_host(&metadata["client_uri"])
        .ok_or_else(|| invalid("client_uri must be a public https URL".into()))?;
    for field in ["logo_uri", "policy_uri", "tos_uri"] {
        if !metadata[field].is_null() && !is_under(&metadata[field], &home) {
            return Err(invalid(format!("{field} must be https, under client_uri's host")));
        }
    }

    let redirects = metadata["redirect_uris"].as_array().map_or(&[][..], Vec::as_slice);
    let is_native = metadata["application_type"] == "native";
    let is_allowed = |uri: &Value| is_under(uri, &home) || is_native && is_app_redirect(uri, &home);
    let needs_one = grant_types(metadata).iter().any(|grant| grant == "authorization_code");
    if needs_one && redirects.is_empty() || !redirects.iter().all(is_allowed) {
        let rule = "redirect_uris are missing, or do not belong to client_uri";
        return Err(refuse("invalid_redirect_uri", rule.into()));
    }
    Ok(())
}

fn secure_host(uri: &Value) -> Option<String> {
    let url = Url::parse(uri.as_str()?).ok()?;
    let host = url.host_str()?;
    let is_local = LOOPBACK_HOSTS.contains(&host) || host == "0.0.0.0";
    (url.scheme() == "https" && !is_local).then(|| host.to_owned())
}

fn is_under(uri: &Value, home: &str) -> bool {
    secure_host(uri).is_some_and(|host| format!(".{host}").ends_with(&format!(".{home}")))
}

/// Plain HTTP on loopback, or a private scheme that spells the client's host backwards.
fn is_app_redirect(uri: &Value, home: &str) -> bool {
    let Some(url) = uri.as_str().and_then(|text| Url::parse(text).ok()) else {
        return false;
    };
    let backwards: String = home.rsplit('.').flat_map(|label| [label, "."]).collect();
    match url.host_str() {
        Some(host) => url.scheme() == "http" && LOOPBACK_HOSTS.contains(&host),
        None => format!("{}.", url.scheme()).starts_with(&backwards),
    }
}

/// The device that a scope asks for, or the rule that it breaks.
pub(super) fn device_in_scope(scope: &str) -> Result<&str, &'static str> {
    let family = if scope.contains(UNSTABLE_SCOPES) { UNSTABLE_SCOPES } else { STABLE_SCOPES };
    let mut has_api = false;
    let mut devices = Vec::new();
    for word in scope.split(' ').filter(|word| !["openid", "email"].contains(word)) {
        match word.strip_prefix(family).and_then(|rest| rest.split_once(':')) {
            Some(("api", "*")) => has_api = true,
            Some(("device", id)) => devices.push(id),
            _ => return Err("it has an unknown name, or mixes stable and unstable names"),
        }
    }
    let is_allowed = |c: char| c.is_ascii_alphanumeric() || "._~!$&'()*+,;=:@/-".contains(c);
    match devices[..] {
        [id] if has_api && id.len() >= 10 && id.chars().all(is_allowed) => Ok(id),
        [_] if has_api => Err("a device ID is 10 or more characters that a URL allows"),
        _ => Err("it must name the client API and exactly one device"),
    }
}
