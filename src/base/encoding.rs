//! Base64, JSON and random IDs as Matrix uses them, in buffers that are wiped when dropped.

use std::{io, ops::Deref};

use base64::{
    Engine,
    alphabet::STANDARD,
    engine::{DecodePaddingMode, GeneralPurpose, GeneralPurposeConfig},
};
use serde_json::Value;
use zeroize::{Zeroize, Zeroizing};

use crate::base::{
    error::{Result, error},
    text::is_invisible,
};

/// The memory that one parsed JSON text may take, apart from its strings. It is enough for about
/// 10,000 fields, or 1,500 objects.
const MAX_JSON_OVERHEAD_BYTES: usize = 1024 * 1024;

const BASE64: GeneralPurpose = GeneralPurpose::new(
    &STANDARD,
    GeneralPurposeConfig::new()
        .with_encode_padding(false)
        .with_decode_padding_mode(DecodePaddingMode::Indifferent),
);

pub(crate) fn to_base64(bytes: &[u8]) -> String {
    BASE64.encode(bytes)
}

pub(crate) fn from_base64(text: &[u8]) -> Option<Zeroizing<Vec<u8>>> {
    BASE64.decode(text).ok().map(Zeroizing::new)
}

pub(crate) fn key_from_base64(text: &str) -> Option<Zeroizing<[u8; 32]>> {
    from_base64(text.as_bytes())?.as_slice().try_into().ok().map(Zeroizing::new)
}

/// A key that may have been quoted, wrapped over lines, or written in base64's alphabet for URLs.
pub(crate) fn key_from_pasted_base64(text: &str) -> Option<Zeroizing<[u8; 32]>> {
    let mut plain = Zeroizing::new(String::with_capacity(text.len()));
    let symbols = text.chars().filter(|c| !is_blank(*c) && !"\"'`“”‘’".contains(*c));
    plain.extend(symbols.map(|c| match c {
        '-' => '+',
        '_' => '/',
        c => c,
    }));
    key_from_base64(&plain)
}

/// Whether the character is one that copying picks up unseen.
pub(crate) fn is_blank(c: char) -> bool {
    c.is_whitespace() || c.is_control() || is_invisible(c)
}

pub(crate) fn trim_blanks(text: &str) -> &str {
    text.trim_matches(is_blank)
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

/// Capital letters and digits, each with five bits of randomness.
pub(crate) fn random_id(length: usize) -> Result<String> {
    // 32 symbols divide a byte evenly.
    const SYMBOLS: &[u8; 32] = b"ABCDEFGHJKLMNPQRSTUVWXYZ23456789";
    let mut bytes = vec![0; length];
    getrandom::fill(&mut bytes)
        .map_err(|_| error!(Insecure, "The system gives no random numbers."))?;
    let symbols = bytes.iter().filter_map(|byte| SYMBOLS.get(usize::from(byte % 32)));
    Ok(symbols.copied().map(char::from).collect())
}

/// Bytes that leave no copy behind when they outgrow their memory, as a plain `Vec` would.
#[derive(Default)]
pub(crate) struct WipedBuffer(pub(crate) Zeroizing<Vec<u8>>);

impl WipedBuffer {
    pub(crate) fn append(&mut self, bytes: &[u8]) {
        let needed = self.0.len() + bytes.len();
        if needed > self.0.capacity() {
            let mut larger = Zeroizing::new(Vec::with_capacity(needed * 2));
            larger.extend_from_slice(&self.0);
            self.0 = larger;
        }
        self.0.extend_from_slice(bytes);
    }
}

impl io::Write for WipedBuffer {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.append(bytes);
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// A JSON value whose strings may be tokens or keys.
pub(crate) struct Json(pub(crate) Value);

impl Json {
    /// Null for anything but an object, and for one that has too many entries or 128 levels.
    pub(crate) fn parse_object(bytes: &[u8]) -> Self {
        if has_too_many_entries(bytes) {
            return Self(Value::Null);
        }
        let parsed = serde_json::from_slice(without_bom(bytes));
        Self(parsed.ok().filter(Value::is_object).unwrap_or_default())
    }

    pub(crate) fn to_bytes(&self) -> Zeroizing<Vec<u8>> {
        let mut buffer = WipedBuffer::default();
        // Writing a `Value` to memory cannot fail.
        let _ = serde_json::to_writer(&mut buffer, &self.0);
        buffer.0
    }
}

/// A tiny entry takes up to a hundred times its size once parsed. Punctuation in strings counts too,
/// which errs on the safe side.
pub(crate) fn has_too_many_entries(json: &[u8]) -> bool {
    let cost = |byte: &u8| match byte {
        b'{' => 700,
        b'[' => 150,
        b',' => 100,
        _ => 0,
    };
    json.iter().map(cost).fold(0, usize::saturating_add) > MAX_JSON_OVERHEAD_BYTES
}

pub(crate) fn without_bom(bytes: &[u8]) -> &[u8] {
    bytes.strip_prefix("\u{feff}".as_bytes()).unwrap_or(bytes)
}

impl Deref for Json {
    type Target = Value;

    fn deref(&self) -> &Value {
        &self.0
    }
}

impl Drop for Json {
    fn drop(&mut self) {
        wipe(&mut self.0);
    }
}

fn wipe(value: &mut Value) {
    match value {
        Value::String(text) => text.zeroize(),
        Value::Array(items) => items.iter_mut().for_each(wipe),
        Value::Object(fields) => fields.values_mut().for_each(wipe),
        _ => {}
    }
}

/// Look-ups that treat a missing field and one of the wrong type alike.
pub(crate) trait Fields {
    fn field(&self, name: &str) -> &Value;

    fn text(&self, name: &str) -> Option<&str> {
        self.field(name).as_str()
    }

    /// Servers send an empty string for a field that they mean to leave out.
    fn filled_text(&self, name: &str) -> Option<&str> {
        self.text(name).filter(|text| !text.is_empty())
    }

    fn lists(&self, name: &str, item: &str) -> bool {
        self.field(name).as_array().is_some_and(|items| items.iter().any(|each| each == item))
    }
}

impl Fields for Value {
    fn field(&self, name: &str) -> &Value {
        self.get(name).unwrap_or(&Value::Null)
    }
}

/// Builds an object by moving its values in, where `json!` would copy them.
pub(crate) fn object<const N: usize>(fields: [(&str, Value); N]) -> Value {
    let mut object = serde_json::Map::new();
    for (name, value) in fields {
        if !value.is_null() {
            object.insert(name.to_owned(), value);
        }
    }
    Value::Object(object)
}
