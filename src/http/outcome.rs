//! What became of one attempt at a request. `docs/protocol.md` has the same table.

use crate::{
    base::error::{LoginError, Result},
    http::{response::Response, waits::requested_wait},
};

pub(crate) enum Outcome {
    /// A reply for the caller to read, whatever its status.
    Answered(Response),
    /// The server is overloaded or restarting, or asks to be tried later.
    Busy(Response),
    /// Status 500, which usually lasts.
    ServerFault(Response),
    /// Something in front of the server answered in its place.
    Foreign(Response),
    /// No connection, a broken one, or no answer in time.
    NoReply(LoginError),
    TlsFailed(LoginError),
    /// Trying again would change nothing: a refused URL, a reply that is too large, a bug in the app.
    Hopeless(LoginError),
}

impl Outcome {
    pub(crate) fn of(attempt: Result<Response>) -> Self {
        match attempt {
            Ok(response) => match response.status {
                408 | 429 | 502..=504 | 520..=530 => Self::Busy(response),
                500 => Self::ServerFault(response),
                _ if asks_to_come_back(&response) => Self::Busy(response),
                _ if response.is_foreign() => Self::Foreign(response),
                _ => Self::Answered(response),
            },
            Err(error @ LoginError::Network { .. }) => Self::NoReply(error),
            Err(error @ LoginError::Tls { .. }) => Self::TlsFailed(error),
            Err(error) => Self::Hopeless(error),
        }
    }
}

/// A wait beside any other error code does not make that error pass.
fn asks_to_come_back(response: &Response) -> bool {
    match response.error_code() {
        Some(code) => matches!(code, "M_LIMIT_EXCEEDED" | "slow_down" | "temporarily_unavailable"),
        None => {
            response.status >= 400 && response.is_foreign() && requested_wait(response).is_some()
        }
    }
}

/// Whether it is certain that the attempt changed nothing on the server.
pub(crate) fn left_no_trace(attempt: &Result<Response>) -> bool {
    attempt.as_ref().is_ok_and(|response| (400..500).contains(&response.status))
}
