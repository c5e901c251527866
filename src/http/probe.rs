//! The failure of a first request to a base URL that may be the wrong one.

use crate::{
    base::error::{LoginError, Result},
    http::{client::Http, request::Request, response::Response},
};

#[derive(Clone)]
pub(crate) enum ProbeError {
    /// The homeserver may be at another address.
    MaybeElsewhere(LoginError),
    /// Another address would not help.
    Final(LoginError),
}

impl ProbeError {
    pub(crate) fn not_the_homeserver(response: &Response) -> Self {
        let error = response.not_the_homeserver();
        // A proxy's 502 comes from the right place, with nothing behind it.
        if response.status < 502 { Self::MaybeElsewhere(error) } else { Self::Final(error) }
    }

    /// For a reply that was of no use, for this reason.
    pub(crate) fn after_reply(response: &Response, error: LoginError) -> Self {
        match error {
            LoginError::Server { .. } if response.is_foreign() => {
                Self::not_the_homeserver(response)
            }
            error => error.into(),
        }
    }

    /// For a request whose own URL is safe, so that an unsafe one is a redirect's.
    pub(crate) fn after_sending(error: LoginError) -> Self {
        match error {
            LoginError::UnsafeUrl { .. } => Self::MaybeElsewhere(error),
            error => Self::Final(error),
        }
    }

    pub(crate) fn error(&self) -> &LoginError {
        let (Self::MaybeElsewhere(error) | Self::Final(error)) = self;
        error
    }

    pub(crate) fn into_error(self) -> LoginError {
        let (Self::MaybeElsewhere(error) | Self::Final(error)) = self;
        error
    }

    pub(crate) fn map(self, change: impl FnOnce(LoginError) -> LoginError) -> Self {
        match self {
            Self::MaybeElsewhere(error) => Self::MaybeElsewhere(change(error)),
            Self::Final(error) => Self::Final(change(error)),
        }
    }
}

impl From<LoginError> for ProbeError {
    fn from(error: LoginError) -> Self {
        match error {
            LoginError::Unsupported { .. } => Self::MaybeElsewhere(error),
            error => Self::Final(error),
        }
    }
}

impl Http {
    /// `send`, to a URL under a base URL that is a guess.
    pub(crate) async fn probe(&self, request: Request) -> Result<Response, ProbeError> {
        self.check_url(&request.url)?;
        self.send(request).await.map_err(ProbeError::after_sending)
    }
}
