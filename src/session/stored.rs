//! The stored form of a session. `docs/sessions.md` describes it, and every version must keep opening.

use std::time::{Duration, SystemTime, UNIX_EPOCH};

use serde_json::Value;
use sha2::{Digest, Sha256};
use zeroize::Zeroizing;

use crate::{
    address::url::parse_url,
    base::{
        encoding::{Fields, Json, object},
        error::{Result, error},
    },
    oauth::{
        client::OauthClient,
        tokens::{MAX_TOKEN_LIFETIME, Moment, Tokens},
    },
};

const MAGIC: &[u8] = b"matrix-qr-login-session";
const VERSION: u8 = 1;

/// What stays the same for as long as the session lasts.
pub(super) struct Identity {
    pub(super) client: OauthClient,
    pub(super) user_id: String,
    pub(super) device_id: String,
    pub(super) scope: String,
}

impl Identity {
    pub(super) fn is_device_of(&self, other: &Self) -> bool {
        (&self.client.issuer, &self.client.id, &self.user_id, &self.device_id)
            == (&other.client.issuer, &other.client.id, &other.user_id, &other.device_id)
    }
}

/// What a refresh replaces.
#[derive(Clone)]
pub(super) struct TokenSet {
    pub(super) tokens: Tokens,
    pub(super) previous_refresh_token: Option<Zeroizing<String>>,
}

impl TokenSet {
    pub(super) fn has_tokens_of(&self, other: &Self) -> bool {
        // A server may give the same tokens a new life.
        let issued_at = |set: &Self| milliseconds_since_1970(set.tokens.issued.on_wall_clock);
        (&self.tokens.access_token, &self.tokens.refresh_token, issued_at(self))
            == (&other.tokens.access_token, &other.tokens.refresh_token, issued_at(other))
    }
}

/// In a shared store: a process is refreshing or revoking these tokens, or was when it stopped.
#[derive(Clone, PartialEq, Eq)]
pub(super) struct Claim {
    pub(super) id: String,
    pub(super) renewed_at_ms: u64,
}

pub(super) struct Stored {
    pub(super) identity: Identity,
    pub(super) tokens: TokenSet,
    pub(super) claim: Option<Claim>,
}

pub(super) fn milliseconds_since_1970(time: SystemTime) -> u64 {
    milliseconds(time.duration_since(UNIX_EPOCH).unwrap_or_default())
}

fn milliseconds(time: Duration) -> u64 {
    time.as_millis().try_into().unwrap_or(u64::MAX)
}

pub(super) fn encode(identity: &Identity, set: &TokenSet, claim: Option<&Claim>) -> Vec<u8> {
    let (client, tokens) = (&identity.client, &set.tokens);
    let secret = |token: &Option<Zeroizing<String>>| token.as_deref().cloned().into();
    let fields = Json(object([
        ("homeserver_url", client.homeserver.as_str().into()),
        ("user_id", identity.user_id.as_str().into()),
        ("device_id", identity.device_id.as_str().into()),
        ("issuer", client.issuer.as_str().into()),
        ("client_id", client.id.as_str().into()),
        ("scope", identity.scope.as_str().into()),
        ("token_endpoint", client.token_endpoint.as_str().into()),
        ("revocation_endpoint", client.revocation_endpoint.as_ref().map(url::Url::as_str).into()),
        ("access_token", tokens.access_token.as_str().into()),
        ("refresh_token", secret(&tokens.refresh_token)),
        ("previous_refresh_token", secret(&set.previous_refresh_token)),
        ("issued_at_ms", milliseconds_since_1970(tokens.issued.on_wall_clock).into()),
        ("lifetime_ms", tokens.lifetime.map(milliseconds).into()),
        ("claim_id", claim.map(|claim| claim.id.as_str()).into()),
        ("claim_renewed_at_ms", claim.map(|claim| claim.renewed_at_ms).into()),
    ]));
    let content = Zeroizing::new([MAGIC, &[VERSION], &fields.to_bytes()].concat());
    [content.as_slice(), &Sha256::digest(&*content)].concat()
}

pub(super) fn decode(stored: &[u8]) -> Result<Stored> {
    // The version comes before the checksum, which a later version may not have.
    if stored.strip_prefix(MAGIC).and_then(<[u8]>::first).is_some_and(|version| *version > VERSION)
    {
        let sentence =
            "The stored session is from a later version of this library. Update the app.";
        return Err(error!(InvalidInput, sentence).because("stored_session_too_new"));
    }
    checked_fields(stored).and_then(|fields| read_fields(&fields)).ok_or_else(|| {
        let sentence = "The stored session is damaged, or is no stored session.";
        error!(InvalidInput, sentence).because("stored_session_damaged")
    })
}

fn checked_fields(stored: &[u8]) -> Option<Json> {
    let (content, checksum) = stored.split_last_chunk::<32>()?;
    let fields = content.strip_prefix(MAGIC)?.strip_prefix(&[VERSION])?;
    (Sha256::digest(content).as_slice() == checksum).then(|| Json::parse_object(fields))
}

fn read_fields(fields: &Value) -> Option<Stored> {
    let text = |name| fields.text(name).map(str::to_owned);
    let secret = |name| text(name).map(Zeroizing::new);
    let url = |name| fields.text(name).and_then(parse_url);
    let time = |name| fields.field(name).as_u64().map(Duration::from_millis);
    let client = OauthClient {
        id: text("client_id")?,
        homeserver: url("homeserver_url")?,
        issuer: text("issuer")?,
        token_endpoint: url("token_endpoint")?,
        revocation_endpoint: url("revocation_endpoint"),
    };
    let tokens = Tokens {
        access_token: secret("access_token")?,
        refresh_token: secret("refresh_token"),
        lifetime: time("lifetime_ms").map(|lifetime| lifetime.min(MAX_TOKEN_LIFETIME)),
        scope: None,
        issued: Moment::at(UNIX_EPOCH.checked_add(time("issued_at_ms")?)?),
        is_bearer: true,
    };
    let (user_id, device_id, scope) = (text("user_id")?, text("device_id")?, text("scope")?);
    let previous_refresh_token = secret("previous_refresh_token");
    let claim = text("claim_id").zip(fields.field("claim_renewed_at_ms").as_u64());
    Some(Stored {
        identity: Identity { client, user_id, device_id, scope },
        tokens: TokenSet { tokens, previous_refresh_token },
        claim: claim.map(|(id, renewed_at_ms)| Claim { id, renewed_at_ms }),
    })
}
