//! The bytes inside a login code, in both versions.

use crate::{
    address::{
        server::normalised_server,
        slot::{Length, SlotAddress, SlotKind, is_identifier},
        url::{parse_base_url, parse_url},
    },
    base::error::CodeProblem,
};

const STABLE_PREFIX: &[u8] = b"MATRIX";
const UNSTABLE_PREFIX: &[u8] = b"IO_ELEMENT_MSC4388";
const MSC4108: u8 = 2;
const MSC4388: u8 = 3;

/// A device's part in a login.
#[derive(Clone, Copy, Debug, PartialEq, Eq, uniffi::Enum)]
pub enum Role {
    /// It wants to sign in.
    NewDevice,
    /// It is signed in, and has the secrets.
    ExistingDevice,
}

#[derive(Clone, PartialEq, Eq)]
pub(crate) struct Payload {
    pub(crate) shown_by: Role,
    pub(crate) public_key: [u8; 32],
    pub(crate) address: SlotAddress,
    /// The account's server, which only an existing device's code tells.
    pub(crate) homeserver: Option<String>,
    pub(crate) stable_prefix: bool,
}

impl Payload {
    /// `None` if a field is too long for its length prefix.
    pub(crate) fn encode(&self) -> Option<Vec<u8>> {
        let existing = u8::from(self.shown_by == Role::ExistingDevice);
        let url = self.address.encoded_url()?;
        let (header, fields) = match (&self.address.kind, &self.homeserver) {
            (SlotKind::Msc4388 { id, .. }, _) => {
                ([MSC4388, existing], [Length::OneByte.before(id)?, url].concat())
            }
            (SlotKind::Msc4108, Some(server)) => {
                ([MSC4108, 3 + existing], [url, Length::TwoBytes.before(server)?].concat())
            }
            (SlotKind::Msc4108, None) => ([MSC4108, 3 + existing], url),
        };
        let prefix = if self.stable_prefix { STABLE_PREFIX } else { UNSTABLE_PREFIX };
        Some([prefix, &header, &self.public_key, &fields].concat())
    }

    /// Ignores bytes after the last field, as deployed clients do.
    pub(crate) fn decode(bytes: &[u8]) -> Result<Self, CodeProblem> {
        let (stable_prefix, rest) = split_prefix(bytes)?;
        let mut reader = Reader(rest);
        let version = reader.byte()?;
        match version {
            MSC4108 if stable_prefix => {}
            MSC4388 => reader.expect_zero_byte()?,
            ..MSC4388 => return Err(CodeProblem::Unrelated),
            _ if version.is_ascii_control() && !version.is_ascii_whitespace() => {
                return Err(CodeProblem::LaterVersion);
            }
            _ => return Err(CodeProblem::Unrelated),
        }
        let shown_by = match (version, reader.byte()?) {
            (MSC4108, 0..=2) => return Err(CodeProblem::VerificationCode),
            (MSC4108, 3) | (MSC4388, 0) => Role::NewDevice,
            (MSC4108, 4) | (MSC4388, 1) => Role::ExistingDevice,
            _ => return Err(CodeProblem::LaterVersion),
        };
        Self::decode_fields(reader, version, shown_by, stable_prefix)
    }

    fn decode_fields(
        mut reader: Reader<'_>,
        version: u8,
        shown_by: Role,
        stable_prefix: bool,
    ) -> Result<Self, CodeProblem> {
        let public_key = reader.public_key()?;
        let address = if version == MSC4388 {
            reader.msc4388_address()?
        } else {
            reader.msc4108_address()?
        };
        let homeserver = match (shown_by, &address.kind) {
            (Role::NewDevice, _) => None,
            (Role::ExistingDevice, SlotKind::Msc4388 { .. }) => Some(address.spelling.clone()),
            (Role::ExistingDevice, SlotKind::Msc4108) => Some(reader.text(Length::TwoBytes)?),
        };
        if homeserver.as_deref().is_some_and(|server| normalised_server(server).is_none()) {
            return Err(CodeProblem::Damaged);
        }
        Ok(Self { shown_by, public_key, address, homeserver, stable_prefix })
    }
}

fn split_prefix(bytes: &[u8]) -> Result<(bool, &[u8]), CodeProblem> {
    if let Some(rest) = bytes.strip_prefix(STABLE_PREFIX) {
        Ok((true, rest))
    } else if let Some(rest) = bytes.strip_prefix(UNSTABLE_PREFIX) {
        Ok((false, rest))
    } else if bytes.len() >= STABLE_PREFIX.len() && UNSTABLE_PREFIX.starts_with(bytes) {
        Err(CodeProblem::CutShort)
    } else {
        Err(CodeProblem::Unrelated)
    }
}

struct Reader<'a>(&'a [u8]);

impl<'a> Reader<'a> {
    fn take(&mut self, length: usize) -> Result<&'a [u8], CodeProblem> {
        self.0.split_off(..length).ok_or(CodeProblem::CutShort)
    }

    fn byte(&mut self) -> Result<u8, CodeProblem> {
        self.0.split_off_first().copied().ok_or(CodeProblem::CutShort)
    }

    /// A code that ends just where a zero byte is usual went through a C string.
    fn expect_zero_byte(&self) -> Result<(), CodeProblem> {
        if self.0.is_empty() { Err(CodeProblem::MangledAsText) } else { Ok(()) }
    }

    fn public_key(&mut self) -> Result<[u8; 32], CodeProblem> {
        let key = self.take(32)?;
        // Fewer than one in ten million random keys is text. A key of plain ASCII may be a test's.
        let text = key.utf8_chunks().next().map_or("", |chunk| chunk.valid());
        if text.len() > 28 && (!text.is_ascii() || text.matches('?').count() > 2) {
            return Err(CodeProblem::MangledAsText);
        }
        key.try_into().map_err(|_| CodeProblem::CutShort)
    }

    /// MSC4388's texts and matrix-sdk 0.18 disagree on lengths of one byte or two. No field is empty or
    /// over 255 bytes long, so a zero tells that there are two.
    fn next_length(&self) -> Result<Length, CodeProblem> {
        self.expect_zero_byte()?;
        Ok(if self.0.starts_with(&[0]) { Length::TwoBytes } else { Length::OneByte })
    }

    fn msc4108_address(&mut self) -> Result<SlotAddress, CodeProblem> {
        let spelling = self.text(Length::TwoBytes)?;
        let url = parse_url(&spelling).ok_or(CodeProblem::Damaged)?;
        Ok(SlotAddress { spelling, url, kind: SlotKind::Msc4108 })
    }

    fn msc4388_address(&mut self) -> Result<SlotAddress, CodeProblem> {
        let id = self.text(self.next_length()?)?;
        if !is_identifier(&id) {
            return Err(CodeProblem::Damaged);
        }
        let url_length = self.next_length()?;
        let spelling = self.text(url_length)?;
        let url = parse_base_url(&spelling).ok_or(CodeProblem::Damaged)?;
        Ok(SlotAddress { spelling, url, kind: SlotKind::Msc4388 { id, url_length } })
    }

    fn text(&mut self, length: Length) -> Result<String, CodeProblem> {
        self.expect_zero_byte()?;
        let length = match length {
            Length::OneByte => self.byte()?.into(),
            Length::TwoBytes => u16::from_be_bytes([self.byte()?, self.byte()?]).into(),
        };
        std::str::from_utf8(self.take(length)?).map(str::to_owned).map_err(|_| CodeProblem::Damaged)
    }
}
