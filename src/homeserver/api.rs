//! Requests to the account's homeserver, with its access token.

use std::sync::Arc;

use tokio::sync::Mutex;
use url::Url;
use zeroize::Zeroizing;

use crate::{
    address::{url::under, user_id::is_user_id},
    base::{
        encoding::Fields,
        error::{Result, error},
        runtime::{BoxFuture, boxed},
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
    token: Mutex<TokenState>,
}

#[derive(Default)]
struct TokenState {
    current: Option<Zeroizing<String>>,
    /// It outlives a request that is dropped: the app may be refreshing, and must not lose the reply.
    coming: Option<BoxFuture<'static, Result<Zeroizing<String>>>>,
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
            let mut token = self.token_other_than(None).await?;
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
                token = self.token_other_than(Some(&token)).await?;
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

    /// Requests that run side by side share one call of the source.
    async fn token_other_than(&self, refused: Option<&str>) -> Result<Zeroizing<String>> {
        let mut state = self.0.token.lock().await;
        state.current.take_if(|current| refused == Some(current.as_str()));
        if let Some(current) = &state.current {
            return Ok(current.clone());
        }
        let token = state.coming.get_or_insert_with(|| (self.0.source)(refused.is_some())).await;
        state.coming = None;
        let token = token?;
        if token.is_empty() || !fits_in_header(&token) {
            return Err(error!(
                Unauthorized,
                "The access token is empty, or has a character that cannot be sent."
            ));
        }
        state.current = Some(token.clone());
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
