//! The one account: its devices, its cross-signing keys, its backup and its secret storage.

use std::collections::BTreeMap;

use percent_encoding::percent_decode_str;
use serde_json::{Map, Value, json};

use super::{
    identity::{Backup, CrossSigning},
    secret_storage::SecretStorage,
    site::Site,
    wire::{Answer, Refusal, ok},
};
use crate::{config::ServerDialect, signing::is_signed_by};

pub(super) const EXISTING_DEVICE_ID: &str = "EXISTINGDEVICE";

#[derive(Default)]
pub(super) struct Device {
    pub name: Option<String>,
    /// What it has uploaded, as JSON text, which is far smaller than a `Value`.
    keys: Option<String>,
}

pub(super) struct Account {
    pub user_id: String,
    pub devices: BTreeMap<String, Device>,
    pub cross_signing: CrossSigning,
    pub secret_storage: SecretStorage,
    backup: Option<Backup>,
    /// Synapse keeps uploaded signatures by device ID, apart from the keys, and never deletes or
    /// replaces one. `None` for a server that keeps them in the keys.
    lasting_signatures: Option<BTreeMap<String, Map<String, Value>>>,
}

impl Account {
    pub fn new(site: &Site) -> Self {
        let config = &site.config;
        let cross_signing =
            if config.cross_signing { CrossSigning::new() } else { CrossSigning::unpublished() };
        let backup = config.key_backup.then(|| Backup::new(1));
        let is_synapse = matches!(config.dialect, None | Some(ServerDialect::LaxOauth));
        Self {
            user_id: site.user_id.clone(),
            devices: BTreeMap::from([(EXISTING_DEVICE_ID.to_owned(), Device::default())]),
            secret_storage: SecretStorage::new(bundle(&cross_signing, backup.as_ref())),
            cross_signing,
            backup,
            lasting_signatures: is_synapse.then(BTreeMap::new),
        }
    }

    pub fn add_device(&mut self, device_id: &str, name: Option<String>) {
        self.devices.entry(device_id.to_owned()).or_insert(Device { name, keys: None });
    }

    pub fn device_keys(&self, device_id: &str) -> Option<Value> {
        let mut keys: Value =
            serde_json::from_str(self.devices.get(device_id)?.keys.as_ref()?).ok()?;
        let lasting = self.lasting_signatures.as_ref().and_then(|all| all.get(device_id));
        if let Some(signatures) =
            keys["signatures"].get_mut(&self.user_id).and_then(Value::as_object_mut)
        {
            signatures.extend(lasting.cloned().unwrap_or_default());
        }
        Some(keys)
    }

    /// Keeps the signatures that others have added to a device's keys.
    pub fn store_signatures(&mut self, device_id: &str, keys: &Value) {
        let Some(all) = &mut self.lasting_signatures else {
            return self.store_device_keys(device_id, keys);
        };
        let kept = all.entry(device_id.to_owned()).or_default();
        for (key_id, signature) in
            keys["signatures"][&self.user_id].as_object().into_iter().flatten()
        {
            if *key_id != format!("ed25519:{device_id}") {
                kept.entry(key_id).or_insert_with(|| signature.clone());
            }
        }
    }

    pub fn cross_sign(&mut self, device_id: &str) {
        if let Some(mut keys) = self.device_keys(device_id) {
            self.cross_signing.sign_device(&mut keys, &self.user_id);
            self.store_signatures(device_id, &keys);
        }
    }

    pub fn store_device_keys(&mut self, device_id: &str, keys: &Value) {
        self.devices.entry(device_id.to_owned()).or_default().keys = Some(keys.to_string());
    }

    pub fn rotate_backup(&mut self) {
        let last_version = self.backup.as_ref().map_or(0, |backup| backup.version);
        self.backup = Some(Backup::new(last_version + 1));
    }

    pub fn secrets(&self) -> Value {
        bundle(&self.cross_signing, self.backup.as_ref())
    }

    pub fn is_cross_signed(&mut self, device_id: &str) -> bool {
        let Some(keys) = self.device_keys(device_id) else {
            return false;
        };
        let user_id = &self.user_id;
        let published = self.cross_signing.published(user_id);
        let self_signing = &published["self_signing_key"];
        let own_key_id = format!("ed25519:{device_id}");
        let own_key = json!({ "keys": { &own_key_id: keys["keys"][&own_key_id] } });
        is_signed_by(&keys, user_id, &own_key)
            && is_signed_by(&keys, user_id, self_signing)
            && is_signed_by(self_signing, user_id, &published["master_key"])
    }

    pub fn whoami(&self, device_id: &str) -> Answer {
        ok(json!({ "user_id": self.user_id, "device_id": device_id, "is_guest": false }))
    }

    pub fn list_devices(&self) -> Answer {
        let devices: Vec<Value> = self.devices.keys().map(|id| self.describe(id)).collect();
        ok(json!({ "devices": devices }))
    }

    pub fn get_device(&self, encoded_id: &str) -> Answer {
        let device_id = percent_decode_str(encoded_id).decode_utf8_lossy();
        if !self.devices.contains_key(device_id.as_ref()) {
            return Err(Refusal::not_found());
        }
        ok(self.describe(&device_id))
    }

    fn describe(&self, device_id: &str) -> Value {
        json!({
            "user_id": self.user_id,
            "device_id": device_id,
            "display_name": self.devices[device_id].name,
            "last_seen_ip": null,
            "last_seen_ts": null,
        })
    }

    pub fn get_backup(&self) -> Answer {
        let backup = self.backup.as_ref().ok_or_else(Refusal::not_found)?;
        ok(backup.published())
    }

    pub fn get_account_data(&mut self, site: &Site, user_id: &str, kind: &str) -> Answer {
        let [user_id, kind] = [user_id, kind].map(|it| percent_decode_str(it).decode_utf8_lossy());
        if user_id != self.user_id {
            return Err(Refusal::forbidden("This is another user's account data"));
        }
        let item = self.secret_storage.account_data().get(kind.as_ref());
        ok(item.filter(|_| site.config.secret_storage).ok_or_else(Refusal::not_found)?.clone())
    }
}

fn bundle(cross_signing: &CrossSigning, backup: Option<&Backup>) -> Value {
    let mut bundle = json!({ "cross_signing": cross_signing.secrets() });
    if let Some(backup) = backup {
        bundle["backup"] = backup.secrets();
    }
    bundle
}
