//! How the app presents itself to an OAuth server, and what can be told to be wrong with that.

use std::{collections::HashMap, fmt};

use url::Url;

use crate::{
    address::url::{has_credentials, parse_url},
    base::{
        error::{LoginError, Result, error},
        text::is_one_ascii_word,
    },
};

/// How the app presents itself on the consent page.
///
/// Every page's URI must be HTTPS with no fragment. Most servers want each on the host of
/// `client_uri`, or under it.
#[derive(Clone, PartialEq, Eq, uniffi::Record)]
#[uniffi::export(Display)]
#[non_exhaustive]
pub struct ClientMetadata {
    /// The app's name.
    pub client_name: String,
    /// The app's home page.
    pub client_uri: String,
    /// The app's logo.
    #[uniffi(default)]
    pub logo_uri: Option<String>,
    /// The app's terms of service.
    #[uniffi(default)]
    pub tos_uri: Option<String>,
    /// The app's privacy policy.
    #[uniffi(default)]
    pub policy_uri: Option<String>,
    /// Where the app's own browser sign-in returns to. With any, the client serves that sign-in too.
    #[uniffi(default)]
    pub redirect_uris: Vec<String>,
    /// How to reach those who make the app, usually by email.
    #[uniffi(default)]
    pub contacts: Vec<String>,
    /// The app's name by language tag, such as `fr` or `pt-BR`.
    #[uniffi(default)]
    pub localized_names: HashMap<String, String>,
    /// For servers that let nobody else register: a token by the host of the registration endpoint,
    /// or by the homeserver's base URL, whose scheme may be left out. In the second case it goes to
    /// the endpoint that this homeserver names.
    #[uniffi(default)]
    pub initial_access_tokens: HashMap<String, String>,
}

impl ClientMetadata {
    /// Metadata with the two required fields.
    pub fn new(client_name: impl Into<String>, client_uri: impl Into<String>) -> Self {
        Self {
            client_name: client_name.into(),
            client_uri: client_uri.into(),
            logo_uri: None,
            tos_uri: None,
            policy_uri: None,
            redirect_uris: Vec::new(),
            contacts: Vec::new(),
            localized_names: HashMap::new(),
            initial_access_tokens: HashMap::new(),
        }
    }

    /// Each page that is given, by its name in the registration.
    pub(super) fn pages(&self) -> impl Iterator<Item = (&'static str, &str)> {
        let pages = [
            ("client_uri", Some(&self.client_uri)),
            ("logo_uri", self.logo_uri.as_ref()),
            ("tos_uri", self.tos_uri.as_ref()),
            ("policy_uri", self.policy_uri.as_ref()),
        ];
        let pages = pages.into_iter().filter_map(|(field, uri)| Some((field, uri?.as_str())));
        pages.filter(|(field, uri)| !uri.is_empty() || *field == "client_uri")
    }

    /// Refuses what the Matrix specification lets no server take.
    pub(super) fn check(&self, allow_plain_http: bool) -> Result<()> {
        for (field, uri) in self.pages() {
            let may_be_plain = allow_plain_http && field != "client_uri";
            let url = parse_url(uri)
                .filter(|url| url.scheme() == "https" || may_be_plain && url.scheme() == "http");
            check_uri(field, &url.ok_or_else(|| invalid(field, "is not an HTTPS URL"))?)?;
        }
        for uri in &self.redirect_uris {
            let url = is_one_ascii_word(uri).then(|| Url::parse(uri).ok()).flatten();
            let url =
                url.ok_or_else(|| invalid("redirect_uris", "has something that is no URI"))?;
            check_uri("redirect_uris", &url)?;
        }
        if !self.localized_names.keys().all(|tag| is_language_tag(tag)) {
            return Err(invalid(
                "localized_names",
                "has a key that is no language tag, like pt-BR",
            ));
        }
        Ok(())
    }

    /// What most servers would refuse, though one may be set to allow it.
    pub(super) fn likely_fault(&self) -> Option<String> {
        let home = parse_url(&self.client_uri)?.host_str()?.to_owned();
        self.pages().find_map(|(field, uri)| {
            let url = parse_url(uri)?;
            let prefix = url.host_str()?.strip_suffix(&home);
            if !prefix.is_some_and(|prefix| prefix.is_empty() || prefix.ends_with('.')) {
                return Some(format!("The {field} is not on the host of the client_uri."));
            }
            url.path().contains('%').then(|| format!("The {field} has an escape in its path."))
        })
    }
}

fn check_uri(field: &str, url: &Url) -> Result<()> {
    if url.fragment().is_some() {
        Err(invalid(field, "has a fragment (#), which servers refuse"))
    } else if has_credentials(url) {
        Err(invalid(field, "has credentials in it"))
    } else {
        Ok(())
    }
}

fn is_language_tag(tag: &str) -> bool {
    let is_subtag = |part: &str| part.bytes().all(|byte| byte.is_ascii_alphanumeric());
    tag.split('-').all(|part| (1..=8).contains(&part.len()) && is_subtag(part))
}

fn invalid(field: &str, fault: &str) -> LoginError {
    error!(InvalidInput, format!("In the client's metadata, {field} {fault}."))
}

// The initial access tokens are left out.
impl fmt::Debug for ClientMetadata {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("ClientMetadata")
            .field("client_name", &self.client_name)
            .field("client_uri", &self.client_uri)
            .finish_non_exhaustive()
    }
}

impl fmt::Display for ClientMetadata {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Debug::fmt(self, f)
    }
}
