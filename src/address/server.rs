//! What a person, a code or a peer calls a server.

use url::Url;

use crate::{
    address::url::{base_url_text, has_credentials, host_of, parse_base_url},
    base::{
        error::{Result, error},
        text::is_invisible,
    },
};

/// What surrounds an address in the text that it was copied from.
const WRAPPING: &[char] = &[
    '"', '\'', '`', '<', '>', '(', ')', '*', '.', ',', ';', '!', '“', '”', '„', '‘', '’', '«', '»',
];
/// What comes before a user ID or a server name in a link to it.
const LINK_PREFIXES: [&str; 2] = ["https://matrix.to/#/", "matrix.to/#/"];
/// Where a base URL ends, in the URL of one of its endpoints.
const ENDPOINT_PATHS: [&str; 2] = ["/_matrix/", "/.well-known/"];

#[derive(Clone, PartialEq, Eq)]
pub(crate) enum ServerAddress {
    /// A server name, as the HTTPS URL of its root.
    Name(Url),
    BaseUrl(Url),
}

impl ServerAddress {
    /// Reads a name or a base URL as a program writes it.
    pub(crate) fn parse(text: &str) -> Result<Self> {
        let text = text.trim_start_matches('\u{feff}').trim();
        let address = if text.contains("://") {
            parse_base_url(text).map(Self::BaseUrl)
        } else {
            parse_server_name(text.strip_suffix('/').unwrap_or(text)).map(Self::Name)
        };
        let sentence = if text.is_ascii() {
            "The server is neither a name such as example.org nor a base URL."
        } else {
            "The server's name is not ASCII. Give an international name in its xn-- form."
        };
        address.ok_or_else(|| error!(InvalidInput, sentence))
    }

    /// Also reads a user ID, and whatever typing or pasting makes of an address.
    pub(crate) fn parse_typed(typed: &str) -> Result<Self> {
        let visible: String = typed.chars().filter(|c| !is_invisible(*c)).map(narrow).collect();
        let mut text = visible
            .trim_matches(|c: char| c.is_whitespace() || c.is_control() || WRAPPING.contains(&c));
        for prefix in LINK_PREFIXES {
            text = text.strip_prefix(prefix).unwrap_or(text);
        }
        for path in ENDPOINT_PATHS {
            text = text.split_once(path).map_or(text, |(base_url, _)| base_url);
        }
        let user = text.strip_prefix('@').or_else(|| text.strip_prefix("matrix:u/"));
        Self::parse(user.and_then(|user| user.split_once(':')).map_or(text, |(_, name)| name))
    }

    pub(crate) fn url(&self) -> &Url {
        let (Self::Name(url) | Self::BaseUrl(url)) = self;
        url
    }
}

/// A peer's word for a server, in the one spelling that is safe to show.
pub(crate) fn normalised_server(text: &str) -> Option<String> {
    match ServerAddress::parse(text).ok()? {
        ServerAddress::Name(root) => Some(host_of(&root)),
        ServerAddress::BaseUrl(url) => {
            let is_plain = matches!(url.scheme(), "https" | "http") && !has_credentials(&url);
            is_plain.then(|| base_url_text(&url))
        }
    }
}

/// A host with an optional port, as the HTTPS URL of its root.
pub(crate) fn parse_server_name(name: &str) -> Option<Url> {
    let is_more_than_a_host = name.contains(['/', '@']);
    parse_base_url(&format!("https://{name}")).filter(|_| !is_more_than_a_host)
}

/// East Asian keyboards give wide forms of ASCII, and their own full stop.
pub(crate) fn narrow(c: char) -> char {
    match c {
        '。' | '｡' => '.',
        '！'..='～' => {
            char::from_u32(u32::from(c) - u32::from('！') + u32::from('!')).unwrap_or(c)
        }
        _ => c,
    }
}
