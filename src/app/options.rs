//! What an app may set, beyond its callbacks.

use std::{fmt, sync::Arc, time::Duration};

use crate::{
    address::slot::ProtocolVersion,
    app::callbacks::{ProgressListener, UserCodeListener, WaitListener},
    http::{settings::HttpSettings, transport::HttpTransport},
};

/// Settings for a login, a support check or a restored session. The defaults suit most apps.
#[derive(Clone, Default, uniffi::Record)]
#[uniffi::export(Display)]
#[non_exhaustive]
pub struct LoginOptions {
    /// Hears of each stage.
    #[uniffi(default)]
    pub progress: Option<Arc<dyn ProgressListener>>,
    /// The new device's ID: 10 to 255 characters that need no escaping in a URL path. Random if absent.
    #[uniffi(default)]
    pub device_id: Option<String>,
    /// The version of a code that this device shows. If absent, MSC4108 where the server has it and
    /// MSC4388 otherwise. A scanned code tells its own version.
    #[uniffi(default)]
    pub protocol_version: Option<ProtocolVersion>,
    /// A server name or URL for the rendezvous, for when the first server offers none. It never sees a token.
    #[uniffi(default)]
    pub fallback_rendezvous_server: Option<String>,
    /// Ask for the unstable scope names, the only ones that Matrix Authentication Service knew before 1.0.
    #[uniffi(default)]
    pub use_unstable_scopes: bool,
    /// Allow plain HTTP, and try it for a server name that does not answer over HTTPS. For development only.
    #[uniffi(default)]
    pub allow_plain_http: bool,
    /// Sends every request, in place of the built-in HTTPS client.
    #[uniffi(default)]
    pub transport: Option<Arc<dyn HttpTransport>>,
    /// PEM certificates that the built-in client trusts beside Mozilla's roots.
    #[uniffi(default)]
    pub extra_ca_certificates: Vec<String>,
    /// An HTTP or HTTPS proxy for the built-in client.
    #[uniffi(default)]
    pub proxy_url: Option<String>,
    /// The `User-Agent` of every request.
    #[uniffi(default)]
    pub user_agent: Option<String>,
    /// Such as `Pixel 8`, for the account's list of devices. On a phone it is filled in if absent.
    #[uniffi(default)]
    pub device_model: Option<String>,
    /// Such as `Android 15`, beside the model.
    #[uniffi(default)]
    pub device_system: Option<String>,
    /// Hears of the new device's user code, on a device that scanned sooner than `show_user_code`.
    #[uniffi(default)]
    pub user_code_listener: Option<Arc<dyn UserCodeListener>>,
    /// If set, a device that shows keeps replacing its code, so that a scan leaves most of the
    /// server's time for the login. It gives up after this long.
    #[uniffi(default)]
    pub renew_code_for: Option<Duration>,
    /// Hears of each deadline. With one, a new device also lets a slow person finish: it fetches the
    /// secrets while it asks about the account, and waits for consent for as long as the grant lasts.
    #[uniffi(default)]
    pub wait_listener: Option<Arc<dyn WaitListener>>,
}

impl LoginOptions {
    pub(crate) fn http_settings(&self) -> HttpSettings {
        HttpSettings {
            transport: self.transport.clone(),
            allow_plain_http: self.allow_plain_http,
            extra_ca_certificates: self.extra_ca_certificates.clone(),
            proxy_url: self.proxy_url.clone(),
            user_agent: self.user_agent.clone(),
            device_model: self.device_model.clone(),
            device_system: self.device_system.clone(),
        }
    }
}

// The proxy's URL is left out, as it may hold a password.
impl fmt::Debug for LoginOptions {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("LoginOptions")
            .field("device_id", &self.device_id)
            .field("protocol_version", &self.protocol_version)
            .field("allow_plain_http", &self.allow_plain_http)
            .finish_non_exhaustive()
    }
}

impl fmt::Display for LoginOptions {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Debug::fmt(self, f)
    }
}
