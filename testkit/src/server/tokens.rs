//! Signed-in sessions and their tokens.

use std::time::Duration;

use serde_json::{Value, json};
use tokio::time::Instant;

use super::{
    account::EXISTING_DEVICE_ID,
    dialect::Reuse,
    history::History,
    ids::random_id,
    site::Site,
    wire::{Refusal, Request, bearer_token},
};

/// MAS's default.
const ACCESS_TOKEN_LIFETIME_SECONDS: u32 = 300;

/// What the person consented to.
#[derive(Clone)]
pub(super) struct Permission {
    pub client_id: String,
    pub scope: String,
    pub device_id: String,
}

impl Permission {
    /// Drops the device ID from its first character that a URL path would encode.
    pub fn cut_device_id(&mut self) {
        let is_encoded = |c: char| !c.is_ascii_alphanumeric() && !"-._~".contains(c);
        let kept = self.device_id.split(is_encoded).next().unwrap_or_default().to_owned();
        self.scope = self.scope.replace(&self.device_id, &kept);
        self.device_id = kept;
    }
}

struct Session {
    permission: Permission,
    access_token: String,
    access_expires: Instant,
    refresh_token: String,
    /// The refresh token that the current pair was given for, and when.
    spent: Option<(String, Instant)>,
}

impl Session {
    fn grants_access(&self, token: &str) -> bool {
        self.access_token == token && Instant::now() < self.access_expires
    }

    fn has_current(&self, token: &str) -> bool {
        self.grants_access(token) || self.refresh_token == token
    }

    fn spent_at(&self, token: &str) -> Option<Instant> {
        self.spent.as_ref().filter(|(spent, _)| spent == token).map(|(_, at)| *at)
    }

    fn may_repeat(&self, token: &str, reuse: Reuse) -> bool {
        self.spent_at(token).is_some_and(|spent_at| match reuse {
            Reuse::UntilSuccessorIsUsed => true,
            Reuse::Within(grace) => spent_at.elapsed() <= grace,
            Reuse::Never => false,
        })
    }
}

pub(super) enum Refresh {
    /// With the token endpoint's reply.
    Granted(Value),
    Refused,
    TakenForTheft {
        device_id: String,
    },
}

pub(super) struct Tokens {
    /// The existing device's. It lasts until a test expires it.
    pub existing: String,
    pub issued: History<String>,
    is_existing_signed_in: bool,
    sessions: Vec<Session>,
    access_lifetime: Duration,
    reuse: Reuse,
}

impl Tokens {
    pub fn new(site: &Site) -> Self {
        let seconds = site.config.access_token_lifetime_seconds;
        let seconds = seconds.unwrap_or(ACCESS_TOKEN_LIFETIME_SECONDS);
        Self {
            existing: new_token("mat"),
            issued: History::new(),
            is_existing_signed_in: true,
            sessions: Vec::new(),
            access_lifetime: Duration::from_secs(seconds.into()),
            reuse: site.habits.spent_refresh_token,
        }
    }

    pub fn is_active(&self, token: &str) -> bool {
        let accepts = |one: &Session| one.has_current(token) || one.may_repeat(token, self.reuse);
        self.is_existing(token) || self.sessions.iter().any(accepts)
    }

    /// The device that sent the request.
    pub fn authenticate(&mut self, request: &Request) -> Result<String, Refusal> {
        let token = bearer_token(request)
            .ok_or_else(|| Refusal::matrix(401, "M_MISSING_TOKEN", "No access token"))?;
        if self.is_existing(token) {
            return Ok(EXISTING_DEVICE_ID.to_owned());
        }
        let Some(session) = self.sessions.iter_mut().find(|one| one.grants_access(token)) else {
            return Err(unknown_token());
        };
        if let Reuse::UntilSuccessorIsUsed = self.reuse {
            session.spent = None;
        }
        Ok(session.permission.device_id.clone())
    }

    /// Starts a session, and gives the token endpoint's reply.
    pub fn issue(&mut self, permission: Permission) -> Value {
        self.open(permission, new_token("mar"), None)
    }

    /// A refresh ends the access token that it replaces.
    pub fn refresh(&mut self, client_id: &str, token: &str) -> Refresh {
        let knows_it = |one: &Session| {
            let is_known = one.refresh_token == token || one.spent_at(token).is_some();
            is_known && one.permission.client_id == client_id
        };
        let Some(index) = self.sessions.iter().position(knows_it) else {
            return Refresh::Refused;
        };
        let session = &self.sessions[index];
        let is_first_use = session.refresh_token == token;
        let (refresh_token, spent) = match (self.reuse, session.may_repeat(token, self.reuse)) {
            _ if is_first_use => (new_token("mar"), Some((token.to_owned(), Instant::now()))),
            (Reuse::UntilSuccessorIsUsed, _) => (new_token("mar"), session.spent.clone()),
            (Reuse::Within(_), true) => (session.refresh_token.clone(), session.spent.clone()),
            (Reuse::Within(_), false) => {
                return Refresh::TakenForTheft { device_id: session.permission.device_id.clone() };
            }
            (Reuse::Never, _) => return Refresh::Refused,
        };
        let permission = self.sessions.swap_remove(index).permission;
        Refresh::Granted(self.open(permission, refresh_token, spent))
    }

    pub fn expire_access_of(&mut self, device_id: &str) {
        if device_id == EXISTING_DEVICE_ID {
            self.existing = new_token("mat");
        }
        for session in self.sessions.iter_mut().filter(|one| one.permission.device_id == device_id)
        {
            session.access_expires = Instant::now();
        }
    }

    /// An expired access token and a spent refresh token have none, so they revoke nothing.
    pub fn permission_of(&self, token: &str) -> Option<&Permission> {
        self.sessions.iter().find(|one| one.has_current(token)).map(|one| &one.permission)
    }

    /// Ends the token's session, if it has one. Gives the device that this leaves with no session.
    pub fn end_session(&mut self, token: &str) -> Option<String> {
        let index = self.sessions.iter().position(|one| one.has_current(token))?;
        let device_id = self.sessions.swap_remove(index).permission.device_id;
        let is_in_use = device_id == EXISTING_DEVICE_ID
            || self.sessions.iter().any(|one| one.permission.device_id == device_id);
        (!is_in_use).then_some(device_id)
    }

    pub fn end_sessions_of(&mut self, device_id: &str) {
        self.is_existing_signed_in &= device_id != EXISTING_DEVICE_ID;
        self.sessions.retain(|one| one.permission.device_id != device_id);
    }

    fn is_existing(&self, token: &str) -> bool {
        self.is_existing_signed_in && token == self.existing
    }

    /// Files a session under a new access token, and gives the token endpoint's reply.
    fn open(
        &mut self,
        permission: Permission,
        refresh_token: String,
        spent: Option<(String, Instant)>,
    ) -> Value {
        let access_token = new_token("mat");
        let reply = json!({
            "access_token": access_token,
            "refresh_token": refresh_token,
            "token_type": "Bearer",
            "expires_in": self.access_lifetime.as_secs(),
            "scope": permission.scope,
        });
        self.issued.push(access_token.clone());
        let access_expires = Instant::now() + self.access_lifetime;
        self.sessions.push(Session {
            permission,
            access_token,
            access_expires,
            refresh_token,
            spent,
        });
        reply
    }
}

pub(super) fn unknown_token() -> Refusal {
    Refusal::matrix(401, "M_UNKNOWN_TOKEN", "The token is not active").with("soft_logout", false)
}

fn new_token(prefix: &str) -> String {
    format!("{prefix}_{}", random_id::<36>())
}
