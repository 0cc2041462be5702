//! Where a text's tabs and line ends lie, found in one pass of vector instructions.

use wide::{CmpEq, CmpLt, i8x16};

/// The bytes that are marked in one step.
const STEP: usize = 64;
/// The bits that one unaligned read is sure to give.
const WINDOW: usize = 56;
/// Words for the end of the text, and as room for a read at any place.
const SPARE: usize = 2;

/// A bit for each byte of a text, in two sets.
#[derive(Default)]
pub struct Marks {
    tabs: Vec<[u8; 8]>,
    /// Line ends, NUL, the other controls before them, and all that is not ASCII.
    breaks: Vec<[u8; 8]>,
}

/// The bits of the tabs; and of the bytes that are at most CR, or negative.
fn portable_bits(bytes: &[u8; STEP]) -> (u64, u64) {
    let vectors = bytemuck::cast::<_, [i8x16; STEP / 16]>(*bytes);
    vectors.iter().rev().fold((0, 0), |(tabs, low), vector| {
        let bits = |found: i8x16| u64::from(found.move_mask() as u16);
        let own_tabs = bits(vector.cmp_eq(i8x16::splat(b'\t' as i8)));
        (tabs << 16 | own_tabs, low << 16 | bits(vector.cmp_lt(i8x16::splat(b'\r' as i8 + 1))))
    })
}

impl Marks {
    pub fn find(&mut self, text: &[u8]) {
        #[cfg(target_arch = "x86_64")]
        if is_x86_feature_detected!("avx2") {
            // SAFETY: the processor has the feature.
            return unsafe { self.find_with_avx2(text) };
        }
        self.find_with(text, portable_bits);
    }

    /// `wide` chooses its instructions when it is built, and a wheel must run anywhere.
    #[cfg(target_arch = "x86_64")]
    #[target_feature(enable = "avx2")]
    fn find_with_avx2(&mut self, text: &[u8]) {
        use std::arch::x86_64::*;
        let (tab, limit) = (_mm256_set1_epi8(b'\t' as i8), _mm256_set1_epi8(b'\r' as i8 + 1));
        let bits = |[a, b]: [__m256i; 2]| {
            u64::from(_mm256_movemask_epi8(a) as u32) | (_mm256_movemask_epi8(b) as u64) << 32
        };
        self.find_with(text, |bytes| {
            let [a, b] = bytemuck::cast::<_, [__m256i; 2]>(*bytes);
            let tabs = bits([_mm256_cmpeq_epi8(a, tab), _mm256_cmpeq_epi8(b, tab)]);
            (tabs, bits([_mm256_cmpgt_epi8(limit, a), _mm256_cmpgt_epi8(limit, b)]))
        });
    }

    #[inline(always)]
    fn find_with(&mut self, text: &[u8], bits: impl Fn(&[u8; STEP]) -> (u64, u64)) {
        let (whole, rest) = text.as_chunks::<STEP>();
        let mut last = [b' '; STEP];
        last[..rest.len()].copy_from_slice(rest);
        let [tabs, breaks] = [&mut self.tabs, &mut self.breaks].map(|set| {
            set.resize(whole.len() + SPARE, [0; 8]);
            set[whole.len()..].fill([0; 8]);
            &mut set[..]
        });
        let words = |(tabs, low): (u64, u64)| (tabs.to_le_bytes(), (low ^ tabs).to_le_bytes());
        for ((tabs, breaks), bytes) in tabs.iter_mut().zip(&mut *breaks).zip(whole) {
            (*tabs, *breaks) = words(bits(bytes));
        }
        (tabs[whole.len()], breaks[whole.len()]) = words(bits(&last));
    }

    /// The tabs among the `len` bytes from `first` on.
    #[inline(always)]
    pub fn tabs(&self, first: usize, len: usize) -> Places<'_> {
        Places::new(self.tabs.as_flattened(), first, len)
    }

    #[inline(always)]
    pub fn breaks(&self, first: usize, len: usize) -> Places<'_> {
        Places::new(self.breaks.as_flattened(), first, len)
    }
}

/// The marked places of a stretch, counted from its start.
#[derive(Clone, Copy)]
pub struct Places<'a> {
    set: &'a [u8],
    first: usize,
    len: usize,
    /// The place of the lowest of `bits`.
    at: usize,
    bits: u64,
}

impl<'a> Places<'a> {
    #[inline(always)]
    fn new(set: &'a [u8], first: usize, len: usize) -> Self {
        let mut places = Places { set, first, len, at: 0, bits: 0 };
        places.read();
        places
    }

    #[inline(always)]
    fn read(&mut self) {
        let bit = self.first + self.at;
        let word = self.set[bit / 8..].first_chunk().expect("spare bytes follow the last");
        self.bits = u64::from_le_bytes(*word) >> (bit % 8) & ((1 << WINDOW) - 1);
    }

    /// The next place, or the length once there is none.
    #[inline(always)]
    pub fn next_or_end(&mut self) -> usize {
        while self.bits == 0 {
            if self.at + WINDOW >= self.len {
                return self.len;
            }
            // Long fields are passed a word at a time.
            let next = self.first + self.at + WINDOW;
            let (words, _) = self.set[next / 8..(self.first + self.len) / 8].as_chunks::<8>();
            let passed = 64 * words.iter().take_while(|&&word| word == [0; 8]).count();
            self.at += WINDOW + passed.saturating_sub(next % 8);
            self.read();
        }
        let place = self.at + self.bits.trailing_zeros() as usize;
        self.bits &= self.bits - 1;
        place.min(self.len)
    }

    /// How many places are left, unless so much text is left that `memchr` counts faster.
    #[inline(always)]
    pub fn count_if_few(mut self) -> Option<usize> {
        let left = Some(self.len - self.at).filter(|&left| left <= 4 * WINDOW)?;
        let mut count = 0;
        for _ in 0..left / WINDOW {
            count += self.bits.count_ones();
            self.at += WINDOW;
            self.read();
        }
        Some((count + (self.bits & ((1 << (left % WINDOW)) - 1)).count_ones()) as usize)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_stretch_agrees_with_a_loop() {
        let mut marks = Marks::default();
        for (every, size) in [(1, 300), (3, 256), (61, 255), (200, 241), (7, 17), (2, 0)] {
            let byte = |at: usize| if at.is_multiple_of(every) { b'\t' } else { (at * 7) as u8 };
            let text: Vec<u8> = (0..size).map(byte).collect();
            marks.find_with(&text, portable_bits);
            let portable = (marks.tabs.clone(), marks.breaks.clone());
            marks.find(&text);
            assert_eq!((&marks.tabs, &marks.breaks), (&portable.0, &portable.1));
            for (first, end) in (0..=size).flat_map(|a| (a..=size).map(move |b| (a, b))) {
                let (part, len) = (&text[first..end], end - first);
                let is_break = |byte: u8| byte != b'\t' && !(14..128).contains(&byte);
                let sets: [(_, &dyn Fn(u8) -> bool); 2] = [
                    (marks.tabs(first, len), &|byte| byte == b'\t'),
                    (marks.breaks(first, len), &is_break),
                ];
                for (mut places, is_marked) in sets {
                    let expected: Vec<_> = (0..len).filter(|&at| is_marked(part[at])).collect();
                    for (seen, &place) in expected.iter().enumerate() {
                        assert!(places.count_if_few().is_none_or(|n| n == expected.len() - seen));
                        assert_eq!(places.next_or_end(), place);
                    }
                    assert_eq!(places.next_or_end(), len);
                }
            }
        }
    }
}
