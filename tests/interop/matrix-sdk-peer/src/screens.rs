//! The screens of our `QrLogin`, as the lines of examples/device.rs.

use anyhow::Result;
use matrix_qr_login::{QrLogin, ScreenState};

use crate::terminal::{is_set, read_line, wait_for_start};

/// Returns the last screen.
pub async fn play(login: &QrLogin, side: &str, server: Option<String>) -> Result<ScreenState> {
    match wait_for_start(side).await? {
        Some(scan) => login.scanned(scan),
        None => login.show_code(server),
    }
    tokio::select! {
        last = show_screens(login) => last,
        never = warn_if_secrets_cannot_come(login) => never,
    }
}

async fn warn_if_secrets_cannot_come<Never>(login: &QrLogin) -> Never {
    let mut update = login.update();
    while !update.waiting.secrets_cannot_come {
        update = login.update_after(update.version).await;
    }
    println!("secrets-cannot-come");
    std::future::pending().await
}

async fn show_screens(login: &QrLogin) -> Result<ScreenState> {
    let mut version = -1;
    loop {
        let update = login.state_after(version).await;
        version = update.version;
        match update.state {
            ScreenState::ShowQrCode { prompt } => {
                println!("qr {}", hex::encode(prompt.code.bytes()));
            }
            ScreenState::ShowCheckCode { codes } => println!("check {}", codes.check_code),
            ScreenState::EnterCheckCode { .. } => {
                println!("ask");
                login.answer_check_code(update.question_id, read_line().await?);
            }
            ScreenState::ShowUserCode { prompt } => println!("user {}", prompt.code),
            ScreenState::ApproveLogin { .. } => login.answer_approval(update.question_id, true),
            ScreenState::ConsentInBrowser { .. } => {
                if let Some(url) = login.take_url_to_open() {
                    println!("uri {url}");
                }
            }
            ScreenState::ConfirmAccount { account } => {
                let mut is_expected = account.user_id_is_on_homeserver;
                if is_set("DEVICE_ASKS_ACCOUNT") {
                    println!("account {}", account.user_id);
                    is_expected &= read_line().await? == "yes";
                }
                login.answer_account(update.question_id, is_expected);
            }
            ScreenState::Working { .. } | ScreenState::Ready { hint: None } => {}
            last => return Ok(last),
        }
    }
}
