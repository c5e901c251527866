//! An app whose SDK cannot refresh: our `Session` keeps the tokens, and matrix-sdk gets no refresh token.

use std::{
    fs,
    path::{Path, PathBuf},
    sync::Arc,
};

use anyhow::Result;
use matrix_qr_login::{CallbackError, Session, SessionStore, async_trait};
use matrix_sdk::{Client, SessionTokens, authentication::matrix::MatrixSession};

use crate::{
    library_login::options,
    recipes::{client_builder, identity_of},
};

pub struct SessionFile(PathBuf);

impl SessionFile {
    pub fn inside(store: &Path) -> Self {
        Self(store.join("session"))
    }

    pub fn restore(&self) -> Result<Arc<Session>> {
        Ok(Session::restore(fs::read(&self.0)?, options()?)?)
    }
}

#[async_trait]
impl SessionStore for SessionFile {
    async fn save(&self, stored: Vec<u8>) -> Result<(), CallbackError> {
        fs::write(&self.0, stored).map_err(|_| CallbackError::Failed)
    }
}

/// A matrix-sdk client takes a token only once, so a new token needs a new client on the same store.
pub async fn start_client(
    session: &Session,
    store: &Path,
    refused_token: Option<String>,
) -> Result<Client> {
    let file = Arc::new(SessionFile::inside(store));
    let access_token = session.valid_access_token(file, refused_token).await?;
    let tokens = SessionTokens { access_token, refresh_token: None };
    let client = client_builder(session, store).build().await?;
    client.restore_session(MatrixSession { meta: identity_of(session)?, tokens }).await?;
    Ok(client)
}
