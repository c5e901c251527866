//! What a homeserver says of a token, or of the account behind it.

use crate::{
    base::error::{LoginError, error},
    http::response::Response,
};

pub(crate) enum Refusal {
    /// The token is unknown, or has expired. A new one may work.
    Token(LoginError),
    /// The token is good, but the account may not do this now. A new token would change nothing.
    Account(LoginError),
    /// The account is gone, with all its devices.
    Deactivated(LoginError),
}

impl Refusal {
    /// A proxy that wants a password of its own gives no Matrix error, and so no refusal.
    pub(crate) fn in_reply(response: &Response) -> Option<Self> {
        let code = response.errcode().filter(|_| !response.is_success())?;
        if let Some(error) = restriction(code) {
            return Some(Self::Account(response.blame(error)));
        }
        if code == "M_USER_DEACTIVATED" {
            let error = error!(Unauthorized, "The account has been deactivated.");
            return Some(Self::Deactivated(response.blame(error.because("account_deactivated"))));
        }
        let error = error!(Unauthorized, "The homeserver refused the access token.");
        (response.status == 401)
            .then(|| Self::Token(response.blame(error.because("access_token_refused"))))
    }
}

fn restriction(code: &str) -> Option<LoginError> {
    Some(match code {
        "M_USER_LOCKED" | "ORG_MATRIX_MSC3939_USER_LOCKED" => {
            error!(Server, "The account is locked.").because("account_locked")
        }
        "M_USER_SUSPENDED" | "ORG.MATRIX.MSC3823.USER_ACCOUNT_SUSPENDED" => {
            error!(Server, "The account is suspended.").because("account_suspended")
        }
        "ORG_MATRIX_EXPIRED_ACCOUNT" => {
            error!(Server, "The account has expired, and must be renewed.")
                .because("account_expired")
        }
        "M_CONSENT_NOT_GIVEN" | "M_TERMS_NOT_SIGNED" => {
            error!(Server, "The server's terms must be accepted first.")
                .because("terms_not_accepted")
        }
        "M_RESOURCE_LIMIT_EXCEEDED" | "M_USER_LIMIT_EXCEEDED" => {
            error!(Server, "The account or its server has reached a limit.")
                .because("account_over_limit")
        }
        _ => return None,
    })
}
