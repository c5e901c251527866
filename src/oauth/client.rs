//! The app, as one homeserver's OAuth server knows it.

use url::Url;

use crate::{
    base::error::{LoginError, error},
    http::{client::Http, request::Request},
    oauth::{server::OauthServer, tokens::TOKEN_TIMEOUT},
};

#[derive(Clone)]
pub(crate) struct OauthClient {
    pub(crate) id: String,
    pub(crate) homeserver: Url,
    pub(crate) issuer: String,
    pub(crate) token_endpoint: Url,
    pub(crate) revocation_endpoint: Option<Url>,
}

impl OauthClient {
    pub(crate) fn new(id: String, homeserver: Url, server: &OauthServer) -> Self {
        let OauthServer { issuer, token_endpoint, revocation_endpoint, .. } = server.clone();
        Self { id, homeserver, issuer, token_endpoint, revocation_endpoint }
    }

    pub(super) fn token_request(&self, http: &Http, form: &[(&str, &str)]) -> Request {
        let request = Request::new("POST", self.token_endpoint.clone(), "token");
        http.naming_the_device(request.form(form).min_timeout(TOKEN_TIMEOUT))
    }
}

pub(crate) fn signed_out() -> LoginError {
    error!(Unauthorized, "The server has signed this device out.")
}
