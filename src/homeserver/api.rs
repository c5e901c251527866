//! Requests to the account's homeserver, with its access token.

use std::sync::Mutex;

use url::Url;
use zeroize::Zeroizing;

use crate::{
    encoding::Fields,
    error::{Result, error},
    http::{Http, Request, Response, fits_in_header, under},
    runtime::{BoxFuture, lock},
};

/// An app may hand out a token that it has only just found to be stale.
const MAX_RENEWALS: usize = 2;

/// Gives an access token, told whether the last one was refused.
pub(crate) type TokenSource =
    Box<dyn Fn(bool) -> BoxFuture<'static, Result<Zeroizing<String>>> + Send + Sync>;

pub(crate) struct Api {
    http: Http,
    base_url: Url,
    source: TokenSource,
    token: Mutex<Option<Zeroizing<String>>>,
}

impl Api {
    pub(crate) fn new(http: &Http, base_url: Url, source: TokenSource) -> Self {
        Self { http: http.clone(), base_url, source, token: Mutex::default() }
    }

    pub(crate) fn with_token(http: &Http, base_url: Url, token: Zeroizing<String>) -> Self {
        Self::new(
            http,
            base_url,
            Box::new(move |_| Box::pin(std::future::ready(Ok(token.clone())))),
        )
    }

    pub(super) fn request(
        &self,
        method: &'static str,
        path: &str,
        purpose: &'static str,
    ) -> Request {
        Request::new(method, under(&self.base_url, &format!("_matrix/client/v3/{path}")), purpose)
    }

    pub(crate) fn send(&self, request: Request) -> BoxFuture<'_, Result<Response>> {
        Box::pin(async move {
            let cached = lock(&self.token).clone();
            let mut token = match cached {
                Some(token) => token,
                None => self.renew(false).await?,
            };
            let mut renewals = 0;
            loop {
                let response = self.http.send(request.clone().bearer(&token)).await?;
                if response.status != 401 {
                    return Ok(response);
                }
                if renewals == MAX_RENEWALS {
                    return Err(response
                        .blame(error!(Unauthorized, "The homeserver refused the access token.")));
                }
                renewals += 1;
                token = self.renew(true).await?;
            }
        })
    }

    /// Sends a request whose only good answer is a success.
    pub(super) async fn fetch(&self, request: Request) -> Result<Response> {
        let response = self.send(request).await?;
        if response.is_success() && response.json.is_object() {
            Ok(response)
        } else {
            Err(response.unusable())
        }
    }

    async fn renew(&self, last_was_refused: bool) -> Result<Zeroizing<String>> {
        let token = (self.source)(last_was_refused).await?;
        if token.is_empty() || !fits_in_header(&token) {
            return Err(error!(
                Unauthorized,
                "The access token is empty, or has a character that cannot be sent."
            ));
        }
        *lock(&self.token) = Some(token.clone());
        Ok(token)
    }

    /// The user whom the token is for. It must be for this device.
    pub(crate) async fn whoami(&self, device_id: &str) -> Result<String> {
        let response = self.fetch(self.request("GET", "account/whoami", "whoami")).await?;
        if response.json.text("device_id") != Some(device_id) {
            return Err(response
                .blame(error!(Server, "The token is not for the device ID that was asked for.")));
        }
        let user_id = response.json.text("user_id").filter(|id| id.starts_with('@'));
        user_id.map(str::to_owned).ok_or_else(|| response.unusable())
    }
}
