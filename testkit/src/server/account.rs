//! The one account: its devices and keys, and the endpoints that serve them.

use std::collections::BTreeMap;

use percent_encoding::percent_decode_str;
use serde_json::{Map, Value, json};

use super::{
    identity::{Backup, CrossSigning},
    site::Site,
    wire::{Answer, Refusal, Request, json_object, ok},
};
use crate::signing::is_signed_by;

pub(super) const EXISTING_DEVICE_ID: &str = "EXISTINGDEVICE";
const CROSS_SIGNING_KEYS: [&str; 3] = ["master_key", "self_signing_key", "user_signing_key"];

pub(super) struct Account {
    user_id: String,
    /// The keys that each device has uploaded, as JSON text, which is far smaller than a `Value`.
    pub devices: BTreeMap<String, Option<String>>,
    pub cross_signing: CrossSigning,
    backup: Option<Backup>,
}

impl Account {
    pub fn new(site: &Site) -> Self {
        Self {
            user_id: site.user_id.clone(),
            devices: BTreeMap::from([(EXISTING_DEVICE_ID.to_owned(), None)]),
            cross_signing: CrossSigning::new(),
            backup: site.config.key_backup.then(|| Backup::new(1)),
        }
    }

    pub fn add_device(&mut self, device_id: &str) {
        self.devices.entry(device_id.to_owned()).or_default();
    }

    pub fn rotate_backup(&mut self) {
        let last_version = self.backup.as_ref().map_or(0, |backup| backup.version);
        self.backup = Some(Backup::new(last_version + 1));
    }

    pub fn secrets(&self) -> Value {
        let mut bundle = json!({ "cross_signing": self.cross_signing.secrets() });
        if let Some(backup) = &self.backup {
            bundle["backup"] = backup.secrets();
        }
        bundle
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

    /// Answers `caller`, a signed-in device, for a path below `/_matrix/client/v3/`.
    pub fn serve(
        &mut self,
        caller: Result<String, Refusal>,
        path: &str,
        request: &Request,
    ) -> Answer {
        let segments: Vec<&str> = path.split('/').collect();
        // An endpoint that does not exist says so before it asks for a token.
        match (request.method().as_str(), segments.as_slice()) {
            ("GET", ["account", "whoami"]) => {
                ok(json!({ "user_id": self.user_id, "device_id": caller?, "is_guest": false }))
            }
            ("GET", ["devices"]) => caller.and_then(|_| self.list_devices()),
            ("GET", ["devices", id]) => caller.and_then(|_| self.get_device(id)),
            ("GET", ["room_keys", "version"]) => caller.and_then(|_| self.get_backup()),
            ("POST", ["keys", "query"]) => caller.and_then(|_| self.query_keys(&body(request)?)),
            ("POST", ["keys", "upload"]) => self.upload_keys(caller?, &body(request)?),
            ("POST", ["keys", "device_signing", "upload"]) => {
                caller.and_then(|_| self.upload_cross_signing(&body(request)?))
            }
            _ => Err(Refusal::unknown_path()),
        }
    }

    fn list_devices(&self) -> Answer {
        let devices: Vec<Value> = self.devices.keys().map(|id| self.describe(id)).collect();
        ok(json!({ "devices": devices }))
    }

    fn get_device(&self, encoded_id: &str) -> Answer {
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
            "display_name": null,
            "last_seen_ip": null,
            "last_seen_ts": null,
        })
    }

    fn get_backup(&self) -> Answer {
        let backup = self.backup.as_ref().ok_or_else(Refusal::not_found)?;
        ok(backup.published())
    }

    fn device_keys(&self, device_id: &str) -> Option<Value> {
        serde_json::from_str(self.devices.get(device_id)?.as_ref()?).ok()
    }

    fn query_keys(&mut self, query: &Value) -> Answer {
        let mut found = json!({
            "device_keys": {},
            "failures": {},
            "master_keys": {},
            "self_signing_keys": {},
            "user_signing_keys": {},
        });
        let Some(wanted) = query["device_keys"][&self.user_id].as_array() else {
            return ok(found);
        };
        let is_wanted = |id: &&String| wanted.is_empty() || wanted.iter().any(|one| one == *id);
        let with_keys = |id: &String| {
            let mut keys = self.device_keys(id)?;
            keys["unsigned"] = json!({});
            Some((id.clone(), keys))
        };
        let devices = self.devices.keys().filter(is_wanted).filter_map(with_keys);
        found["device_keys"][&self.user_id] = Map::from_iter(devices).into();
        let published = self.cross_signing.published(&self.user_id);
        for name in CROSS_SIGNING_KEYS {
            found[format!("{name}s")][&self.user_id] = published[name].clone();
        }
        ok(found)
    }

    fn upload_keys(&mut self, device_id: String, upload: &Value) -> Answer {
        if let Some(keys) = upload.get("device_keys") {
            let is_callers = keys["user_id"] == self.user_id && keys["device_id"] == device_id;
            let is_whole = keys["algorithms"].is_array()
                && keys["keys"].is_object()
                && keys["signatures"].is_object();
            if !is_callers || !is_whole {
                let rule = "These are not whole keys of the device that sent them";
                return Err(Refusal::matrix(400, "M_BAD_JSON", rule));
            }
            self.devices.insert(device_id, Some(keys.to_string()));
        }
        ok(json!({ "one_time_key_counts": { "signed_curve25519": 0 } }))
    }

    fn upload_cross_signing(&mut self, upload: &Value) -> Answer {
        let published = self.cross_signing.published(&self.user_id);
        let master = upload.get("master_key").unwrap_or(&published["master_key"]);
        let mut subkeys = CROSS_SIGNING_KEYS[1..].iter().filter_map(|name| upload.get(name));
        if !subkeys.all(|key| is_signed_by(key, &self.user_id, master)) {
            let rule = "The master key has not signed the others";
            return Err(Refusal::matrix(400, "M_INVALID_SIGNATURE", rule));
        }
        for name in CROSS_SIGNING_KEYS {
            if let Some(key) = upload.get(name) {
                published[name] = key.clone();
            }
        }
        ok(json!({}))
    }
}

fn body(request: &Request) -> Result<Value, Refusal> {
    json_object(request).ok_or_else(|| Refusal::matrix(400, "M_NOT_JSON", "Not a JSON object"))
}
