//! What a person, a code or a peer calls a server.

use url::Url;

use crate::{
    address::url::{base_url_text, has_credentials, host_of, parse_base_url, with_scheme},
    base::{
        encoding::{is_blank, narrow, trim_blanks},
        error::{LoginError, Result, error},
        text::is_invisible,
    },
};

/// What surrounds an address in the text that it was copied from.
const WRAPPING: &[char] = &[
    '"', '\'', '`', '<', '>', '(', ')', '*', '.', ',', ';', '!', '“', '”', '„', '‘', '’', '«', '»',
    '「', '」', '、',
];
/// What comes before a user ID in a link to it, whether to matrix.to or to a web client.
const LINK_PREFIXES: [&str; 3] = ["matrix:u/", "matrix.to/#/", "/#/user/"];
/// Where a base URL ends, in the URL of one of its endpoints or of a web client's screen.
const BASE_URL_ENDS: [&str; 3] = ["#/", "/_matrix/", "/.well-known/"];

#[derive(Clone, PartialEq, Eq)]
pub(crate) enum ServerAddress {
    /// A server name, as the HTTPS URL of its root.
    Name(Url),
    BaseUrl(Url),
    /// A URL with a path, from a person: a base URL, or a page such as a web client on the name's site.
    BaseUrlOrPage(Url),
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
        address.ok_or_else(|| unusable(text))
    }

    /// Also reads a user ID, and whatever typing or pasting makes of an address.
    pub(crate) fn parse_typed(typed: &str) -> Result<Self> {
        let visible: String = typed.chars().filter(|c| !is_invisible(*c)).map(narrow).collect();
        let unwrapped = visible.trim_matches(|c| is_blank(c) || WRAPPING.contains(&c));
        let server = server_of_user(unwrapped);
        let mut text = server.as_deref().unwrap_or(unwrapped);
        for end in BASE_URL_ENDS {
            text = text.split_once(end).map_or(text, |(base_url, _)| base_url);
        }
        if let Some((before, _)) = text.split_once('?').filter(|(_, query)| query.contains('=')) {
            text = before;
        }
        let address = match parse_base_url(&with_scheme(text)) {
            Some(url) if url.path() != "/" && !text.contains("/../") => {
                Some(Self::BaseUrlOrPage(url))
            }
            _ => Self::parse(text).ok(),
        };
        address.ok_or_else(|| unusable(trim_blanks(&visible)))
    }

    pub(crate) fn url(&self) -> &Url {
        let (Self::Name(url) | Self::BaseUrl(url) | Self::BaseUrlOrPage(url)) = self;
        url
    }
}

/// The server name, if the text is a user ID or a link to one. People leave out the `@`.
fn server_of_user(text: &str) -> Option<String> {
    let in_link = LINK_PREFIXES.iter().find_map(|prefix| Some(text.split_once(prefix)?.1));
    let user_id = match in_link {
        Some(escaped) => escaped.replace("%3A", ":").replace("%3a", ":"),
        None => text.to_owned(),
    };
    let Some((user, name)) = user_id.split_once(':') else { return in_link.map(str::to_owned) };
    let is_url_or_has_port =
        user.contains(['/', '[']) || name.starts_with(|c: char| c == '/' || c.is_ascii_digit());
    let has_lost_its_sigil = name.contains('.') && !is_url_or_has_port;
    (in_link.is_some() || user.starts_with('@') || has_lost_its_sigil).then(|| name.to_owned())
}

fn unusable(text: &str) -> LoginError {
    if text.is_empty() {
        error!(InvalidInput, "No server was given.").because("server_name_empty")
    } else if text.contains(|c: char| c.is_alphabetic() && !c.is_ascii()) && !text.contains(' ') {
        let sentence =
            "The server's name is not ASCII. Give an international name in its xn-- form.";
        error!(InvalidInput, sentence).because("server_name_international")
    } else {
        let sentence = "The server is neither a name such as example.org nor a base URL.";
        error!(InvalidInput, sentence).because("server_name_malformed")
    }
}

/// A peer's word for a server, in the one spelling that is safe to show.
pub(crate) fn normalised_server(text: &str) -> Option<String> {
    match ServerAddress::parse(text).ok()? {
        ServerAddress::Name(root) => Some(host_of(&root)),
        ServerAddress::BaseUrl(url) | ServerAddress::BaseUrlOrPage(url) => {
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
