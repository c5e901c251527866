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
//! Most apps want [`QrLogin`], which says what to show on each screen. An app with a flow of its own
//! gives callbacks to [`NewDeviceLogin`] or [`ExistingDeviceLogin`]:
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

// From the bottom layer to the top. None imports a later one.
mod base;

mod address;

mod http;
mod keys;
mod qr;

mod homeserver;
mod rendezvous;

mod channel;
mod oauth;

mod app;

mod recovery;
mod session;

mod login;

mod screen;

#[cfg(any(test, fuzzing))]
#[doc(hidden)]
pub mod invariants;

/// Put this on each `impl` of the callback traits.
pub use async_trait::async_trait;

pub use crate::{
    address::slot::ProtocolVersion,
    app::{
        account::Account,
        callbacks::{
            ExistingDevice, NewDevice, ProgressListener, ScanningScreen, ShowingScreen,
            UserCodeListener, WaitListener,
        },
        options::LoginOptions,
        prompts::{
            AccountConfirmation, CheckCodePrompt, CheckCodeRequest, ClientChoice, ClientRequest,
            DeviceKeysRequest, LoginApproval, LoginProgress, OpenUrlRequest, QrCodePrompt,
            TokenRequest, UserCodePrompt, Waiting,
        },
    },
    base::{
        callback::CallbackError,
        error::{CodeProblem, ErrorInfo, Feature, LoginError, NetworkProblem, ProxyProblem},
        stage::Stage,
    },
    http::{
        client::has_built_in_client,
        transport::{CertificateProblem, HttpRequest, HttpResponse, HttpTransport, TransportError},
    },
    keys::{backup_key::BackupKey, secrets::Secrets},
    login::{
        handles::{ExistingDeviceLogin, NewDeviceLogin},
        results::{BackupStatus, LinkResult, LoginResult},
        support::{DirectionSupport, Support, check_support},
    },
    oauth::client_metadata::ClientMetadata,
    qr::{code::QrCode, payload::Role},
    recovery::recover::recover_secrets,
    screen::{
        qr_login::QrLogin,
        setup::{AccessTokenSource, DeviceKeysSource, SignInHandler, SignInSetup},
        state::{CodesToShow, ScreenState, ScreenUpdate},
    },
    session::{
        handle::Session,
        store::{SessionStore, SharedSessionStore},
    },
};

uniffi::setup_scaffolding!();
