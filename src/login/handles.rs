//! The objects through which an app starts, cancels and awaits a login.

use std::{fmt, sync::Arc};

use crate::{
    app::{
        account::Account,
        callbacks::{ExistingDevice, NewDevice, ScanningScreen, ShowingScreen},
        options::LoginOptions,
    },
    base::error::LoginError,
    keys::secrets::Secrets,
    login::{
        controls::Controls,
        driver::Driver,
        existing_device::ExistingDeviceFlow,
        new_device::NewDeviceFlow,
        pairing::connect::Side,
        results::{LinkResult, LoginResult},
    },
    qr::code::QrCode,
};

/// Signs this device in. Use it once, with `show` or `scan`.
#[derive(uniffi::Object)]
pub struct NewDeviceLogin(Driver<NewDeviceFlow>);

#[uniffi::export]
impl NewDeviceLogin {
    /// Does no I/O.
    #[uniffi::constructor(default(options))]
    pub fn new(device: Arc<dyn NewDevice>, options: LoginOptions) -> Arc<Self> {
        Arc::new(Self(Driver::new(NewDeviceFlow::new(device), options)))
    }

    /// Shows a code for the existing device to scan.
    ///
    /// The devices meet on `server`: a name, a base URL or a user ID. The account may be on another.
    pub async fn show(
        &self,
        server: String,
        screen: Arc<dyn ShowingScreen>,
    ) -> Result<LoginResult, LoginError> {
        self.0.execute(Side::Show { server: Some(server), screen }).await
    }

    /// Signs in with a code that the existing device shows.
    pub async fn scan(
        &self,
        code: Arc<QrCode>,
        screen: Arc<dyn ScanningScreen>,
    ) -> Result<LoginResult, LoginError> {
        self.0.execute(Side::Scan { code, screen }).await
    }

    /// Ends the login at once, from any thread, also before its start. The other device is told,
    /// and a token is revoked. Cancelling the call that runs the login does the same.
    pub fn cancel(&self) {
        self.0.controls.cancel();
    }

    /// In `TransferringSecrets`: stops waiting for them, which gives `SignedInWithoutSecrets`.
    pub fn continue_without_secrets(&self) {
        self.0.controls.continue_without_secrets();
    }

    /// Waits until the login has ended and cleaned up, which takes at most six seconds more.
    pub async fn wait_for_cleanup(&self) {
        self.0.controls.wait_for_cleanup().await;
    }

    /// The device that this login may have left in the account. After `wait_for_cleanup` this is
    /// final, whereas an error names one that is still being signed out.
    pub fn stray_device_id(&self) -> Option<String> {
        self.0.controls.traces().stray_device_id
    }

    /// The stages, methods, hosts and statuses so far, for a bug report. It holds nothing secret.
    pub fn log(&self) -> String {
        self.0.controls.log.to_string()
    }
}

/// Signs another device in to this device's account. Use it once, with `show` or `scan`.
#[derive(uniffi::Object)]
pub struct ExistingDeviceLogin(Driver<ExistingDeviceFlow>);

#[uniffi::export]
impl ExistingDeviceLogin {
    /// Does no I/O.
    #[uniffi::constructor(default(options))]
    pub fn new(
        account: Account,
        secrets: Arc<Secrets>,
        device: Arc<dyn ExistingDevice>,
        options: LoginOptions,
    ) -> Arc<Self> {
        Arc::new(Self(Driver::new(ExistingDeviceFlow::new(account, secrets, device), options)))
    }

    /// Shows a code for the new device to scan.
    pub async fn show(&self, screen: Arc<dyn ShowingScreen>) -> Result<LinkResult, LoginError> {
        self.0.execute(Side::Show { server: None, screen }).await
    }

    /// Signs in the new device that shows this code. Warn the person first never to scan a stranger's.
    pub async fn scan(
        &self,
        code: Arc<QrCode>,
        screen: Arc<dyn ScanningScreen>,
    ) -> Result<LinkResult, LoginError> {
        self.0.execute(Side::Scan { code, screen }).await
    }

    /// Ends the login at once, from any thread, also before its start. The other device is told, and
    /// no sending of secrets starts. Cancelling the call that runs the login does the same.
    pub fn cancel(&self) {
        self.0.controls.cancel();
    }

    /// Waits until the login has ended and cleaned up, which takes at most six seconds more.
    pub async fn wait_for_cleanup(&self) {
        self.0.controls.wait_for_cleanup().await;
    }

    /// The device that this login may have left in the account. After `wait_for_cleanup` this is
    /// final, whereas an error names one that is still being signed out.
    pub fn stray_device_id(&self) -> Option<String> {
        self.0.controls.traces().stray_device_id
    }

    /// The stages, methods, hosts and statuses so far, for a bug report. It holds nothing secret.
    pub fn log(&self) -> String {
        self.0.controls.log.to_string()
    }
}

impl NewDeviceLogin {
    pub(crate) fn controls(&self) -> Arc<Controls> {
        Arc::clone(&self.0.controls)
    }
}

impl ExistingDeviceLogin {
    pub(crate) fn controls(&self) -> Arc<Controls> {
        Arc::clone(&self.0.controls)
    }
}

impl fmt::Debug for NewDeviceLogin {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("NewDeviceLogin").finish_non_exhaustive()
    }
}

impl fmt::Debug for ExistingDeviceLogin {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("ExistingDeviceLogin").finish_non_exhaustive()
    }
}
