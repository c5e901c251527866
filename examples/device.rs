//! One device on the public API, driven over standard input and output.
//!
//! `tests/interop/README.md` gives the lines that it reads and prints, and its environment variables.

#[path = "setup/account.rs"]
mod account;
#[path = "setup/keyboard.rs"]
mod keyboard;
#[path = "setup/terminal.rs"]
mod terminal;

use std::{env, fmt::Debug, fs, io::Write, process::ExitCode, sync::Arc, time::Duration};

use matrix_qr_login::*;
use serde_json::{Value, json};

use crate::terminal::{SignedIn, Terminal};

const USAGE: &str =
    "device [--msc4388] new|existing show|scan HOMESERVER_URL [USER_ID DEVICE_ID ACCESS_TOKEN]";
const RENEW_FOR: Duration = Duration::from_secs(600);

/// The case and the sentence of the `error` line.
struct Failure(String, String);

impl Failure {
    fn invalid_input(sentence: impl ToString) -> Self {
        Self("InvalidInput".to_owned(), sentence.to_string())
    }

    fn caused(case: &impl Debug, cause: &LoginError) -> Self {
        if let Some(reason) = &cause.info().reason {
            eprintln!("note reason {reason}");
        }
        Self::of(case, cause)
    }

    fn of(case: &impl Debug, sentence: impl ToString) -> Self {
        Self(
            format!("{case:?}").chars().take_while(char::is_ascii_alphanumeric).collect(),
            sentence.to_string(),
        )
    }
}

impl From<LoginError> for Failure {
    fn from(error: LoginError) -> Self {
        Self::caused(&error, &error)
    }
}

#[tokio::main(flavor = "current_thread")]
async fn main() -> ExitCode {
    run().await.unwrap_or_else(|failure| report(Err(failure)))
}

fn report(outcome: Result<Value, Failure>) -> ExitCode {
    match outcome.and_then(save_result) {
        Ok(()) => {
            println!("done");
            ExitCode::SUCCESS
        }
        Err(Failure(case, sentence)) => {
            println!("error {case}: {sentence}");
            ExitCode::FAILURE
        }
    }
}

async fn run() -> Result<ExitCode, Failure> {
    let arguments: Vec<String> = env::args().skip(1).collect();
    let mut arguments: Vec<&str> = arguments.iter().map(String::as_str).collect();
    let mut options = LoginOptions::default();
    if arguments.first() == Some(&"--msc4388") {
        arguments.remove(0);
        options.protocol_version = Some(ProtocolVersion::Msc4388);
    }
    options.allow_plain_http = true;
    options.device_id = env::var("DEVICE_ID").ok();
    options.device_model = env::var("DEVICE_MODEL").ok();
    options.user_code_listener = Some(Arc::new(Terminal));
    options.renew_code_for = env::var_os("DEVICE_RENEW").map(|_| RENEW_FOR);
    if env::var_os("DEVICE_WAITS").is_some() {
        options.wait_listener = Some(Arc::new(Terminal));
    }
    if let Some(file) = env::var_os("DEVICE_CA_FILE") {
        options
            .extra_ca_certificates
            .push(fs::read_to_string(file).map_err(Failure::invalid_input)?);
    }
    match arguments[..] {
        ["new", side @ ("show" | "scan"), server]
        | ["new", side @ ("show" | "scan"), server, _, _, _] => {
            new_device(side == "scan", server, options).await
        }
        ["existing", side @ ("show" | "scan"), server, user_id, _device_id, token] => {
            existing_device(side == "scan", Account::new(server, user_id), token, options).await
        }
        _ => Err(Failure::invalid_input(format!("usage: {USAGE}"))),
    }
}

async fn new_device(scans: bool, server: &str, options: LoginOptions) -> Result<ExitCode, Failure> {
    let login = NewDeviceLogin::new(Arc::new(Terminal), options);
    let result = match get_ready(scans).await? {
        Some(code) => {
            until_interrupted(login.scan(code, Arc::new(Terminal)), || login.cancel()).await
        }
        None => {
            until_interrupted(login.show(server.to_owned(), Arc::new(Terminal)), || login.cancel())
                .await
        }
    };
    let status = report(match result {
        Ok(LoginResult::Verified { session, secrets, .. }) => Ok(json!({
            "user_id": session.user_id(),
            "device_id": session.device_id(),
            "access_token": session.access_token(),
            "secrets": bundle(&secrets),
        })),
        Ok(ref result @ LoginResult::SignedInWithoutSecrets { ref cause, .. }) => {
            Err(Failure::caused(result, cause))
        }
        Ok(ref result @ LoginResult::KeyUploadPending { ref cause, .. }) => Err(match cause {
            Some(cause) => Failure::caused(result, cause),
            None => Failure::of(result, ""),
        }),
        Err(error) => Err(error.into()),
    });
    login.wait_for_cleanup().await;
    eprint!("{}", login.log());
    Ok(status)
}

async fn existing_device(
    scans: bool,
    account: Account,
    token: &str,
    options: LoginOptions,
) -> Result<ExitCode, Failure> {
    let secrets = match env::var("DEVICE_SECRETS") {
        Ok(bundle) => Secrets::from_json(bundle)?,
        Err(_) => make_secrets(&account, token, &options).await?,
    };
    let login = ExistingDeviceLogin::new(
        account,
        Arc::clone(&secrets),
        Arc::new(SignedIn(token.to_owned())),
        options,
    );
    let result = match get_ready(scans).await? {
        Some(code) => {
            until_interrupted(login.scan(code, Arc::new(Terminal)), || login.cancel()).await
        }
        None => until_interrupted(login.show(Arc::new(Terminal)), || login.cancel()).await,
    };
    let status = report(result.map_err(Failure::from).and_then(|result| match result {
        LinkResult::SecretsSent { device_id } => {
            Ok(json!({ "device_id": device_id, "secrets": bundle(&secrets) }))
        }
        ref result @ LinkResult::SecretsMayHaveBeenSent { ref cause, .. } => {
            Err(Failure::caused(result, cause))
        }
    }));
    login.wait_for_cleanup().await;
    eprint!("{}", login.log());
    Ok(status)
}

async fn make_secrets(
    account: &Account,
    access_token: &str,
    options: &LoginOptions,
) -> Result<Arc<Secrets>, Failure> {
    let ca_certificates = &options.extra_ca_certificates;
    let setup = account::Setup { account, access_token, ca_certificates };
    let secrets = setup.make_secrets(env::var_os("DEVICE_BACKUP").is_some()).await;
    secrets.map_err(|error| {
        Failure("Server".to_owned(), format!("The keys could not be set up: {error}"))
    })
}

/// Gives the scanned code, if this device scans.
async fn get_ready(scans: bool) -> Result<Option<Arc<QrCode>>, Failure> {
    println!("ready");
    let line =
        keyboard::read_line().await.map_err(|_| Failure::invalid_input("The input ended."))?;
    if !scans {
        return Ok(None);
    }
    let scan = hex::decode(line.split_whitespace().collect::<String>());
    Ok(Some(QrCode::from_scan(
        scan.map_err(|_| Failure::invalid_input("The scan is not in hex."))?,
    )?))
}

async fn until_interrupted<T>(login: impl Future<Output = T>, cancel: impl Fn()) -> T {
    let mut login = std::pin::pin!(login);
    tokio::select! {
        result = &mut login => return result,
        _ = tokio::signal::ctrl_c() => cancel(),
    }
    login.await
}

fn bundle(secrets: &Secrets) -> Value {
    serde_json::from_str(&secrets.to_json()).unwrap_or_default()
}

fn save_result(result: Value) -> Result<(), Failure> {
    let Some(path) = env::var_os("DEVICE_RESULT_FILE") else {
        return Ok(());
    };
    let mut file = fs::OpenOptions::new();
    #[cfg(unix)]
    std::os::unix::fs::OpenOptionsExt::mode(&mut file, 0o600);
    let written = file
        .write(true)
        .create(true)
        .truncate(true)
        .open(path)
        .and_then(|mut file| write!(file, "{result}"));
    written.map_err(Failure::invalid_input)
}
