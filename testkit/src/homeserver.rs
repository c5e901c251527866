//! The homeserver as Kotlin and Swift see it.

use std::sync::{Mutex, PoisonError};

use crate::{
    config::{AccountState, ServerConfig},
    error::TestKitError,
    listener::{self, Endpoint, Running},
    scripted::{device::ScriptedDevice, plot::ScriptedEnding},
    server::Server,
};

/// A homeserver with one account, on a free port of 127.0.0.1. It runs until stopped or released.
#[derive(uniffi::Object)]
pub struct TestHomeserver {
    endpoint: Endpoint,
    running: Mutex<Option<Running>>,
}

impl TestHomeserver {
    /// The server behind the port, which also has the logs of requests and tokens.
    pub fn server(&self) -> &Server {
        &self.endpoint.server
    }
}

#[uniffi::export]
impl TestHomeserver {
    /// Starts a homeserver on a thread of its own. It is listening when this returns.
    #[uniffi::constructor(default(config))]
    pub fn start(config: ServerConfig) -> Result<Self, TestKitError> {
        let (endpoint, running) =
            listener::start(config).map_err(|cause| TestKitError::Start(cause.to_string()))?;
        Ok(Self { endpoint, running: Mutex::new(Some(running)) })
    }

    /// Closes the port and every connection, and ends the scripted devices.
    pub fn stop(&self) {
        let running = self.running.lock().unwrap_or_else(PoisonError::into_inner).take();
        drop(running);
    }

    /// A scripted device that is signed in to the account, for an app that is the new device.
    pub fn existing_device(&self, ending: ScriptedEnding) -> ScriptedDevice {
        ScriptedDevice::existing_device(self.server(), &self.endpoint.runtime, ending)
    }

    /// A scripted device that wants to sign in, for an app that is the existing device.
    pub fn new_device(&self, ending: ScriptedEnding) -> ScriptedDevice {
        ScriptedDevice::new_device(self.server(), &self.endpoint.runtime, ending)
    }

    /// A scripted existing device that lets the app sign in, and then sends no secrets.
    pub fn existing_device_withholding_secrets(&self) -> ScriptedDevice {
        ScriptedDevice::existing_device_withholding_secrets(self.server(), &self.endpoint.runtime)
    }

    /// A scripted new device that signs in. The app cannot tell whether its secrets then arrive.
    pub fn new_device_losing_secrets(&self) -> ScriptedDevice {
        ScriptedDevice::new_device_losing_secrets(self.server(), &self.endpoint.runtime)
    }

    /// The certificate that a client must trust, if the server was started with `tls`.
    pub fn ca_certificate_pem(&self) -> Option<String> {
        self.endpoint.ca_certificate_pem.clone()
    }

    /// Where the server is, without a trailing slash.
    pub fn base_url(&self) -> String {
        self.server().base_url()
    }

    /// The server's name: its host and port.
    pub fn server_name(&self) -> String {
        self.server().server_name()
    }

    /// The user ID of its one account.
    pub fn user_id(&self) -> String {
        self.server().user_id()
    }

    /// The ID of the account's existing device.
    pub fn device_id(&self) -> String {
        self.server().device_id()
    }

    /// The existing device's current access token.
    pub fn access_token(&self) -> String {
        self.server().access_token()
    }

    /// The account's current secrets, in the JSON of matrix-sdk-crypto's secrets bundle.
    pub fn secrets_json(&self) -> String {
        self.server().secrets_json()
    }

    /// The key of the account's secret storage, as a client shows it.
    pub fn recovery_key(&self) -> String {
        self.server().recovery_key()
    }

    /// The passphrase that gives the same key.
    pub fn recovery_passphrase(&self) -> String {
        self.server().recovery_passphrase()
    }

    /// Takes a secret such as `m.cross_signing.master` out of secret storage.
    pub fn remove_stored_secret(&self, name: &str) {
        self.server().remove_stored_secret(name);
    }

    /// Consents to a login, given its verification URL or its user code. A URL with no code in it
    /// stands for the newest pending grant.
    pub fn approve(&self, uri: &str) -> Result<(), TestKitError> {
        self.server().approve(uri)
    }

    /// Refuses a login, given what `approve` takes.
    pub fn deny(&self, uri: &str) -> Result<(), TestKitError> {
        self.server().deny(uri)
    }

    /// Lets the time for consent run out, given what `approve` takes.
    pub fn expire_grant(&self, uri: &str) -> Result<(), TestKitError> {
        self.server().expire_grant(uri)
    }

    /// Adds a device to the account, so that its ID is taken.
    pub fn add_device(&self, device_id: &str) {
        self.server().add_device(device_id);
    }

    /// Makes the server refuse the existing device's token, and gives that device a fresh one.
    pub fn expire_access_token(&self) {
        self.server().expire_access_token();
    }

    /// Ends the lifetime of a device's access tokens now. Its refresh token still works.
    pub fn expire_access_tokens_of(&self, device_id: &str) {
        self.server().expire_access_tokens_of(device_id);
    }

    /// Locks or unlocks the account. Its devices and tokens stay.
    pub fn set_account_state(&self, state: AccountState) {
        self.server().set_account_state(state);
    }

    /// Signs a device out, as the person can on their account page: it and its tokens are gone.
    pub fn sign_out(&self, device_id: &str) {
        self.server().sign_out(device_id);
    }

    /// Uploads new self-signed keys for a device, as its SDK would. Gives their Ed25519 key.
    pub fn upload_device_keys(&self, device_id: &str) -> String {
        self.server().upload_device_keys(device_id)
    }

    /// Plays an earlier device with this ID, which was cross-signed and then removed. Synapse serves
    /// its signature with the ID's next keys.
    pub fn remove_cross_signed_device(&self, device_id: &str) {
        self.server().remove_cross_signed_device(device_id);
    }

    /// Starts a new key backup. Secrets from before have a stale backup key.
    pub fn rotate_backup(&self) {
        self.server().rotate_backup();
    }

    /// Makes new cross-signing keys. Secrets from before no longer match the account.
    pub fn reset_cross_signing(&self) {
        self.server().reset_cross_signing();
    }

    /// The account's device IDs, sorted.
    pub fn device_ids(&self) -> Vec<String> {
        self.server().device_ids()
    }

    /// The name that the server gave a device when it signed in.
    pub fn device_name(&self, device_id: &str) -> Option<String> {
        self.server().device_name(device_id)
    }

    /// Whether the device has uploaded keys that it and the self-signing key have validly signed.
    pub fn is_cross_signed(&self, device_id: &str) -> bool {
        self.server().is_cross_signed(device_id)
    }

    /// Whether the server would accept this access or refresh token now.
    pub fn is_token_active(&self, token: &str) -> bool {
        self.server().is_token_active(token)
    }

    /// The number of rendezvous sessions that are neither deleted nor expired.
    pub fn open_rendezvous_count(&self) -> u32 {
        self.server().open_rendezvous_count()
    }
}
