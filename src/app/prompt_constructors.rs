//! Constructors for the records in a screen state, which only an app's previews and tests need.

#![allow(missing_docs, reason = "each takes its record's fields")]

use std::{sync::Arc, time::Duration};

use crate::{
    app::prompts::{
        AccountConfirmation, CheckCodeRequest, LoginApproval, LoginProgress, OpenUrlRequest,
        QrCodePrompt, UserCodePrompt,
    },
    base::stage::Stage,
    qr::code::QrCode,
};

impl QrCodePrompt {
    pub fn new(code: Arc<QrCode>, time_left: Duration) -> Self {
        Self { code, time_left }
    }
}

impl CheckCodeRequest {
    pub fn new(last_was_not_two_digits: bool) -> Self {
        Self { last_was_not_two_digits }
    }
}

impl UserCodePrompt {
    pub fn new(code: impl Into<String>) -> Self {
        Self { code: code.into() }
    }
}

impl LoginApproval {
    pub fn new(
        device_id: impl Into<String>,
        url: impl Into<String>,
        url_is_on_issuer_host: bool,
    ) -> Self {
        Self { device_id: device_id.into(), url: url.into(), url_is_on_issuer_host }
    }
}

impl OpenUrlRequest {
    pub fn new(url: impl Into<String>) -> Self {
        Self { url: url.into() }
    }
}

impl AccountConfirmation {
    pub fn new(
        user_id: impl Into<String>,
        homeserver_host: &str,
        user_id_is_on_homeserver: bool,
    ) -> Self {
        Self {
            user_id: user_id.into(),
            homeserver_url: format!("https://{homeserver_host}"),
            homeserver_host: homeserver_host.to_owned(),
            user_id_is_on_homeserver,
        }
    }
}

impl LoginProgress {
    pub fn new(stage: Stage) -> Self {
        Self { stage }
    }
}
