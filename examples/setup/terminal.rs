//! The callbacks of `examples/device.rs`, which print its lines and read the answers.

use std::{env, fs};

use matrix_qr_login::*;

use crate::keyboard;

pub struct Terminal;

#[async_trait]
impl ShowingScreen for Terminal {
    async fn show_qr_code(&self, prompt: QrCodePrompt) -> Result<(), CallbackError> {
        println!("qr {}", hex::encode(prompt.code.bytes()));
        Ok(())
    }

    async fn ask_check_code(&self, _: CheckCodeRequest) -> Result<String, CallbackError> {
        println!("ask");
        keyboard::read_line().await
    }
}

#[async_trait]
impl ScanningScreen for Terminal {
    async fn show_check_code(&self, prompt: CheckCodePrompt) -> Result<(), CallbackError> {
        println!("check {}", prompt.code);
        Ok(())
    }
}

#[async_trait]
impl UserCodeListener for Terminal {
    async fn on_user_code(&self, prompt: UserCodePrompt) -> Result<(), CallbackError> {
        println!("user {}", prompt.code);
        Ok(())
    }
}

#[async_trait]
impl WaitListener for Terminal {
    async fn on_wait(&self, waiting: Waiting) -> Result<(), CallbackError> {
        if waiting.secrets_cannot_come {
            println!("secrets-cannot-come");
        }
        Ok(())
    }
}

#[async_trait]
impl NewDevice for Terminal {
    async fn choose_client(&self, _: ClientRequest) -> Result<ClientChoice, CallbackError> {
        Ok(ClientChoice::Register {
            metadata: ClientMetadata::new("matrix-qr-login example", "https://example.org/"),
        })
    }

    async fn show_user_code(&self, prompt: UserCodePrompt) -> Result<(), CallbackError> {
        eprintln!("note user_code {}", prompt.code);
        Ok(())
    }

    async fn confirm_account(&self, account: AccountConfirmation) -> Result<bool, CallbackError> {
        if env::var_os("DEVICE_ASKS_ACCOUNT").is_none() {
            return Ok(true);
        }
        println!("account {}", account.user_id);
        Ok(keyboard::read_line().await? == "yes")
    }

    async fn device_keys(
        &self,
        request: DeviceKeysRequest,
    ) -> Result<Option<String>, CallbackError> {
        Ok(Some(matrix_qr_login_testkit::make_device_keys(&request.user_id, &request.device_id)))
    }
}

/// Holds the access token.
pub struct SignedIn(pub String);

#[async_trait]
impl ExistingDevice for SignedIn {
    async fn access_token(&self, request: TokenRequest) -> Result<String, CallbackError> {
        match env::var_os("DEVICE_TOKEN_FILE").filter(|_| request.last_was_refused) {
            Some(file) => {
                Ok(fs::read_to_string(file).map_err(|_| CallbackError::Failed)?.trim().to_owned())
            }
            None => Ok(self.0.clone()),
        }
    }

    async fn approve_login(&self, _: LoginApproval) -> Result<bool, CallbackError> {
        Ok(true)
    }

    async fn open_url(&self, request: OpenUrlRequest) -> Result<(), CallbackError> {
        println!("uri {}", request.url);
        Ok(())
    }
}
