//! Finding a separator that is usually a few bytes away, where calling `memchr` costs the most.

pub const ONES: u64 = u64::from_le_bytes([1; 8]);

/// The place of the first `byte`, or the length of `text`.
#[inline(always)]
pub fn until(byte: u8, text: &[u8]) -> usize {
    let mut at = 0;
    while at < 24 {
        let Some(word) = text[at..].first_chunk() else {
            return at + text[at..].iter().take_while(|&&each| each != byte).count();
        };
        let word = u64::from_le_bytes(*word) ^ (ONES * u64::from(byte));
        // The lowest set bit marks the first zero byte.
        let zeros = word.wrapping_sub(ONES) & !word & (ONES << 7);
        if zeros != 0 {
            return at + zeros.trailing_zeros() as usize / 8;
        }
        at += 8;
    }
    memchr::memchr(byte, &text[at..]).map_or(text.len(), |found| at + found)
}

/// The text before the first `byte`, and after it if there is one.
#[inline(always)]
pub fn cut(byte: u8, text: &[u8]) -> (&[u8], Option<&[u8]>) {
    let at = until(byte, text);
    (&text[..at], text.get(at + 1..))
}

#[inline(always)]
pub fn parts(byte: u8, text: &[u8]) -> impl Iterator<Item = &[u8]> {
    let mut rest = Some(text);
    std::iter::from_fn(move || {
        let part;
        (part, rest) = cut(byte, rest?);
        Some(part)
    })
}

#[inline(always)]
pub fn has(byte: u8, text: &[u8]) -> bool {
    until(byte, text) < text.len()
}

/// Compares short texts without a call.
#[inline(always)]
pub fn same(a: &[u8], b: &[u8]) -> bool {
    a.len() == b.len()
        && match a.len() {
            ..=8 => word(a) == word(b),
            9..=16 => {
                (a.first_chunk::<8>() == b.first_chunk()) & (a.last_chunk::<8>() == b.last_chunk())
            }
            _ => a == b,
        }
}

/// Up to eight bytes as a little-endian word, without a loop.
#[inline(always)]
pub fn word(text: &[u8]) -> u64 {
    let len = text.len();
    debug_assert!(len <= 8);
    match (text.first_chunk(), text.last_chunk()) {
        (Some(low), Some(high)) => {
            u64::from(u32::from_le_bytes(*low))
                | u64::from(u32::from_le_bytes(*high)) << (8 * (len - 4))
        }
        _ if len == 0 => 0,
        _ => {
            [0, len / 2, len - 1].iter().fold(0, |word, &at| word | u64::from(text[at]) << (8 * at))
        }
    }
}

/// The top bit of each byte of `word` that is `byte`.
#[inline(always)]
pub fn marks(byte: u8, word: u64) -> u64 {
    let (word, low) = (word ^ (ONES * u64::from(byte)), ONES * 0x7f);
    !(((word & low) + low) | word | low)
}
