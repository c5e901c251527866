//! The homeserver, free of sockets.

mod account;
pub(crate) mod clients;
mod consent;
mod device_name;
mod dialect;
pub(crate) mod grants;
pub(crate) mod history;
mod identity;
pub(crate) mod ids;
mod keys;
mod lax;
mod metadata_rules;
mod msc4108;
mod msc4388;
mod oauth;
pub(crate) mod paths;
mod router;
mod scope;
mod secret_storage;
mod site;
mod slots;
mod state;
mod tokens;
pub(crate) mod wire;

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use self::{
    account::EXISTING_DEVICE_ID, grants::Decision, history::LoggedRequest, identity::CrossSigning,
    site::Site, state::State,
};
use crate::{
    config::{AccountState, ServerConfig},
    error::TestKitError,
    signing::device_keys,
};

/// A homeserver with one account, which answers requests that are handed to it.
///
/// It keeps time by [`tokio::time::Instant`], so it follows a paused clock. Clones share their state.
#[derive(Clone)]
pub struct Server {
    site: Arc<Site>,
    state: Arc<Mutex<State>>,
}

impl Server {
    /// A server that lives at `base_url`, which may have a path. `config.tls` means nothing here.
    ///
    /// # Panics
    ///
    /// If `base_url` is not an absolute URL.
    pub fn new(base_url: &str, config: ServerConfig) -> Self {
        let site = Site::new(base_url, config);
        let state = State::new(&site);
        Self { site: Arc::new(site), state: Arc::new(Mutex::new(state)) }
    }

    /// Answers a request by its path, whatever host it names.
    pub fn handle(&self, request: http::Request<Vec<u8>>) -> http::Response<Vec<u8>> {
        let mut state = self.state();
        let response = router::respond(&self.site, &mut state, &request);
        state.requests.push(LoggedRequest {
            method: request.method().clone(),
            path: request.uri().path().to_owned(),
            status: response.status().as_u16(),
            has_authorization: request.headers().contains_key(http::header::AUTHORIZATION),
        });
        response
    }

    /// The base URL, without a trailing slash.
    pub fn base_url(&self) -> String {
        self.site.base_url.clone()
    }

    /// The host and port of the base URL.
    pub fn server_name(&self) -> String {
        self.site.server_name.clone()
    }

    /// The account's user ID.
    pub fn user_id(&self) -> String {
        self.site.user_id.clone()
    }

    /// The ID of the device that is already signed in.
    pub fn device_id(&self) -> String {
        EXISTING_DEVICE_ID.to_owned()
    }

    /// That device's current access token.
    pub fn access_token(&self) -> String {
        self.state().tokens.existing.clone()
    }

    /// The account's current secrets, as the bundle that matrix-sdk-crypto imports and exports.
    pub fn secrets_json(&self) -> String {
        self.secrets().to_string()
    }

    /// The key of the account's secret storage, as a client shows it.
    pub fn recovery_key(&self) -> String {
        self.state().account.secret_storage.recovery_key()
    }

    /// The passphrase that gives the same key.
    pub fn recovery_passphrase(&self) -> String {
        self.state().account.secret_storage.passphrase.clone()
    }

    /// Takes a secret such as `m.cross_signing.master` out of secret storage.
    pub fn remove_stored_secret(&self, name: &str) {
        self.state().account.secret_storage.account_data().remove(name);
    }

    /// Consents, given a verification URL or a user code. A URL with no code in it stands for the
    /// newest pending grant.
    pub fn approve(&self, uri: &str) -> Result<(), TestKitError> {
        self.decide(uri, None, Decision::Approve)
    }

    /// Refuses consent. `uri` is as for [`Self::approve`].
    pub fn deny(&self, uri: &str) -> Result<(), TestKitError> {
        self.decide(uri, None, Decision::Deny)
    }

    /// Ends a pending grant's lifetime now. `uri` is as for [`Self::approve`].
    pub fn expire_grant(&self, uri: &str) -> Result<(), TestKitError> {
        self.decide(uri, None, Decision::Expire)
    }

    /// Gives the account another device, so that its ID is taken.
    pub fn add_device(&self, device_id: &str) {
        self.state().account.add_device(device_id, None);
    }

    /// Refuses the existing device's token from now on. [`Self::access_token`] gives a fresh one.
    pub fn expire_access_token(&self) {
        self.expire_access_tokens_of(EXISTING_DEVICE_ID);
    }

    /// Ends the lifetime of a device's access tokens now. Its refresh token still works.
    pub fn expire_access_tokens_of(&self, device_id: &str) {
        self.state().tokens.expire_access_of(device_id);
    }

    /// Locks or unlocks the account. Its devices and tokens stay.
    pub fn set_account_state(&self, state: AccountState) {
        self.state().account_state = state;
    }

    /// Removes a device from the account, and ends all its tokens.
    pub fn sign_out(&self, device_id: &str) {
        self.state().sign_out(device_id);
    }

    /// Uploads new self-signed keys for a device, as its SDK would, and gives their Ed25519 key in
    /// base64. A device that the account does not have is added.
    pub fn upload_device_keys(&self, device_id: &str) -> String {
        let keys = device_keys(&self.site.user_id, device_id);
        self.state().account.store_device_keys(device_id, &keys);
        keys["keys"][format!("ed25519:{device_id}")].as_str().unwrap_or_default().to_owned()
    }

    /// Plays an earlier device with this ID, which was cross-signed and then removed. Synapse serves
    /// its signature with the ID's next keys.
    pub fn remove_cross_signed_device(&self, device_id: &str) {
        self.upload_device_keys(device_id);
        self.state().account.cross_sign(device_id);
        self.sign_out(device_id);
    }

    /// Starts a new key backup, which makes the backup key in earlier secrets stale.
    pub fn rotate_backup(&self) {
        self.state().account.rotate_backup();
    }

    /// Replaces the cross-signing keys, so that earlier secrets no longer match the account.
    pub fn reset_cross_signing(&self) {
        self.state().account.cross_signing = CrossSigning::new();
    }

    /// The IDs of the account's devices, sorted.
    pub fn device_ids(&self) -> Vec<String> {
        self.state().account.devices.keys().cloned().collect()
    }

    /// The name that a device got with its first token. Other devices have none.
    pub fn device_name(&self, device_id: &str) -> Option<String> {
        self.state().account.devices.get(device_id)?.name.clone()
    }

    /// Whether the device's keys have valid signatures by itself and by the self-signing key.
    pub fn is_cross_signed(&self, device_id: &str) -> bool {
        self.state().account.is_cross_signed(device_id)
    }

    /// Whether an access or refresh token would be accepted now.
    pub fn is_token_active(&self, token: &str) -> bool {
        self.state().tokens.is_active(token)
    }

    /// The last 4,096 access tokens from the token endpoint, active or not, oldest first.
    pub fn issued_tokens(&self) -> Vec<String> {
        self.state().tokens.issued.entries()
    }

    /// How many rendezvous sessions are neither deleted nor expired.
    pub fn open_rendezvous_count(&self) -> u32 {
        let mut state = self.state();
        let count = state.msc4108.count() + state.msc4388.count();
        count.try_into().unwrap_or(u32::MAX)
    }

    /// The last 4,096 requests, oldest first. A scripted device's are left out.
    pub fn requests(&self) -> Vec<LoggedRequest> {
        self.state().requests.entries()
    }

    pub(crate) fn handle_unlogged(&self, request: &wire::Request) -> wire::Response {
        router::respond(&self.site, &mut self.state(), request)
    }

    pub(crate) fn config(&self) -> &ServerConfig {
        &self.site.config
    }

    pub(crate) fn secrets(&self) -> serde_json::Value {
        self.state().account.secrets()
    }

    pub(crate) fn decide(
        &self,
        uri: &str,
        device_id: Option<&str>,
        decision: Decision,
    ) -> Result<(), TestKitError> {
        self.state().grants.decide(uri, device_id, decision)
    }

    /// Lets a rendezvous take one more write. The write after it is lost, along with the session.
    pub(crate) fn lose_write_after_next(&self, rendezvous_id: &str) {
        let mut state = self.state();
        state.msc4108.lose_write_after_next(rendezvous_id);
        state.msc4388.lose_write_after_next(rendezvous_id);
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
