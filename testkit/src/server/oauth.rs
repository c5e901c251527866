//! The OAuth endpoints, with MAS's paths and statuses.

use std::collections::HashMap;

use http::Method;
use serde_json::json;

use super::{
    State,
    ids::content_id,
    policy,
    site::Site,
    wire::{
        Answer, Form, Refusal, Request, empty_reply, has_media_type, json_object, json_reply, ok,
        parse_form,
    },
};

pub(crate) const DEVICE_GRANT: &str = "urn:ietf:params:oauth:grant-type:device_code";
const REFRESH_GRANT: &str = "refresh_token";

pub(super) struct Client {
    grant_types: Vec<String>,
    /// The kit hands out no client secrets, so only a public client can get any further.
    is_public: bool,
}

pub(super) struct Clients(HashMap<String, Client>);

impl Clients {
    pub fn new(site: &Site) -> Self {
        let static_client = site.config.static_client_id.clone().map(|id| {
            let grant_types = vec![DEVICE_GRANT.to_owned(), REFRESH_GRANT.to_owned()];
            (id, Client { grant_types, is_public: true })
        });
        Self(static_client.into_iter().collect())
    }

    fn register(&mut self, request: &Request) -> Answer {
        let mut metadata = json_object(request)
            .filter(|_| has_media_type(request, "application/json"))
            .ok_or_else(invalid_request)?;
        policy::check_client(&metadata)?;
        // Like MAS, give the same client to all who register the same metadata.
        let client_id = content_id(request.body());
        let client = Client {
            grant_types: policy::grant_types(&metadata),
            is_public: metadata["token_endpoint_auth_method"] == "none",
        };
        self.0.insert(client_id.clone(), client);
        metadata["client_id"] = client_id.into();
        Ok(json_reply(201, &metadata))
    }

    /// The ID of the client that sent the form, if it may use the grant.
    fn authenticate<'a>(&self, form: &'a Form, grant: Option<&str>) -> Result<&'a str, Refusal> {
        let client_id = field(form, "client_id")?;
        let client = self.0.get(client_id).filter(|client| client.is_public);
        let client = client.ok_or_else(|| Refusal::oauth(401, "invalid_client"))?;
        if grant.is_some_and(|grant| !client.grant_types.iter().any(|one| one == grant)) {
            return Err(Refusal::oauth(401, "unauthorized_client"));
        }
        Ok(client_id)
    }
}

pub(super) fn metadata(site: &Site) -> Answer {
    let mut grant_types = vec!["authorization_code", REFRESH_GRANT];
    let mut metadata = json!({
        "issuer": site.url("/"),
        "authorization_endpoint": site.url("/authorize"),
        "token_endpoint": site.url("/oauth2/token"),
        "revocation_endpoint": site.url("/oauth2/revoke"),
        "response_types_supported": ["code"],
        "response_modes_supported": ["query", "fragment"],
        "code_challenge_methods_supported": ["S256"],
        "token_endpoint_auth_methods_supported": ["none"],
    });
    if site.config.device_grant {
        grant_types.push(DEVICE_GRANT);
        metadata["device_authorization_endpoint"] = site.url("/oauth2/device").into();
    }
    if site.config.registration {
        metadata["registration_endpoint"] = site.url("/oauth2/registration").into();
    }
    metadata["grant_types_supported"] = grant_types.into();
    ok(metadata)
}

/// Answers for a path below `/oauth2/`.
pub(super) fn serve(site: &Site, state: &mut State, path: &str, request: &Request) -> Answer {
    if request.method() != Method::POST {
        return Err(Refusal::unknown_method());
    }
    match path {
        "registration" if site.config.registration => state.clients.register(request),
        "device" => authorize_device(site, state, &form(request)?),
        "token" => token(site, state, &form(request)?),
        "revoke" => revoke(state, &form(request)?),
        _ => Err(Refusal::unknown_path()),
    }
}

fn authorize_device(site: &Site, state: &mut State, form: &Form) -> Answer {
    if !site.config.device_grant {
        return Err(invalid_request());
    }
    let client_id = state.clients.authenticate(form, Some(DEVICE_GRANT))?;
    let scope = form.get("scope").map_or("", String::as_str);
    ok(state.grants.start(site, client_id, scope))
}

fn token(site: &Site, state: &mut State, form: &Form) -> Answer {
    match field(form, "grant_type")? {
        DEVICE_GRANT if site.config.device_grant => {
            let client_id = state.clients.authenticate(form, Some(DEVICE_GRANT))?;
            let permission = state.grants.redeem(site, client_id, field(form, "device_code")?)?;
            state.account.add_device(&permission.device_id);
            let mut reply = state.tokens.issue(permission);
            let may_refresh = state.clients.authenticate(form, Some(REFRESH_GRANT)).is_ok();
            if !may_refresh && let Some(fields) = reply.as_object_mut() {
                fields.remove("refresh_token");
            }
            ok(reply)
        }
        REFRESH_GRANT => {
            let client_id = state.clients.authenticate(form, Some(REFRESH_GRANT))?;
            ok(state.tokens.refresh(client_id, field(form, "refresh_token")?)?)
        }
        _ => Err(Refusal::oauth(400, "unsupported_grant_type")),
    }
}

fn revoke(state: &mut State, form: &Form) -> Answer {
    let client_id = state.clients.authenticate(form, None)?;
    let token = field(form, "token")?;
    // MAS takes a token that is not of the hinted type for an unknown one, and revokes nothing.
    let prefix = match form.get("token_type_hint").map(String::as_str) {
        None => "",
        Some("access_token") => "mat_",
        Some("refresh_token") => "mar_",
        Some(_) => return Err(Refusal::oauth(400, "unsupported_token_type")),
    };
    if token.starts_with(prefix)
        && let Some(device_id) = state.tokens.revoke(client_id, token)?
    {
        state.account.devices.remove(&device_id);
    }
    Ok(empty_reply(200))
}

fn form(request: &Request) -> Result<Form, Refusal> {
    let is_form = has_media_type(request, "application/x-www-form-urlencoded");
    is_form.then(|| parse_form(request.body())).ok_or_else(invalid_request)
}

fn field<'a>(form: &'a Form, name: &str) -> Result<&'a str, Refusal> {
    form.get(name).map(String::as_str).ok_or_else(invalid_request)
}

fn invalid_request() -> Refusal {
    Refusal::oauth(400, "invalid_request")
}
