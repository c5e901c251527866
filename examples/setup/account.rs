//! Gives an account the secrets that a real client would already have.

use std::{error::Error, sync::Arc};

use base64::{Engine, engine::general_purpose::STANDARD_NO_PAD as BASE64};
use ed25519_dalek::{Signer, SigningKey};
use matrix_qr_login::{Account, BackupKey, Secrets};
use serde_json::{Value, json};

type Result<T> = std::result::Result<T, Box<dyn Error>>;

const BACKUP_ALGORITHM: &str = "m.megolm_backup.v1.curve25519-aes-sha2";

pub struct Setup<'a> {
    pub account: &'a Account,
    pub access_token: &'a str,
    pub ca_certificates: &'a [String],
}

impl Setup<'_> {
    /// Makes cross-signing keys, and a key backup if asked, and uploads their public parts.
    pub async fn make_secrets(&self, with_backup: bool) -> Result<Arc<Secrets>> {
        let [master, self_signing, user_signing] =
            [random()?, random()?, random()?].map(|key| SigningKey::from_bytes(&key));
        let public = |key: &SigningKey, usage: &str| {
            let key = BASE64.encode(key.verifying_key());
            let keys = json!({ format!("ed25519:{key}"): key });
            self.sign(
                json!({ "user_id": self.account.user_id, "usage": [usage], "keys": keys }),
                &master,
            )
        };
        let keys = json!({
            "master_key": public(&master, "master"),
            "self_signing_key": public(&self_signing, "self_signing"),
            "user_signing_key": public(&user_signing, "user_signing"),
        });
        self.post("keys/device_signing/upload", keys).await?;

        let backup = if with_backup { Some(self.make_backup(&master).await?) } else { None };
        let private = |key: &SigningKey| BASE64.encode(key.as_bytes());
        Ok(Secrets::new(private(&master), private(&self_signing), private(&user_signing), backup)?)
    }

    async fn make_backup(&self, master: &SigningKey) -> Result<Arc<BackupKey>> {
        let key = x25519_dalek::StaticSecret::from(random()?);
        let auth_data = self.sign(
            json!({ "public_key": BASE64.encode(x25519_dalek::PublicKey::from(&key)) }),
            master,
        );
        let created = self
            .post(
                "room_keys/version",
                json!({ "algorithm": BACKUP_ALGORITHM, "auth_data": auth_data }),
            )
            .await?;
        let version =
            created["version"].as_str().ok_or("The server gave the backup no version.")?;
        Ok(BackupKey::new(BACKUP_ALGORITHM.to_owned(), version.to_owned(), BASE64.encode(key))?)
    }

    fn sign(&self, mut value: Value, key: &SigningKey) -> Value {
        let signature = BASE64.encode(key.sign(value.to_string().as_bytes()).to_bytes());
        let key_id = format!("ed25519:{}", BASE64.encode(key.verifying_key()));
        value["signatures"] = json!({ &self.account.user_id: { key_id: signature } });
        value
    }

    async fn post(&self, path: &str, body: Value) -> Result<Value> {
        #[allow(deprecated, reason = "the library's own choice of provider")]
        let _ = rustls::crypto::ring::default_provider().install_default();
        let mut client = reqwest::Client::builder().timeout(std::time::Duration::from_secs(30));
        for pem in self.ca_certificates {
            client = client.tls_certs_merge(reqwest::Certificate::from_pem_bundle(pem.as_bytes())?);
        }
        let url = format!(
            "{}/_matrix/client/v3/{path}",
            self.account.homeserver_url.trim().trim_end_matches('/')
        );
        let request = client
            .build()?
            .post(url)
            .bearer_auth(self.access_token)
            .header("content-type", "application/json");
        let reply = request.body(body.to_string()).send().await?.error_for_status()?;
        Ok(serde_json::from_slice(&reply.bytes().await?)?)
    }
}

fn random() -> Result<[u8; 32]> {
    let mut key = [0; 32];
    getrandom::fill(&mut key).map_err(|error| error.to_string())?;
    Ok(key)
}
