//! What an app may set, beyond its callbacks.

use std::{fmt, sync::Arc};

use crate::{HttpTransport, ProgressListener};

/// The rendezvous API, cipher and code format of a login.
#[derive(Clone, Copy, Debug, PartialEq, Eq, uniffi::Enum)]
pub enum ProtocolVersion {
    /// The version that deployed clients read.
    Msc4108,
    /// Its successor, still a draft.
    Msc4388,
}

/// Settings for a login or a support check. The defaults suit most apps.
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
