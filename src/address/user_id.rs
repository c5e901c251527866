//! Matrix user IDs.

use url::Url;

use crate::{address::server::parse_server_name, base::text::is_one_ascii_word};

const MAX_USER_ID_BYTES: usize = 255;

/// The server name in a user ID, and the HTTPS URL of its root.
pub(crate) fn server_of(user_id: &str) -> Option<(&str, Url)> {
    let (_, name) = user_id.strip_prefix('@')?.split_once(':')?;
    Some((name, parse_server_name(name)?))
}

/// Whether the text follows the grammar, which lets an old account have any visible ASCII character
/// in its localpart, or none.
pub(crate) fn is_user_id(text: &str) -> bool {
    is_one_ascii_word(text) && text.len() <= MAX_USER_ID_BYTES && server_of(text).is_some()
}
