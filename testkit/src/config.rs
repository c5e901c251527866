//! What a test can choose about its homeserver.

/// What the homeserver offers. The defaults let every kind of login succeed.
#[derive(Clone, Debug, PartialEq, Eq, uniffi::Record)]
#[non_exhaustive]
pub struct ServerConfig {
    /// Serve the MSC4108 rendezvous.
    #[uniffi(default = true)]
    pub msc4108: bool,
    /// Serve the MSC4388 rendezvous.
    #[uniffi(default = true)]
    pub msc4388: bool,
    /// Let only a signed-in device create an MSC4388 rendezvous: Synapse's `authenticated` mode.
    #[uniffi(default = false)]
    pub msc4388_needs_token: bool,
    /// How long a rendezvous lasts. Unset, it is 60 s for MSC4108 and 120 s for MSC4388.
    #[uniffi(default = None)]
    pub rendezvous_lifetime_seconds: Option<u32>,
    /// The base URL of another server, to which a 307 sends those who create an MSC4108 rendezvous.
    #[uniffi(default = None)]
    pub redirect_rendezvous_to: Option<String>,
    /// Serve the OAuth API.
    #[uniffi(default = true)]
    pub oauth: bool,
    /// Offer the device authorization grant.
    #[uniffi(default = true)]
    pub device_grant: bool,
    /// Let clients register themselves.
    #[uniffi(default = true)]
    pub registration: bool,
    /// A client ID that works without registration.
    #[uniffi(default = None)]
    pub static_client_id: Option<String>,
    /// Also give a verification URL with the user code in it. By default MAS does not.
    #[uniffi(default = true)]
    pub verification_uri_complete: bool,
    /// How long a new device must wait between requests for its token. MAS asks for 5 s.
    #[uniffi(default = 0)]
    pub polling_interval_seconds: u32,
    /// How long the person has to consent.
    #[uniffi(default = 1200)]
    pub grant_lifetime_seconds: u32,
    /// Give the account a key backup.
    #[uniffi(default = true)]
    pub key_backup: bool,
    /// Serve HTTPS, with a certificate from a new test CA.
    #[uniffi(default = false)]
    pub tls: bool,
    /// Answer in the manner of another server. Unset, it is Synapse with MAS.
    #[uniffi(default = None)]
    pub dialect: Option<ServerDialect>,
    /// Serve the OAuth metadata at its stable path as well as at MSC2965's.
    #[uniffi(default = true)]
    pub stable_auth_metadata: bool,
    /// Take MSC4388 writes at `…/{id}/{txnId}`, where a repeat gets the recorded reply.
    #[uniffi(default = true)]
    pub msc4388_put_with_transaction_id: bool,
    /// Take MSC4388 writes at `…/{id}`.
    #[uniffi(default = true)]
    pub msc4388_put_without_transaction_id: bool,
    /// Register only a client that has a redirect URI and could use the authorization code grant.
    #[uniffi(default = false)]
    pub registration_needs_redirect_uri: bool,
    /// Register only a client that sends this bearer token.
    #[uniffi(default = None)]
    pub initial_access_token: Option<String>,
    /// Register only a client whose redirect URIs are all on these hosts. Empty allows any.
    #[uniffi(default = [])]
    pub allowed_redirect_hosts: Vec<String>,
    /// How long an access token from the token endpoint lasts. Unset, it is MAS's 300 s.
    #[uniffi(default = None)]
    pub access_token_lifetime_seconds: Option<u32>,
    /// Serve `/logout`, which Synapse with MAS does not.
    #[uniffi(default = true)]
    pub logout: bool,
    /// Drop the signatures in a `/keys/upload` of device keys that the server already has.
    #[uniffi(default = false)]
    pub ignores_repeated_key_upload: bool,
    /// Give the account secret storage, which holds its first secrets.
    #[uniffi(default = true)]
    pub secret_storage: bool,
    /// Publish the account's cross-signing keys.
    #[uniffi(default = true)]
    pub cross_signing: bool,
}

/// A server whose fixed habits differ from those of Synapse with MAS.
///
/// A dialect decides the rules for client metadata, the form of OAuth replies, a new device's name,
/// and what a spent refresh token can do.
#[derive(Clone, Copy, Debug, PartialEq, Eq, uniffi::Enum)]
pub enum ServerDialect {
    /// Tuwunel 1.9.
    Tuwunel,
    /// Continuwuity 26.8.
    Continuwuity,
    /// An OAuth server that strays from RFC 8628 in all the well-known ways at once.
    LaxOauth,
}

/// What an administrator has done to the account. No lock stops a refresh or a revocation.
#[derive(Clone, Copy, Debug, PartialEq, Eq, uniffi::Enum)]
pub enum AccountState {
    /// Nothing.
    Active,
    /// The homeserver answers `M_USER_LOCKED` to all but `/logout`, as Tuwunel and Continuwuity do.
    Locked,
    /// The homeserver calls every token unknown, as Synapse does for a user who is locked in MAS.
    LockedInMas,
}

impl ServerConfig {
    /// These settings with some changed: `ServerConfig::default().with(|config| config.tls = true)`.
    #[must_use]
    pub fn with(mut self, change: impl FnOnce(&mut Self)) -> Self {
        change(&mut self);
        self
    }
}

impl Default for ServerConfig {
    fn default() -> Self {
        Self {
            msc4108: true,
            msc4388: true,
            msc4388_needs_token: false,
            rendezvous_lifetime_seconds: None,
            redirect_rendezvous_to: None,
            oauth: true,
            device_grant: true,
            registration: true,
            static_client_id: None,
            verification_uri_complete: true,
            polling_interval_seconds: 0,
            grant_lifetime_seconds: 1200,
            key_backup: true,
            tls: false,
            dialect: None,
            stable_auth_metadata: true,
            msc4388_put_with_transaction_id: true,
            msc4388_put_without_transaction_id: true,
            registration_needs_redirect_uri: false,
            initial_access_token: None,
            allowed_redirect_hosts: Vec::new(),
            access_token_lifetime_seconds: None,
            logout: true,
            ignores_repeated_key_upload: false,
            secret_storage: true,
            cross_signing: true,
        }
    }
}
