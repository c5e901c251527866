//! What a person has typed or pasted for their recovery key or passphrase.

use zeroize::Zeroizing;

use crate::{
    base::{
        encoding::{is_blank, narrow, trim_blanks},
        error::{Result, error},
    },
    recovery::cipher::StorageKey,
};

/// A recovery key is these two bytes, 32 of key and one of parity, in base58.
const HEADER: [u8; 2] = [0x8b, 0x01];
const DECODED_BYTES: usize = 35;
const ENCODED_CHARS: usize = 48;
/// How the header comes out in base58.
const ENCODED_START: &[u8] = b"Es";
const GROUP_CHARS: usize = 4;

pub(super) struct TypedKey(Zeroizing<String>);

impl TypedKey {
    pub(super) fn new(text: Zeroizing<String>) -> Result<Self> {
        if text.chars().all(is_blank) {
            let sentence = "No recovery key or passphrase was given.";
            return Err(error!(InvalidInput, sentence).because("recovery_key_empty"));
        }
        Ok(Self(text))
    }

    /// The recovery key in the text, whatever separates its groups or stands around it.
    pub(super) fn recovery_key(&self) -> Option<StorageKey> {
        let symbols = self.letters_and_digits();
        let mut runs = symbols.windows(ENCODED_CHARS);
        runs.find_map(|run| run.starts_with(ENCODED_START).then(|| decode(run))?)
    }

    /// The text as it is, since a passphrase may end in a space, and then without what pasting adds.
    pub(super) fn passphrases(&self) -> impl Iterator<Item = &str> {
        let trimmed = Some(trim_blanks(&self.0)).filter(|text| *text != *self.0);
        [self.0.as_str()].into_iter().chain(trimmed)
    }

    /// Whether half or more of a recovery key seems to be there, by its start or by its groups.
    pub(super) fn resembles_recovery_key(&self) -> bool {
        let symbols = self.letters_and_digits();
        let has_start =
            symbols.get(..2).is_some_and(|start| start.eq_ignore_ascii_case(ENCODED_START));
        let groups = self.0.split_whitespace().filter(|word| word.len() == GROUP_CHARS).count();
        let half = ENCODED_CHARS / 2;
        has_start && symbols.len() >= half || groups * GROUP_CHARS >= half
    }

    fn letters_and_digits(&self) -> Zeroizing<Vec<u8>> {
        // With room for all of them, so that growing leaves no copy behind.
        let mut symbols = Zeroizing::new(Vec::with_capacity(self.0.len()));
        let bytes = self.0.chars().map(narrow).filter_map(|c| u8::try_from(c).ok());
        symbols.extend(bytes.filter(u8::is_ascii_alphanumeric));
        symbols
    }
}

fn decode(base58: &[u8]) -> Option<StorageKey> {
    let mut bytes = Zeroizing::new([0; DECODED_BYTES]);
    bs58::decode(base58).onto(bytes.as_mut_slice()).ok().filter(|n| *n == DECODED_BYTES)?;
    let has_parity = bytes.iter().fold(0, |parity, byte| parity ^ byte) == 0;
    let (_, key) = bytes.strip_prefix(&HEADER)?.split_last()?;
    has_parity.then(|| StorageKey(Zeroizing::new(key.to_vec())))
}
