//! What a login asks of the app: one interface for the device's role, and one for its side.
//!
//! Each call takes one record, so that it can grow.

use std::{fmt, sync::Arc, time::Duration};

use async_trait::async_trait;

use crate::{ClientMetadata, QrCode};

/// What a callback throws to cancel the login. Any other exception does the same.
#[derive(Clone, Copy, Debug, PartialEq, Eq, uniffi::Error)]
#[uniffi::export(Display)]
pub enum CallbackError {
    /// It carries no text, since an app's own error may hold a secret.
    Failed,
}

impl fmt::Display for CallbackError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("A callback of the app failed.")
    }
}

impl std::error::Error for CallbackError {}

impl From<uniffi::UnexpectedUniFFICallbackError> for CallbackError {
    fn from(_: uniffi::UnexpectedUniFFICallbackError) -> Self {
        Self::Failed
    }
}

/// The screen of the device that shows the code. A call still running when the login ends is cancelled.
#[uniffi::export(foreign)]
#[async_trait]
pub trait ShowingScreen: Send + Sync {
    /// Show the QR code. The login does not wait for this to return.
    async fn show_qr_code(&self, prompt: QrCodePrompt) -> Result<(), CallbackError>;

    /// Hide the QR code, and return what the person types: the two digits on the other device.
    async fn ask_check_code(&self, request: CheckCodeRequest) -> Result<String, CallbackError>;
}

/// The screen of the device that scanned the code. A call still running when the login ends is cancelled.
#[uniffi::export(foreign)]
#[async_trait]
pub trait ScanningScreen: Send + Sync {
    /// Show the check code until the next stage. The login does not wait for this to return.
    async fn show_check_code(&self, prompt: CheckCodePrompt) -> Result<(), CallbackError>;
}

/// The app on the device that signs in. A call still running when the login ends is cancelled.
#[uniffi::export(foreign)]
#[async_trait]
pub trait NewDevice: Send + Sync {
    /// Say which OAuth client the app is on this homeserver, or refuse the server.
    async fn choose_client(&self, request: ClientRequest) -> Result<ClientChoice, CallbackError>;

    /// Show the code that the consent page may ask for. The login does not wait for this to return.
    async fn show_user_code(&self, prompt: UserCodePrompt) -> Result<(), CallbackError>;

    /// Return whether this is the account that the person expects. If not, its token is revoked.
    async fn confirm_account(&self, account: AccountConfirmation) -> Result<bool, CallbackError>;

    /// Return the device's self-signed `device_keys` JSON, or nothing if the app uploads its own keys.
    async fn device_keys(
        &self,
        request: DeviceKeysRequest,
    ) -> Result<Option<String>, CallbackError>;
}

/// The app on the device that is signed in. A call still running when the login ends is cancelled.
#[uniffi::export(foreign)]
#[async_trait]
pub trait ExistingDevice: Send + Sync {
    /// Return a current access token. Only the account's homeserver sees it.
    async fn access_token(&self, request: TokenRequest) -> Result<String, CallbackError>;

    /// Return whether to let the new device in. This is the last gate before the keys can leave:
    /// ask for the owner's biometrics or passcode.
    async fn approve_login(&self, login: LoginApproval) -> Result<bool, CallbackError>;

    /// Open the consent page in a system browser. The login does not wait for this to return.
    async fn open_url(&self, request: OpenUrlRequest) -> Result<(), CallbackError>;
}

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
    /// Whether it offers dynamic client registration.
    pub can_register: bool,
}

/// The app's answer to a homeserver.
#[derive(Clone, Debug, PartialEq, Eq, uniffi::Enum)]
pub enum ClientChoice {
    /// Use an ID that the server already knows.
    Known {
        /// A static client ID, or one kept from an earlier registration.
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
