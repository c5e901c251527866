//! A payload as a QR symbol.

use qrcodegen::{QrCode, QrCodeEcc, QrSegment, Version};

/// The light border that ISO 18004 asks for, in modules.
const QUIET_ZONE: i32 = 4;
/// What the largest symbol holds at correction level Q.
pub(super) const MAX_PAYLOAD_BYTES: usize = 1663;

/// Rows of modules, true for dark, with the quiet zone: one byte segment, no ECI, correction level Q.
pub(super) fn modules(bytes: &[u8]) -> Vec<Vec<bool>> {
    let segments = [QrSegment::make_bytes(bytes)];
    let (level, mask, raise_level) = (QrCodeEcc::Quartile, None, false);
    let symbol = QrCode::encode_segments_advanced(
        &segments,
        level,
        Version::MIN,
        Version::MAX,
        mask,
        raise_level,
    );
    let rows = symbol.map(|symbol| {
        let range = || -QUIET_ZONE..symbol.size() + QUIET_ZONE;
        range().map(|y| range().map(|x| symbol.get_module(x, y)).collect()).collect()
    });
    rows.unwrap_or_default()
}

pub(super) fn png(rows: &[Vec<bool>], scale: usize) -> Option<Vec<u8>> {
    let mut pixels = Vec::new();
    for row in rows {
        let line: Vec<bool> =
            row.iter().flat_map(|dark| std::iter::repeat_n(!dark, scale)).collect();
        let pack = |bits: &[bool]| {
            bits.iter().zip((0..8).rev()).map(|(bit, place)| u8::from(*bit) << place).sum::<u8>()
        };
        pixels.extend(line.chunks(8).map(pack).collect::<Vec<_>>().repeat(scale));
    }
    let side = u32::try_from(rows.len() * scale).ok()?;
    let mut png = Vec::new();
    let mut encoder = png::Encoder::new(&mut png, side, side);
    encoder.set_depth(png::BitDepth::One);
    let mut writer = encoder.write_header().ok()?;
    writer.write_image_data(&pixels).ok()?;
    writer.finish().ok()?;
    Some(png)
}
