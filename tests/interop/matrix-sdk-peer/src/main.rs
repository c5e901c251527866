//! A device on matrix-sdk, with the arguments and the line protocol of examples/device.rs.

use std::{env, fs};

use anyhow::{Context, Result, bail, ensure};
use futures_util::{FutureExt, Stream, StreamExt};
use matrix_sdk::{
    Client, SessionMeta, SessionTokens,
    authentication::{
        matrix::MatrixSession,
        oauth::{
            qrcode::{
                GeneratedQrProgress, GrantLoginProgress, LoginProgress, Msc4108IntentData,
                QrCodeData, QrCodeIntentData, QrProgress,
            },
            registration::{ApplicationType, ClientMetadata, Localized, OAuthGrantType},
        },
    },
    ruma::serde::Raw,
};
use serde_json::json;

async fn read_line() -> Result<String> {
    let line = tokio::task::spawn_blocking(|| std::io::stdin().lines().next()).await?;
    Ok(line.context("the input ended")??)
}

/// Says `ready`, and returns the scanned code unless this device is to show one.
async fn wait_for_start(side: &str) -> Result<Option<QrCodeData>> {
    println!("ready");
    let line = read_line().await?;
    if side == "show" {
        return Ok(None);
    }
    Ok(Some(QrCodeData::from_bytes(&hex::decode(line)?)?))
}

/// A step of the login as the person meets it.
trait Screen {
    async fn show(self) -> Result<()>;
}

impl Screen for QrProgress {
    async fn show(self) -> Result<()> {
        println!("check {:02}", self.check_code.to_digit());
        Ok(())
    }
}

impl Screen for GeneratedQrProgress {
    async fn show(self) -> Result<()> {
        match self {
            Self::QrReady(code) => println!("qr {}", hex::encode(code.to_bytes())),
            Self::QrScanned(sender) => {
                println!("ask");
                sender.send(read_line().await?.parse()?).await?;
            }
        }
        Ok(())
    }
}

impl<Channel: Screen> Screen for LoginProgress<Channel> {
    async fn show(self) -> Result<()> {
        if let Self::EstablishingSecureChannel(channel) = self {
            channel.show().await?;
        }
        Ok(())
    }
}

impl<Channel: Screen> Screen for GrantLoginProgress<Channel> {
    async fn show(self) -> Result<()> {
        match self {
            Self::EstablishingSecureChannel(channel) => channel.show().await?,
            Self::WaitingForAuth { verification_uri } => println!("uri {verification_uri}"),
            _ => {}
        }
        Ok(())
    }
}

async fn run<Failure: Into<anyhow::Error>>(
    mut progress: impl Stream<Item: Screen> + Unpin,
    login: impl IntoFuture<Output = Result<(), Failure>>,
) -> Result<()> {
    let screens = async {
        while let Some(screen) = progress.next().await {
            screen.show().await?;
        }
        std::future::pending().await
    };
    // The stream holds only the latest step, so the screens must get their turn first.
    tokio::select! {
        biased;
        failure = screens => failure,
        outcome = login.into_future().map(|outcome| outcome.map_err(Into::into)) => outcome,
    }
}

async fn run_existing_device(client: Client, side: &str, session: MatrixSession) -> Result<Client> {
    client.restore_session(session).await?;
    client.encryption().bootstrap_cross_signing(None).await?;
    if env::var_os("DEVICE_BACKUP").is_some() {
        client.encryption().backups().create().await?;
    }
    let oauth = client.oauth();
    let grant = oauth.grant_login_with_qr_code();
    if let Some(code) = wait_for_start(side).await? {
        let grant = grant.scan(&code);
        run(grant.subscribe_to_progress(), grant).await?;
    } else {
        let grant = grant.generate();
        run(grant.subscribe_to_progress(), grant).await?;
    }
    Ok(client)
}

async fn run_new_device(mut client: Client, side: &str) -> Result<Client> {
    let registration = Raw::new(&ClientMetadata::new(
        ApplicationType::Native,
        vec![OAuthGrantType::DeviceCode],
        Localized::new("https://example.org/".parse()?, []),
    ))?
    .into();
    if let Some(code) = wait_for_start(side).await? {
        let QrCodeIntentData::Msc4108 {
            data: Msc4108IntentData::Reciprocate { server_name }, ..
        } = code.intent_data()
        else {
            bail!("the code names no server");
        };
        let builder = Client::builder().server_name_or_homeserver_url(server_name);
        client = builder.build().await?;
        let oauth = client.oauth();
        let login = oauth.login_with_qr_code(Some(&registration)).scan(&code);
        run(login.subscribe_to_progress(), login).await?;
    } else {
        let oauth = client.oauth();
        let login = oauth.login_with_qr_code(Some(&registration)).generate();
        run(login.subscribe_to_progress(), login).await?;
    }

    // The SDK does not hand out the secrets, but it enables a backup only with the right key.
    let backup_enabled = client.encryption().backups().are_enabled().await;
    ensure!(
        backup_enabled || env::var_os("DEVICE_BACKUP").is_none(),
        "the backup key did not arrive"
    );
    if let Some(file) = env::var_os("DEVICE_RESULT_FILE") {
        let result =
            json!({ "device_id": client.device_id(), "access_token": client.access_token() });
        fs::write(file, result.to_string())?;
    }
    Ok(client)
}

async fn is_cross_signed(client: &Client, device_id: &str) -> Result<bool> {
    let user_id = client.user_id().context("not signed in")?;
    let encryption = client.encryption();
    // This fetches the user's devices too.
    encryption.request_user_identity(user_id).await?;
    let device = encryption.get_device(user_id, device_id.into()).await?;
    Ok(device.is_some_and(|device| device.is_verified_with_cross_signing()))
}

async fn run_device() -> Result<()> {
    let arguments: Vec<String> = env::args().skip(1).collect();
    let [role, side, url, credentials @ ..] = arguments.as_slice() else {
        bail!("usage: new|existing show|scan HOMESERVER_URL [USER_ID DEVICE_ID ACCESS_TOKEN]");
    };
    let client = Client::builder().homeserver_url(url).build().await?;
    let client = match (role.as_str(), credentials) {
        ("new", []) => run_new_device(client, side).await?,
        ("existing", [user_id, device_id, access_token]) => {
            let session = MatrixSession {
                meta: SessionMeta {
                    user_id: user_id.parse()?,
                    device_id: device_id.as_str().into(),
                },
                tokens: SessionTokens { access_token: access_token.clone(), refresh_token: None },
            };
            run_existing_device(client, side, session).await?
        }
        _ => bail!("an existing device needs credentials, and a new one takes none"),
    };
    println!("done");
    if let Ok(device_id) = read_line().await {
        let cross_signed = is_cross_signed(&client, &device_id).await?;
        println!("cross-signed {cross_signed}");
    }
    Ok(())
}

#[tokio::main]
async fn main() {
    if let Err(error) = run_device().await {
        println!("error Failed: {error:#}");
        // Returning would wait for a pending read of the input.
        std::process::exit(1);
    }
}
