//! The endpoints below `/keys/`.

use serde_json::{Map, Value, json};

use super::{
    account::Account,
    site::Site,
    wire::{Answer, Refusal, ok},
};
use crate::signing::{canonical, is_signed_by};

const CROSS_SIGNING_KEYS: [&str; 3] = ["master_key", "self_signing_key", "user_signing_key"];

pub(super) fn query(account: &mut Account, query: &Value) -> Answer {
    let mut found = json!({
        "device_keys": {},
        "failures": {},
        "master_keys": {},
        "self_signing_keys": {},
        "user_signing_keys": {},
    });
    let Some(wanted) = query["device_keys"][&account.user_id].as_array() else {
        return ok(found);
    };
    let is_wanted = |id: &&String| wanted.is_empty() || wanted.iter().any(|one| one == *id);
    let with_keys = |id: &String| {
        let mut keys = account.device_keys(id)?;
        keys["unsigned"] = json!({});
        Some((id.clone(), keys))
    };
    let devices = account.devices.keys().filter(is_wanted).filter_map(with_keys);
    found["device_keys"][&account.user_id] = Map::from_iter(devices).into();
    let published = account.cross_signing.published(&account.user_id);
    for name in CROSS_SIGNING_KEYS {
        if let Some(key) = published.get(name) {
            found[format!("{name}s")][&account.user_id] = key.clone();
        }
    }
    ok(found)
}

pub(super) fn upload(
    site: &Site,
    account: &mut Account,
    device_id: &str,
    upload: &Value,
) -> Answer {
    if let Some(keys) = upload.get("device_keys") {
        let is_callers = keys["user_id"] == account.user_id && keys["device_id"] == device_id;
        let is_whole = keys["algorithms"].is_array()
            && keys["keys"].is_object()
            && keys["signatures"].is_object();
        if !is_callers || !is_whole {
            let rule = "These are not whole keys of the device that sent them";
            return Err(Refusal::matrix(400, "M_BAD_JSON", rule));
        }
        let is_repeat =
            account.device_keys(device_id).is_some_and(|old| old["keys"] == keys["keys"]);
        if !(is_repeat && site.config.ignores_repeated_key_upload) {
            account.store_device_keys(device_id, keys);
        }
    }
    ok(json!({ "one_time_key_counts": { "signed_curve25519": 0 } }))
}

pub(super) fn upload_cross_signing(account: &mut Account, upload: &Value) -> Answer {
    let published = account.cross_signing.published(&account.user_id);
    let master = upload.get("master_key").unwrap_or(&published["master_key"]);
    let mut subkeys = CROSS_SIGNING_KEYS[1..].iter().filter_map(|name| upload.get(name));
    if !subkeys.all(|key| is_signed_by(key, &account.user_id, master)) {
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

/// As in Synapse, a signature that is refused is listed in a reply whose status is 200.
pub(super) fn upload_signatures(account: &mut Account, upload: &Value) -> Answer {
    let mut failures = json!({});
    for (user_id, signed_keys) in fields(upload)? {
        for (name, signed) in fields(signed_keys)? {
            fields(signed)?;
            let stored = if *user_id == account.user_id {
                add_signatures(account, name, signed)
            } else {
                Err(Failure::UnknownKey)
            };
            if let Err(failure) = stored {
                failures[user_id][name] = failure.describe();
            }
        }
    }
    ok(json!({ "failures": failures }))
}

fn fields(object: &Value) -> Result<&Map<String, Value>, Refusal> {
    object.as_object().ok_or_else(|| Refusal::matrix(400, "M_INVALID_PARAM", "Not an object"))
}

enum Failure {
    UnknownKey,
    DifferentKey,
    InvalidSignature,
}

impl Failure {
    fn describe(&self) -> Value {
        let (status, errcode, message) = match self {
            Self::UnknownKey => (404, "M_NOT_FOUND", "The server has no such key"),
            Self::DifferentKey => (400, "M_UNKNOWN", "This is not the key that the server has"),
            Self::InvalidSignature => (400, "M_INVALID_SIGNATURE", "The signature is not valid"),
        };
        json!({ "status": status, "errcode": errcode, "message": message })
    }
}

/// The self-signing key may sign a device, and a device may sign the master key.
fn add_signatures(account: &mut Account, name: &str, signed: &Value) -> Result<(), Failure> {
    let user_id = account.user_id.clone();
    let published = account.cross_signing.published(&user_id).clone();
    if published["master_key"]["keys"][format!("ed25519:{name}")].is_string() {
        let devices: Vec<Value> =
            account.devices.keys().filter_map(|id| account.device_keys(id)).collect();
        let master = &mut account.cross_signing.published(&user_id)["master_key"];
        return copy_signatures(signed, master, &user_id, &devices);
    }
    let mut keys = account.device_keys(name).ok_or(Failure::UnknownKey)?;
    copy_signatures(signed, &mut keys, &user_id, &[published["self_signing_key"].clone()])?;
    account.store_signatures(name, &keys);
    Ok(())
}

/// Copies the valid signatures of `signers`, of which there must be one.
fn copy_signatures(
    signed: &Value,
    stored: &mut Value,
    user_id: &str,
    signers: &[Value],
) -> Result<(), Failure> {
    if canonical(signed) != canonical(stored) {
        return Err(Failure::DifferentKey);
    }
    let mut kept = stored["signatures"][user_id].as_object().cloned().unwrap_or_default();
    let mut outcome = Err(Failure::InvalidSignature);
    for (key_id, key) in signers.iter().filter_map(|signer| signer["keys"].as_object()).flatten() {
        if is_signed_by(signed, user_id, &json!({ "keys": { key_id: key } })) {
            kept.insert(key_id.clone(), signed["signatures"][user_id][key_id].clone());
            outcome = Ok(());
        }
    }
    outcome.map(|()| stored["signatures"][user_id] = kept.into())
}
