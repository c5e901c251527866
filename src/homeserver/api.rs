//! Requests to the account's homeserver, with its access token.

use std::sync::{Arc, Mutex};

use url::Url;
use zeroize::Zeroizing;

use crate::{
    address::{url::under, user_id::is_user_id},
    base::{
        encoding::Fields,
        error::{Result, error},
        runtime::{BoxFuture, boxed, lock},
    },
    homeserver::refusal::Refusal,
    http::{
        client::Http,
        request::{Request, fits_in_header},
        response::Response,
    },
};

/// An app may hand out a token that it has only just found to be stale.
const MAX_REFUSALS: usize = 2;

/// Gives an access token, told whether the last one was refused.
pub(crate) type TokenSource =
    Box<dyn Fn(bool) -> BoxFuture<'static, Result<Zeroizing<String>>> + Send + Sync>;

#[derive(Clone)]
pub(crate) struct Api(Arc<Shared>);

struct Shared {
    http: Http,
    base_url: Url,
    source: TokenSource,
    token: Mutex<Option<Zeroizing<String>>>,
}

impl Api {
    pub(crate) fn new(http: &Http, base_url: Url, source: TokenSource) -> Self {
        Self(Arc::new(Shared { http: http.clone(), base_url, source, token: Mutex::default() }))
    }

    pub(crate) fn base_url(&self) -> &Url {
        &self.0.base_url
    }

    pub(crate) fn with_token(http: &Http, base_url: Url, token: Zeroizing<String>) -> Self {
        Self::new(http, base_url, Box::new(move |_| boxed(std::future::ready(Ok(token.clone())))))
    }

    pub(super) fn request(
        &self,
        method: &'static str,
        path: &str,
        purpose: &'static str,
    ) -> Request {
        Request::new(method, under(self.base_url(), &format!("_matrix/client/v3/{path}")), purpose)
    }

    pub(crate) fn send(&self, request: Request) -> BoxFuture<'_, Result<Response>> {
        boxed(async move {
            let cached = lock(&self.0.token).clone();
            let mut token = match cached {
                Some(token) => token,
                None => self.ask_for_token(false).await?,
            };
            let mut refusals = 0;
            loop {
                let response = self.0.http.send(request.clone().bearer(&token)).await?;
                match Refusal::in_reply(&response) {
                    None => return Ok(response),
                    Some(Refusal::Token(_)) if refusals < MAX_REFUSALS => {}
                    Some(
                        Refusal::Token(error)
                        | Refusal::Account(error)
                        | Refusal::Deactivated(error),
                    ) => return Err(error),
                }
                refusals += 1;
                token = self.ask_for_token(true).await?;
            }
        })
    }

    /// Sends a request whose only good answer is a success with this field. Any proxy can answer `{}`.
    pub(super) async fn fetch(&self, request: Request, field: &str) -> Result<Response> {
        let response = self.send(request).await?;
        if response.is_success() && !response.json.field(field).is_null() {
            Ok(response)
        } else {
            Err(response.unusable_field(field))
        }
    }

    async fn ask_for_token(&self, last_was_refused: bool) -> Result<Zeroizing<String>> {
        let token = (self.0.source)(last_was_refused).await?;
        if token.is_empty() || !fits_in_header(&token) {
            return Err(error!(
                Unauthorized,
                "The access token is empty, or has a character that cannot be sent."
            ));
        }
        *lock(&self.0.token) = Some(token.clone());
        Ok(token)
    }

    /// The user whom the token is for. It must be for this device.
    pub(crate) async fn whoami(&self, device_id: &str) -> Result<String> {
        let response = self.fetch(whoami_request(self.base_url()), "user_id").await?;
        if response.json.text("device_id") != Some(device_id) {
            return Err(response
                .blame(error!(Server, "The token is not for the device ID that was asked for.")));
        }
        let user_id = response.json.text("user_id").filter(|id| is_user_id(id));
        user_id.map(str::to_owned).ok_or_else(|| response.unusable_field("user_id"))
    }
}

pub(crate) fn whoami_request(base_url: &Url) -> Request {
    Request::new("GET", under(base_url, "_matrix/client/v3/account/whoami"), "whoami")
}
