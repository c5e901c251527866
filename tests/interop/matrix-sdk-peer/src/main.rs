//! A device on matrix-sdk, with the arguments and the line protocol of examples/device.rs.
//!
//! `tests/interop/README.md` gives its own variables and commands.

mod commands;
mod library_login;
mod recipes;
mod screens;
mod sdk_login;
mod stored_session;
mod terminal;

use std::{env, fs, path::PathBuf};

use anyhow::{Context, Result, bail, ensure};
use matrix_sdk::{Client, SessionMeta, SessionTokens, authentication::matrix::MatrixSession};
use serde_json::json;

use crate::{
    commands::SignedIn,
    terminal::{is_set, read_line},
};

fn store() -> Result<PathBuf> {
    Ok(env::var_os("PEER_STORE").context("PEER_STORE is not set")?.into())
}

/// The account's first device, which makes its keys.
async fn set_up_account(homeserver_url: &str, session: MatrixSession) -> Result<Client> {
    let mut builder = Client::builder().homeserver_url(homeserver_url);
    if let Ok(store) = store() {
        builder = builder.sqlite_store(store, None);
    }
    let client = builder.build().await?;
    client.restore_session(session).await?;
    let encryption = client.encryption();
    encryption.bootstrap_cross_signing(None).await?;
    if is_set("DEVICE_BACKUP") {
        encryption.backups().create().await?;
    }
    if is_set("PEER_SECRET_STORAGE") {
        println!("recovery-key {}", encryption.recovery().enable().await?);
    }
    if let Ok(text) = env::var("PEER_MESSAGE") {
        commands::start_history(&client, &text).await?;
    }
    Ok(client)
}

async fn run_existing_device(url: &str, side: &str, session: MatrixSession) -> Result<SignedIn> {
    let client = set_up_account(url, session).await?;
    let outcome = if is_set("PEER_LINKS_NOBODY") {
        Ok(())
    } else if is_set("PEER_USES_OUR_LOGIN") {
        library_login::link_device(&client, side, &store()?).await
    } else {
        sdk_login::link_device(&client, side).await
    };
    match outcome {
        Err(error) if is_set("PEER_OUTLIVES_LOGIN") => println!("gave-up {error:#}"),
        outcome => outcome?,
    }
    Ok(SignedIn { client, session: None })
}

async fn run_new_device(url: &str, side: &str) -> Result<SignedIn> {
    let device = if is_set("PEER_USES_OUR_LOGIN") {
        library_login::sign_in(url, side, &store()?).await?
    } else {
        let client = sdk_login::sign_in(url, side).await?;
        // The SDK does not hand out the secrets, but it enables a backup only with the right key.
        let backup_enabled = client.encryption().backups().are_enabled().await;
        ensure!(backup_enabled || !is_set("DEVICE_BACKUP"), "the backup key did not arrive");
        SignedIn { client, session: None }
    };
    if let Some(file) = env::var_os("DEVICE_RESULT_FILE") {
        let client = &device.client;
        let result =
            json!({ "device_id": client.device_id(), "access_token": client.access_token() });
        fs::write(file, result.to_string())?;
    }
    Ok(device)
}

async fn run_device() -> Result<()> {
    let arguments: Vec<String> = env::args().skip(1).collect();
    let [role, side, url, credentials @ ..] = arguments.as_slice() else {
        bail!("usage: new|existing show|scan HOMESERVER_URL [USER_ID DEVICE_ID ACCESS_TOKEN]");
    };
    let mut device = match (role.as_str(), credentials) {
        ("new", []) => run_new_device(url, side).await?,
        ("existing", [user_id, device_id, access_token]) => {
            let session = MatrixSession {
                meta: SessionMeta {
                    user_id: user_id.parse()?,
                    device_id: device_id.as_str().into(),
                },
                tokens: SessionTokens { access_token: access_token.clone(), refresh_token: None },
            };
            run_existing_device(url, side, session).await?
        }
        _ => bail!("an existing device needs credentials, and a new one takes none"),
    };
    println!("done");
    while let Ok(command) = read_line().await {
        device = device.answer(&command).await?;
    }
    Ok(())
}

#[tokio::main]
async fn main() {
    #[allow(deprecated, reason = "the library's own choice of provider")]
    rustls::crypto::ring::default_provider().install_default().expect("no provider is set yet");
    if let Err(error) = run_device().await {
        println!("error Failed: {error:#}");
        // Returning would wait for a pending read of the input.
        std::process::exit(1);
    }
}
