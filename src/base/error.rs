//! The one public error type.

use crate::base::stage::Stage;

pub(crate) type Result<T, E = LoginError> = std::result::Result<T, E>;

/// Why a call failed. There is one case for each screen that an app would show next.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error, uniffi::Error)]
#[error("{}", self.info().sentence_and_host())]
#[uniffi::export(Display)]
#[allow(missing_docs, reason = "`info` means the same in every case")]
pub enum LoginError {
    /// The app or the person gave something unusable, such as malformed secrets or a bad server name.
    InvalidInput { info: Box<ErrorInfo> },
    /// What was scanned is not a login code. Keep scanning.
    NotALoginCode { info: Box<ErrorInfo>, problem: CodeProblem },
    /// Both devices are new, or both are already signed in.
    SameRole { info: Box<ErrorInfo> },
    /// The server or the other device lacks something. Offer another way to sign in.
    Unsupported { info: Box<ErrorInfo>, missing: Vec<Feature> },
    /// The scanned code has expired or was withdrawn. Ask for a new one.
    CodeNoLongerValid { info: Box<ErrorInfo> },
    /// Another device scanned the code first. Tell the person to cancel on the device that shows it.
    CodeAlreadyUsed { info: Box<ErrorInfo> },
    /// The check code was mistyped, or the connection is to someone else's device.
    WrongCheckCode { info: Box<ErrorInfo> },
    /// A message was forged, altered or replayed.
    Insecure { info: Box<ErrorInfo> },
    /// A URL was not used because it is not HTTPS, has credentials in it, or would leak a token.
    UnsafeUrl { info: Box<ErrorInfo> },
    /// The person denied consent in the browser.
    Declined { info: Box<ErrorInfo> },
    /// This app's own callback refused the server, the account or the login.
    Refused { info: Box<ErrorInfo> },
    /// The login was cancelled on this device.
    Cancelled { info: Box<ErrorInfo> },
    /// The other device said that its user cancelled.
    CancelledByOtherDevice { info: Box<ErrorInfo> },
    /// The rendezvous was ended early, which is how the other device stops when it is not its turn to write.
    ClosedByOtherDevice { info: Box<ErrorInfo> },
    /// Nobody scanned the code in time. Start a new login to show a new one.
    ExpiredBeforeScan { info: Box<ErrorInfo> },
    /// The code was scanned, but the server's time for the whole login ran out.
    ExpiredAfterScan { info: Box<ErrorInfo> },
    /// Consent was not given in the browser in time.
    AuthorizationExpired { info: Box<ErrorInfo> },
    /// The account already has a device with the new device's ID.
    DeviceIdInUse { info: Box<ErrorInfo> },
    /// The new device did not appear in the account, so it was sent no secrets.
    DeviceNotFound { info: Box<ErrorInfo> },
    /// The other device reported a failure that has no case of its own.
    OtherDeviceFailed { info: Box<ErrorInfo> },
    /// One device sent a message that the other could not use at that point.
    UnexpectedMessage { info: Box<ErrorInfo> },
    /// The secrets that arrived are not this account's. The new device's token is revoked.
    SecretsMismatch { info: Box<ErrorInfo> },
    /// A token was refused. From `valid_access_token`, that means that the device is signed out.
    Unauthorized { info: Box<ErrorInfo> },
    /// The reply that held the token was lost. The account may list a device to remove.
    TokenLost { info: Box<ErrorInfo> },
    /// A host could not be reached, in spite of retries.
    Network { info: Box<ErrorInfo>, problem: NetworkProblem },
    /// A host's certificate is not trusted, or TLS could not be set up.
    Tls { info: Box<ErrorInfo> },
    /// A server answered with an error, or with something unusable.
    Server { info: Box<ErrorInfo> },
    /// A proxy in front of the server breaks the login. Its administrator can mend that.
    Misconfigured { info: Box<ErrorInfo>, problem: ProxyProblem },
    /// One of the app's callbacks threw, or its transport has a bug. That cancels the login.
    CallbackFailed { info: Box<ErrorInfo> },
}

/// What every error tells. It holds no token, key or rendezvous URL.
#[derive(Clone, Debug, PartialEq, Eq, uniffi::Record)]
#[non_exhaustive]
pub struct ErrorInfo {
    /// What happened, in English.
    pub sentence: String,
    /// How far the login had come.
    pub stage: Stage,
    /// The host at fault, with its port unless that is the default.
    #[uniffi(default)]
    pub host: Option<String>,
    /// The HTTP status that the host answered.
    #[uniffi(default)]
    pub http_status: Option<i32>,
    /// The other device's homeserver, as a name or a URL, to fill in for another way of signing in.
    #[uniffi(default)]
    pub homeserver_hint: Option<String>,
    /// A fixed word that narrows the case down, such as `certificate_expired`. More may be added.
    #[uniffi(default)]
    pub reason: Option<String>,
    /// By this Kotlin and Swift find what a callback threw, which they give as the error's `cause`.
    #[uniffi(default)]
    pub thrown_id: Option<i64>,
    /// A device that may still be signed in to the account. Have the person remove it.
    #[uniffi(default)]
    pub stray_device_id: Option<String>,
}

/// What a scan is, when it is not a login code.
#[derive(Clone, Copy, Debug, PartialEq, Eq, uniffi::Enum)]
pub enum CodeProblem {
    /// A code for verifying a device or a user.
    VerificationCode,
    /// A link to a web page.
    WebLink,
    /// A login code in the JSON format of older clients.
    OlderVersion,
    /// A Matrix code of a later version than this library knows.
    LaterVersion,
    /// A login code whose end is missing.
    CutShort,
    /// A login code that went through a string API. Read the scanner's bytes instead.
    MangledAsText,
    /// A login code with an unusable field.
    Damaged,
    /// Anything else.
    Unrelated,
}

/// A piece that a login needs from the server.
#[derive(Clone, Copy, Debug, PartialEq, Eq, uniffi::Enum)]
pub enum Feature {
    /// The OAuth 2.0 API.
    OauthApi,
    /// The device authorization grant.
    DeviceGrant,
    /// Dynamic client registration.
    ClientRegistration,
    /// A rendezvous API.
    Rendezvous,
    /// Leave for this device to create a rendezvous. It can still scan the other's code.
    RendezvousPermission,
}

/// How the network failed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, uniffi::Enum)]
pub enum NetworkProblem {
    /// No connection could be made, or it broke.
    Unreachable,
    /// The host did not answer.
    TimedOut,
    /// A reply was lost that the login cannot go on without.
    ReplyLost,
}

/// What a proxy does wrong.
#[derive(Clone, Copy, Debug, PartialEq, Eq, uniffi::Enum)]
pub enum ProxyProblem {
    /// It does not pass rendezvous requests to the homeserver.
    RendezvousNotRouted,
    /// It removes the `ETag` header.
    EtagRemoved,
    /// It changes the `ETag` header beyond repair.
    EtagAltered,
}

/// `error!(Case, "Sentence.")` or `error!(Case { field: value }, "Sentence.")`.
macro_rules! error {
    ($case:ident $({ $($field:ident $(: $value:expr)?),* })?, $sentence:expr) => {
        $crate::base::error::LoginError::$case {
            info: $crate::base::error::ErrorInfo::new(&$sentence),
            $($($field $(: $value)?),*)?
        }
    };
}
pub(crate) use error;

macro_rules! info_of {
    ($error:expr) => {
        info_of!($error;
            InvalidInput NotALoginCode SameRole Unsupported CodeNoLongerValid CodeAlreadyUsed
            WrongCheckCode Insecure UnsafeUrl Declined Refused Cancelled CancelledByOtherDevice
            ClosedByOtherDevice ExpiredBeforeScan ExpiredAfterScan AuthorizationExpired
            DeviceIdInUse DeviceNotFound OtherDeviceFailed UnexpectedMessage SecretsMismatch
            Unauthorized TokenLost Network Tls Server Misconfigured CallbackFailed)
    };
    ($error:expr; $($case:ident)*) => {
        match $error {
            $(LoginError::$case { info, .. })|* => info,
        }
    };
}

impl ErrorInfo {
    /// One with only a sentence, as for an app's own tests.
    pub fn new(sentence: &str) -> Box<Self> {
        Box::new(Self {
            sentence: sentence.to_owned(),
            stage: Stage::Preparing,
            host: None,
            http_status: None,
            homeserver_hint: None,
            reason: None,
            thrown_id: None,
            stray_device_id: None,
        })
    }

    fn sentence_and_host(&self) -> String {
        match &self.host {
            Some(host) => format!("{} (Host: {host})", self.sentence),
            None => self.sentence.clone(),
        }
    }
}

impl LoginError {
    /// The sentence, the stage and the host, whatever the case.
    pub fn info(&self) -> &ErrorInfo {
        info_of!(self)
    }

    pub(crate) fn info_mut(&mut self) -> &mut ErrorInfo {
        info_of!(self)
    }

    pub(crate) fn at_host(mut self, host: String) -> Self {
        self.info_mut().host = Some(host);
        self
    }

    pub(crate) fn at_stage(mut self, stage: Stage) -> Self {
        self.info_mut().stage = stage;
        self
    }

    pub(crate) fn because(mut self, reason: &str) -> Self {
        self.info_mut().reason = Some(reason.to_owned());
        self
    }

    pub(crate) fn and_sentence(mut self, more: &str) -> Self {
        self.info_mut().sentence.extend([" ", more]);
        self
    }

    /// Names the device that may be left, or takes that warning back.
    pub(crate) fn with_stray_device(mut self, device_id: Option<String>) -> Self {
        const WARNING: &str = " The account may list a new device that can be removed.";
        let info = self.info_mut();
        info.sentence = info.sentence.replace(WARNING, "");
        info.sentence.extend(device_id.is_some().then_some(WARNING));
        info.stray_device_id = device_id;
        self
    }

    pub(crate) fn unsupported(feature: Feature) -> Self {
        let sentence = match feature {
            Feature::OauthApi => "The server does not offer the OAuth 2.0 API.",
            Feature::DeviceGrant => "The server does not offer the device authorization grant.",
            Feature::ClientRegistration => "The server does not let this app register as a client.",
            Feature::Rendezvous => "The server does not offer a rendezvous API for QR login.",
            Feature::RendezvousPermission => {
                "The server does not let this device create a rendezvous. \
                 Show the code on the other device instead."
            }
        };
        error!(Unsupported { missing: vec![feature] }, sentence)
    }
}
