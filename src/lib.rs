//! Sign in a new Matrix device by QR code (MSC4108 and MSC4388).
//!
//! One device shows a code and the other scans it. They set up an encrypted channel, the new device
//! gets an OAuth token and the account's end-to-end encryption secrets, and it ends up
//! cross-signed. The library owns the protocol and stores nothing. The app owns the camera, the
//! screens, the browser, its Olm account and its storage.
//!
//! Neither the network nor the rendezvous server is trusted, and someone else may see the code. The
//! showing device acts on no message until the person has typed the check code. The existing device
//! sends the secrets only after the app has approved and the homeserver lists the new device.
//!
//! Start with [`NewDeviceLogin`] or [`ExistingDeviceLogin`]:
//!
//! ```no_run
//! # use std::sync::Arc;
//! use matrix_qr_login::{LoginOptions, LoginResult, NewDeviceLogin, QrCode};
//! # use matrix_qr_login::{LoginError, NewDevice, ScanningScreen};
//! # async fn sign_in(
//! #     scanned: Vec<u8>, device: Arc<dyn NewDevice>, screen: Arc<dyn ScanningScreen>,
//! # ) -> Result<(), LoginError> {
//! let code = QrCode::from_scan(scanned)?;
//! let login = NewDeviceLogin::new(device, LoginOptions::default());
//! if let LoginResult::Verified { session, .. } = login.scan(code, screen).await? {
//!     println!("signed in as {}", session.user_id());
//! }
//! # Ok(()) }
//! ```
//!
//! Inside a tokio runtime, which needs its time and I/O drivers, a login runs there. Anywhere else
//! it runs on one background thread that all logins share.

#![deny(unreachable_pub, missing_debug_implementations)]
#![deny(clippy::expect_used, clippy::indexing_slicing, clippy::panic, clippy::unwrap_used)]

mod channel;
mod encoding;
mod error;
mod homeserver;
mod http;
#[cfg(any(test, fuzzing))]
#[doc(hidden)]
pub mod invariants;
mod log;
mod login;
mod options;
mod qr;
mod rendezvous;
mod runtime;
mod secrets;
mod signing;
mod stage;
mod support;

/// Put this on each `impl` of the callback traits.
pub use async_trait::async_trait;

pub use crate::{
    error::{CodeProblem, ErrorInfo, Feature, LoginError, NetworkProblem, ProxyProblem},
    homeserver::ClientMetadata,
    http::{HttpRequest, HttpResponse, HttpTransport, TransportError},
    login::{
        Account, AccountConfirmation, BackupStatus, CallbackError, CheckCodePrompt,
        CheckCodeRequest, ClientChoice, ClientRequest, DeviceKeysRequest, ExistingDevice,
        ExistingDeviceLogin, LinkResult, LoginApproval, LoginResult, NewDevice, NewDeviceLogin,
        OpenUrlRequest, QrCodePrompt, ScanningScreen, Session, ShowingScreen, TokenRequest,
        UserCodePrompt,
    },
    options::{LoginOptions, ProtocolVersion},
    qr::{QrCode, Role},
    secrets::{BackupKey, Secrets},
    stage::{LoginProgress, ProgressListener, Stage},
    support::{DirectionSupport, Support, check_support},
};

uniffi::setup_scaffolding!();
