//! The seven messages of a login, and the errors that they stand for.

use serde_json::Value;

use crate::{
    address::{server::normalised_server, slot::ProtocolVersion},
    base::{
        encoding::{Fields, Json, object},
        error::{Feature, LoginError, Result, error},
        text::{is_one_ascii_word, printable_code},
    },
    oauth::token_poll::{authorization_expired, declined},
};

const DEVICE_GRANT: &str = "device_authorization_grant";
const USER_CANCELLED: &str = "user_cancelled";
const CANNOT_OPEN: &str = "unable_to_open_verification_uri";
const MAX_DEVICE_ID_BYTES: usize = 255;
/// More would not fit in the slot twice. The person then types the user code.
const MAX_REPEATED_URI_BYTES: usize = 1200;

pub(crate) enum Message {
    Protocols {
        device_grant: bool,
        homeserver: Option<String>,
    },
    /// Absent for a protocol other than the device grant.
    Protocol(Option<LoginRequest>),
    ProtocolAccepted,
    Success,
    Declined,
    Failure {
        reason: String,
        homeserver: Option<String>,
    },
    /// The secrets bundle.
    Secrets(Json),
}

pub(crate) struct LoginRequest {
    pub(crate) device_id: String,
    pub(crate) verification_uri: String,
    pub(crate) verification_uri_complete: Option<String>,
}

impl LoginRequest {
    fn parse(message: &Value) -> Option<Self> {
        // The ID is shown to the person. No OAuth scope can hold other characters anyway.
        let is_usable = |id: &&str| {
            is_one_ascii_word(id) && !matches!(*id, "." | "..") && id.len() <= MAX_DEVICE_ID_BYTES
        };
        let nested = message.field(DEVICE_GRANT);
        let uris = if nested.is_object() { nested } else { message };
        let uri = |name| uris.text(name).map(str::to_owned);
        Some(Self {
            device_id: message.text("device_id").filter(is_usable)?.to_owned(),
            verification_uri: uri("verification_uri")?,
            verification_uri_complete: uri("verification_uri_complete")
                .filter(|uri| !uri.is_empty()),
        })
    }

    /// On MSC4388 the URIs stand twice: matrix-js-sdk reads them only beside `protocol`, and this
    /// library's first releases only under the grant's name.
    fn encode(self, version: ProtocolVersion) -> Value {
        let fits = |complete: &String| {
            version == ProtocolVersion::Msc4108
                || complete.len() + self.verification_uri.len() <= MAX_REPEATED_URI_BYTES
        };
        let complete = self.verification_uri_complete.filter(fits);
        let uris = [
            ("verification_uri", Value::from(self.verification_uri)),
            ("verification_uri_complete", complete.into()),
        ];
        let mut message = match version {
            ProtocolVersion::Msc4108 => object([]),
            ProtocolVersion::Msc4388 => object(uris.clone()),
        };
        if let Some(fields) = message.as_object_mut() {
            fields.insert("protocol".to_owned(), DEVICE_GRANT.into());
            fields.insert(DEVICE_GRANT.to_owned(), object(uris));
            fields.insert("device_id".to_owned(), self.device_id.into());
        }
        message
    }
}

impl Message {
    /// Ignores unknown fields.
    pub(crate) fn decode(plaintext: &[u8]) -> Result<Self> {
        let json = Json::parse_object(plaintext);
        let homeserver =
            json.text("base_url").or_else(|| json.text("homeserver")).map(str::to_owned);
        Ok(match json.text("type") {
            Some("m.login.protocols") => {
                Self::Protocols { device_grant: json.lists("protocols", DEVICE_GRANT), homeserver }
            }
            Some("m.login.protocol") if json.text("protocol") != Some(DEVICE_GRANT) => {
                Self::Protocol(None)
            }
            Some("m.login.protocol") => {
                Self::Protocol(Some(LoginRequest::parse(&json).ok_or_else(unexpected)?))
            }
            Some("m.login.protocol_accepted") => Self::ProtocolAccepted,
            Some("m.login.success") => Self::Success,
            Some("m.login.declined") => Self::Declined,
            Some("m.login.failure") => Self::Failure {
                reason: json.text("reason").unwrap_or_default().to_owned(),
                homeserver,
            },
            Some("m.login.secrets") => Self::Secrets(json),
            _ => return Err(unexpected()),
        })
    }

    pub(crate) fn encode(self, version: ProtocolVersion) -> Json {
        let (kind, mut json) = match self {
            Self::Protocols { device_grant, homeserver } => {
                let protocols = Vec::from_iter(device_grant.then_some(DEVICE_GRANT));
                let field =
                    if version == ProtocolVersion::Msc4388 { "base_url" } else { "homeserver" };
                (
                    "m.login.protocols",
                    Json(object([("protocols", protocols.into()), (field, homeserver.into())])),
                )
            }
            Self::Protocol(request) => {
                let fields = request.map(|request| request.encode(version));
                ("m.login.protocol", Json(fields.unwrap_or_else(|| object([]))))
            }
            Self::ProtocolAccepted => ("m.login.protocol_accepted", Json(object([]))),
            Self::Success => ("m.login.success", Json(object([]))),
            Self::Declined => ("m.login.declined", Json(object([]))),
            Self::Failure { reason, homeserver } => (
                "m.login.failure",
                Json(object([("reason", reason.into()), ("homeserver", homeserver.into())])),
            ),
            Self::Secrets(bundle) => ("m.login.secrets", bundle),
        };
        if let Some(fields) = json.0.as_object_mut() {
            fields.insert("type".to_owned(), kind.into());
        }
        json
    }

    /// Turns a message that ends the login into its error.
    pub(crate) fn or_error(self) -> Result<Self> {
        match self {
            Self::Declined => Err(declined()),
            Self::Failure { reason, homeserver } => {
                let mut error = peer_failure(&reason);
                error.info_mut().homeserver_hint =
                    homeserver.as_deref().and_then(normalised_server);
                Err(error)
            }
            message => Ok(message),
        }
    }

    /// What tells the other device of our error, if the protocol has a message for it. With the
    /// existing device's `homeserver`, a new one can sign in another way.
    pub(super) fn reporting(error: &LoginError, homeserver: Option<String>) -> Option<Self> {
        let reason = match error {
            LoginError::Declined { .. } => return Some(Self::Declined),
            LoginError::Cancelled { .. }
            | LoginError::Refused { .. }
            | LoginError::CallbackFailed { .. } => USER_CANCELLED,
            LoginError::AuthorizationExpired { .. } => "authorization_expired",
            LoginError::DeviceIdInUse { .. } => "device_already_exists",
            LoginError::DeviceNotFound { .. } => "device_not_found",
            LoginError::UnexpectedMessage { .. } => "unexpected_message_received",
            LoginError::Unsupported { .. } => "unsupported_protocol",
            _ => return None,
        };
        Some(Self::Failure { reason: reason.to_owned(), homeserver })
    }

    pub(super) fn cannot_open_consent_page(homeserver: Option<String>) -> Self {
        Self::Failure { reason: CANNOT_OPEN.to_owned(), homeserver }
    }

    pub(crate) fn is_cancellation(&self) -> bool {
        matches!(self, Self::Failure { reason, .. } if reason == USER_CANCELLED)
    }
}

fn peer_failure(reason: &str) -> LoginError {
    match reason {
        USER_CANCELLED => {
            error!(CancelledByOtherDevice, "The login was cancelled on the other device.")
        }
        "authorization_expired" => authorization_expired(),
        "device_already_exists" => {
            error!(DeviceIdInUse, "The account already has a device with this device's ID.")
        }
        "device_not_found" => {
            error!(DeviceNotFound, "The other device did not find this one in its account.")
        }
        "unexpected_message_received" => {
            error!(UnexpectedMessage, "The other device could not use a message from this one.")
        }
        "unsupported_protocol" => no_common_protocol(),
        CANNOT_OPEN => {
            error!(OtherDeviceFailed, "The other device could not open the consent page.")
                .because("consent_page_not_opened")
        }
        _ => match printable_code(reason) {
            Some(reason) => {
                error!(OtherDeviceFailed, format!("The other device failed ({reason})."))
            }
            None => error!(OtherDeviceFailed, "The other device failed."),
        },
    }
}

pub(super) fn no_common_protocol() -> LoginError {
    let sentence = "The other device or its server cannot use the device authorization grant.";
    error!(Unsupported { missing: vec![Feature::DeviceGrant] }, sentence)
}

pub(super) fn unexpected() -> LoginError {
    error!(UnexpectedMessage, "The other device sent a message that is malformed or out of order.")
}
