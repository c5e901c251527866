//! Where a rendezvous slot is.

use url::Url;

/// The rendezvous API, cipher and code format of a login.
#[derive(Clone, Copy, Debug, PartialEq, Eq, uniffi::Enum)]
pub enum ProtocolVersion {
    /// The version that deployed clients read.
    Msc4108,
    /// Its successor, still a draft.
    Msc4388,
}

/// Anyone who knows this can read and overwrite the slot, so it is never printed.
#[derive(Clone, PartialEq, Eq)]
pub(crate) struct SlotAddress {
    /// MSC4108's rendezvous URL or MSC4388's base URL, spelled exactly as in the code.
    pub(crate) spelling: String,
    pub(crate) url: Url,
    pub(crate) kind: SlotKind,
}

#[derive(Clone, PartialEq, Eq)]
pub(crate) enum SlotKind {
    Msc4108,
    Msc4388 {
        id: String,
        /// How the code and the associated data give the spelling's length. It had two bytes before
        /// MSC4388's latest text.
        url_length: Length,
    },
}

impl SlotAddress {
    pub(crate) fn version(&self) -> ProtocolVersion {
        match self.kind {
            SlotKind::Msc4108 => ProtocolVersion::Msc4108,
            SlotKind::Msc4388 { .. } => ProtocolVersion::Msc4388,
        }
    }

    /// The spelling after its length. `None` if it is too long for that.
    pub(crate) fn encoded_url(&self) -> Option<Vec<u8>> {
        match self.kind {
            SlotKind::Msc4108 => Length::TwoBytes.before(&self.spelling),
            SlotKind::Msc4388 { url_length, .. } => url_length.before(&self.spelling),
        }
    }
}

/// The big-endian length that comes before a text.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Length {
    OneByte,
    TwoBytes,
}

impl Length {
    /// `None` if the text is too long.
    pub(crate) fn before(self, text: &str) -> Option<Vec<u8>> {
        let length: &[u8] = match self {
            Self::OneByte => &[u8::try_from(text.len()).ok()?],
            Self::TwoBytes => &u16::try_from(text.len()).ok()?.to_be_bytes(),
        };
        Some([length, text.as_bytes()].concat())
    }
}

/// Whether the text can be a rendezvous ID or a sequence token, which get a one-byte length.
pub(crate) fn is_identifier(text: &str) -> bool {
    (1..=255).contains(&text.len())
        && !matches!(text, "." | "..")
        && !text.contains(char::is_control)
}
