//! What a login asks of the app: one interface for the device's role, and one for its side.
//!
//! Each call takes one record, so that it can grow.

use async_trait::async_trait;

use crate::{
    app::prompts::{
        AccountConfirmation, CheckCodePrompt, CheckCodeRequest, ClientChoice, ClientRequest,
        DeviceKeysRequest, LoginApproval, LoginProgress, OpenUrlRequest, QrCodePrompt,
        TokenRequest, UserCodePrompt, Waiting,
    },
    base::callback::CallbackError,
};

/// The screen of the device that shows the code. A call still running when the login ends is cancelled.
#[uniffi::export(foreign)]
#[async_trait]
pub trait ShowingScreen: Send + Sync {
    /// Show the QR code, in place of any earlier one. The login does not wait for this to return.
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
    /// Show the homeserver's host beside the user ID, and warn if the two do not belong together.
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

    /// Return whether to let the new device in. No other gate proves that the owner is present:
    /// ask for their biometrics or passcode.
    async fn approve_login(&self, login: LoginApproval) -> Result<bool, CallbackError>;

    /// Open the consent page in a system browser. The login does not wait for this to return.
    async fn open_url(&self, request: OpenUrlRequest) -> Result<(), CallbackError>;
}

/// Hears of each stage, in order. It never holds up the protocol.
#[uniffi::export(foreign)]
#[async_trait]
pub trait ProgressListener: Send + Sync {
    /// Called again only after it has returned.
    async fn on_progress(&self, progress: LoginProgress) -> Result<(), CallbackError>;
}

/// Hears of the user code as soon as it is safe to show. It never holds up the protocol.
///
/// Some clients open the consent page, which asks for this code, before they tell the new device.
#[uniffi::export(foreign)]
#[async_trait]
pub trait UserCodeListener: Send + Sync {
    /// Show the code. On a device that scanned, show it beside the check code, not in its place.
    async fn on_user_code(&self, prompt: UserCodePrompt) -> Result<(), CallbackError>;
}

/// Hears how long the person has. It never holds up the protocol.
#[uniffi::export(foreign)]
#[async_trait]
pub trait WaitListener: Send + Sync {
    /// Show this until the next call, which comes only after this one has returned.
    async fn on_wait(&self, waiting: Waiting) -> Result<(), CallbackError>;
}
