//! The records that the callbacks take and give. Every text in them is safe to show as it is.

use std::{sync::Arc, time::Duration};

use crate::{base::stage::Stage, oauth::client_metadata::ClientMetadata, qr::code::QrCode};

/// A QR code to show.
#[derive(Clone, Debug, uniffi::Record)]
#[non_exhaustive]
pub struct QrCodePrompt {
    /// The code.
    pub code: Arc<QrCode>,
    /// The time left for the whole login, not only for the scan.
    pub time_left: Duration,
}

/// A request for the check code.
#[derive(Clone, Debug, PartialEq, Eq, uniffi::Record)]
#[non_exhaustive]
pub struct CheckCodeRequest {
    /// The last answer was not two digits, and did not count as the one guess.
    pub last_was_not_two_digits: bool,
}

/// A check code to show.
#[derive(Clone, Debug, PartialEq, Eq, uniffi::Record)]
#[non_exhaustive]
pub struct CheckCodePrompt {
    /// Two ASCII digits, of which the first may be zero.
    pub code: String,
}

/// The server that the new device is about to sign in to.
#[derive(Clone, Debug, PartialEq, Eq, uniffi::Record)]
#[non_exhaustive]
pub struct ClientRequest {
    /// The homeserver's base URL.
    pub homeserver_url: String,
    /// Its OAuth issuer, by which static client IDs are usually kept.
    pub issuer: String,
    /// Whether it offers dynamic client registration. If not, answer `Known` or `Refuse`.
    pub can_register: bool,
}

/// The app's answer to a homeserver.
#[derive(Clone, Debug, PartialEq, Eq, uniffi::Enum)]
#[allow(clippy::large_enum_variant, reason = "callers construct it, so a box would break them")]
pub enum ClientChoice {
    /// Use an ID that the server already knows.
    Known {
        /// A static ID from the server's administrator. Never one from an earlier registration,
        /// which a server may have deleted since.
        client_id: String,
    },
    /// Register a new client.
    Register {
        /// How the app presents itself.
        metadata: ClientMetadata,
    },
    /// Do not sign in to this server.
    Refuse,
}

/// A user code to show.
#[derive(Clone, Debug, PartialEq, Eq, uniffi::Record)]
#[non_exhaustive]
pub struct UserCodePrompt {
    /// The code that the person types or compares on the consent page.
    pub code: String,
}

/// The account that the new device has been signed in to.
#[derive(Clone, Debug, PartialEq, Eq, uniffi::Record)]
#[non_exhaustive]
pub struct AccountConfirmation {
    /// The user ID, as the homeserver tells it.
    pub user_id: String,
    /// The homeserver's base URL.
    pub homeserver_url: String,
    /// Its host, with any port, to show beside the user ID.
    #[uniffi(default)]
    pub homeserver_host: String,
    /// Whether the server name in the user ID leads to this homeserver. Any server can claim any
    /// ID, so warn if it does not. It is also false if that name's site did not answer.
    #[uniffi(default)]
    pub user_id_is_on_homeserver: bool,
}

/// Whose keys are needed.
#[derive(Clone, Debug, PartialEq, Eq, uniffi::Record)]
#[non_exhaustive]
pub struct DeviceKeysRequest {
    /// The user ID that the keys must name.
    pub user_id: String,
    /// The device ID that the keys must name.
    pub device_id: String,
}

/// A request for an access token.
#[derive(Clone, Debug, PartialEq, Eq, uniffi::Record)]
#[non_exhaustive]
pub struct TokenRequest {
    /// The homeserver refused the last token: refresh it.
    pub last_was_refused: bool,
}

/// A login that awaits the existing device's approval.
#[derive(Clone, Debug, PartialEq, Eq, uniffi::Record)]
#[non_exhaustive]
pub struct LoginApproval {
    /// The ID that the new device chose. The account has no such device yet.
    pub device_id: String,
    /// The consent page that the new device wants opened.
    pub url: String,
    /// Whether that page is on the host of the account's OAuth issuer. If not, warn or refuse.
    pub url_is_on_issuer_host: bool,
}

/// A page to open.
#[derive(Clone, Debug, PartialEq, Eq, uniffi::Record)]
#[non_exhaustive]
pub struct OpenUrlRequest {
    /// The URL that was approved.
    pub url: String,
}

/// One step forward.
#[derive(Clone, Debug, PartialEq, Eq, uniffi::Record)]
#[non_exhaustive]
pub struct LoginProgress {
    /// The stage just entered.
    pub stage: Stage,
}

/// How the login stands while it waits for a person, or for the other device.
#[derive(Clone, Debug, Default, PartialEq, Eq, uniffi::Record)]
#[non_exhaustive]
pub struct Waiting {
    /// When the time for this step runs out, in milliseconds since 1970 on this device's clock.
    #[uniffi(default)]
    pub deadline_ms: Option<i64>,
    /// The devices have lost touch. The person can still sign in, and then needs their recovery
    /// key. Say so, and offer to start again.
    #[uniffi(default)]
    pub secrets_cannot_come: bool,
    /// The secrets are overdue. Say so, and offer `continue_without_secrets`.
    #[uniffi(default)]
    pub other_device_is_silent: bool,
}
