//! The data bit stream of ISO 18004, which Core Image and ZXing return in place of the content.

const ALPHANUMERIC: &[u8; 45] = b"0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZ $%*+-./:";
const PADDING: [u32; 2] = [0xec, 0x11];

/// The widths of the numeric, alphanumeric, byte and kanji counts, in symbol versions 1 to 9,
/// 10 to 26 and 27 to 40. The stream does not say which applies.
const COUNT_WIDTHS: [[usize; 4]; 3] = [[10, 9, 8, 8], [12, 11, 16, 10], [14, 13, 16, 12]];

/// The content under each range of versions, with those that end in proper padding first.
pub(super) fn readings(stream: &[u8]) -> impl Iterator<Item = Vec<u8>> {
    let readings = COUNT_WIDTHS.map(|widths| {
        let mut content = Vec::new();
        let complete =
            read_segments(&mut Bits { stream, position: 0 }, widths, &mut content).is_some();
        (complete, content)
    });
    let (complete, faulty): (Vec<_>, _) = readings.into_iter().partition(|(complete, _)| *complete);
    complete.into_iter().chain(faulty).map(|(_, content)| content)
}

/// Keeps what was read before any fault, so that a stream that is cut short can be named.
fn read_segments(bits: &mut Bits<'_>, widths: [usize; 4], content: &mut Vec<u8>) -> Option<()> {
    let [numeric, alphanumeric, byte, kanji] = widths;
    loop {
        // A full symbol has no room for a terminator.
        match bits.read(4).unwrap_or(0) {
            0b0000 => return bits.is_at_padding().then_some(()),
            0b0001 => read_packed(bits, numeric, 10, &[4, 7, 10], content)?,
            0b0010 => read_packed(bits, alphanumeric, 45, &[6, 11], content)?,
            0b0100 => {
                for _ in 0..bits.read(byte)? {
                    content.push(u8::try_from(bits.read(8)?).ok()?);
                }
            }
            0b0111 => skip_eci(bits)?,
            // Optimising encoders use this for any two bytes that happen to be Shift JIS.
            0b1000 => {
                for _ in 0..bits.read(kanji)? {
                    let packed = bits.read(13)?;
                    let offset = ((packed / 0xc0) << 8) | (packed % 0xc0);
                    let character = offset + if offset < 0x1f00 { 0x8140 } else { 0xc140 };
                    content.extend(u16::try_from(character).ok()?.to_be_bytes());
                }
            }
            _ => return None,
        }
    }
}

/// Characters come in groups, each one number in `base`. `group_widths` is by a group's length.
fn read_packed(
    bits: &mut Bits<'_>,
    count_width: usize,
    base: u32,
    group_widths: &[usize],
    content: &mut Vec<u8>,
) -> Option<()> {
    let mut left = bits.read(count_width)?;
    while left > 0 {
        let length = left.min(u32::try_from(group_widths.len()).ok()?);
        let width = *group_widths.get(usize::try_from(length - 1).ok()?)?;
        let group = bits.read(width).filter(|group| *group < base.pow(length))?;
        for place in (0..length).rev() {
            content.push(*ALPHANUMERIC.get(usize::try_from(group / base.pow(place) % base).ok()?)?);
        }
        left -= length;
    }
    Some(())
}

/// The designator is one to three bytes. It names a character set, which binary content has not.
fn skip_eci(bits: &mut Bits<'_>) -> Option<()> {
    let more = match bits.read(8)? {
        0x00..0x80 => 0,
        0x80..0xc0 => 8,
        0xc0..0xe0 => 16,
        _ => return None,
    };
    bits.read(more).map(drop)
}

struct Bits<'a> {
    stream: &'a [u8],
    position: usize,
}

impl Bits<'_> {
    fn read(&mut self, width: usize) -> Option<u32> {
        let end = self.position + width;
        let value = (self.position..end).try_fold(0, |value, bit| {
            Some((value << 1) | u32::from((self.stream.get(bit / 8)? >> (7 - bit % 8)) & 1))
        })?;
        self.position = end;
        Some(value)
    }

    fn is_at_padding(&mut self) -> bool {
        let to_boundary = self.position.next_multiple_of(8) - self.position;
        self.read(to_boundary) == Some(0)
            && std::iter::from_fn(|| self.read(8))
                .zip(PADDING.iter().cycle())
                .all(|(byte, pad)| byte == *pad)
    }
}
