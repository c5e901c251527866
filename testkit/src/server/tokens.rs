//! Signed-in sessions and their tokens.

use std::time::Duration;

use serde_json::{Value, json};
use tokio::time::Instant;

use super::{
    History,
    account::EXISTING_DEVICE_ID,
    ids::random_id,
    wire::{Refusal, Request, header_text},
};

/// MAS's default.
const ACCESS_TOKEN_LIFETIME: Duration = Duration::from_secs(300);

/// What the person consented to.
#[derive(Clone)]
pub(super) struct Permission {
    pub client_id: String,
    pub scope: String,
    pub device_id: String,
}

struct Session {
    permission: Permission,
    access_token: String,
    refresh_token: String,
    access_expires: Instant,
}

impl Session {
    fn grants_access(&self, token: &str) -> bool {
        self.access_token == token && Instant::now() < self.access_expires
    }

    fn accepts(&self, token: &str) -> bool {
        self.grants_access(token) || self.refresh_token == token
    }
}

pub(super) struct Tokens {
    /// The existing device's. It lasts until a test expires it.
    pub existing: String,
    pub issued: History<String>,
    sessions: Vec<Session>,
}

impl Tokens {
    pub fn new() -> Self {
        Self { existing: new_token("mat"), issued: History::new(), sessions: Vec::new() }
    }

    pub fn replace_existing(&mut self) {
        self.existing = new_token("mat");
    }

    pub fn is_active(&self, token: &str) -> bool {
        token == self.existing || self.sessions.iter().any(|session| session.accepts(token))
    }

    /// The device that sent the request.
    pub fn authenticate(&self, request: &Request) -> Result<String, Refusal> {
        let token = header_text(request, "authorization")
            .and_then(|value| value.strip_prefix("Bearer "))
            .ok_or_else(|| Refusal::matrix(401, "M_MISSING_TOKEN", "No access token"))?;
        if token == self.existing {
            return Ok(EXISTING_DEVICE_ID.to_owned());
        }
        let session = self.sessions.iter().find(|one| one.grants_access(token));
        let device_id = session.map(|session| session.permission.device_id.clone());
        device_id.ok_or_else(|| {
            Refusal::matrix(401, "M_UNKNOWN_TOKEN", "The token is not active")
                .with("soft_logout", false)
        })
    }

    /// Starts a session, and gives the token endpoint's reply.
    pub fn issue(&mut self, permission: Permission) -> Value {
        let session = Session {
            permission,
            access_token: new_token("mat"),
            refresh_token: new_token("mar"),
            access_expires: Instant::now() + ACCESS_TOKEN_LIFETIME,
        };
        let reply = json!({
            "access_token": session.access_token,
            "refresh_token": session.refresh_token,
            "token_type": "Bearer",
            "expires_in": ACCESS_TOKEN_LIFETIME.as_secs(),
            "scope": session.permission.scope,
        });
        self.issued.push(session.access_token.clone());
        self.sessions.push(session);
        reply
    }

    pub fn refresh(&mut self, client_id: &str, token: &str) -> Result<Value, Refusal> {
        let is_it =
            |one: &Session| one.refresh_token == token && one.permission.client_id == client_id;
        let index = self.sessions.iter().position(is_it);
        let index = index.ok_or_else(|| Refusal::oauth(400, "invalid_grant"))?;
        let session = self.sessions.swap_remove(index);
        Ok(self.issue(session.permission))
    }

    /// Ends the token's session, if it has one. Gives the device that this leaves with no session.
    pub fn revoke(&mut self, client_id: &str, token: &str) -> Result<Option<String>, Refusal> {
        let Some(index) = self.sessions.iter().position(|one| one.accepts(token)) else {
            return Ok(None);
        };
        if self.sessions[index].permission.client_id != client_id {
            return Err(Refusal::oauth(401, "unauthorized_client"));
        }
        let device_id = self.sessions.swap_remove(index).permission.device_id;
        let is_in_use = device_id == EXISTING_DEVICE_ID
            || self.sessions.iter().any(|one| one.permission.device_id == device_id);
        Ok((!is_in_use).then_some(device_id))
    }
}

fn new_token(prefix: &str) -> String {
    format!("{prefix}_{}", random_id::<36>())
}
