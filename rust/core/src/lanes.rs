//! The only code that knows an instruction set: test eight values, and list those that pass.

use crate::geometry::{Coord, Point, Rect};

pub(crate) const LANES: usize = 8;

/// The rows that share their candidates.
pub(crate) const RUN: usize = 16;

/// The rectangles of a run: their least starts and ends, then their greatest.
pub(crate) type Corners<'a, C> = [&'a [C; RUN]; 4];

pub(crate) trait Lanes: Copy {
    /// Bit `i` tells whether `points[i]` lies in `rect`, which is not empty.
    fn inside<C: Coord>(self, points: &[Point<C>; LANES], rect: &Rect<C>) -> u8;

    /// Shifts a bit into each of `masks`: whether that rectangle holds `point`.
    #[inline(always)]
    fn shift_in<C: Coord>(
        self,
        masks: &mut [u32; RUN],
        [start, end]: Point<C>,
        [a, b, c, d]: Corners<C>,
    ) {
        for (i, mask) in masks.iter_mut().enumerate() {
            let is_inside = (a[i] <= start) & (b[i] <= end) & (start <= c[i]) & (end <= d[i]);
            *mask = *mask << 1 | u32::from(is_inside);
        }
    }

    /// The least rectangle around all.
    #[inline(always)]
    fn around<C: Coord>(self, [a, b, c, d]: Corners<C>) -> Rect<C> {
        let least =
            |values: &[C; RUN]| values.iter().fold(C::MAX, |least, &value| least.min(value));
        let most = |values: &[C; RUN]| values.iter().fold(C::MIN, |most, &value| most.max(value));
        Rect { low: [least(a), least(b)], high: [most(c), most(d)] }
    }

    /// Bit `i` tells whether `values[i]` lies between the two bounds, which ascend, or on one.
    #[inline(always)]
    fn between(self, values: &[u32; LANES], [low, high]: [u32; 2]) -> u8 {
        let passes = |lane: usize| u8::from(values[lane].wrapping_sub(low) <= high - low);
        (0..LANES).fold(0, |mask, lane| mask | passes(lane) << lane)
    }

    /// The bits of `mask` for the first `len` lanes.
    #[inline(always)]
    fn first(self, mask: u8, len: u8) -> u8 {
        mask & first_lanes(len.into())
    }

    /// `first`, and the three values that follow it at `step`.
    #[inline(always)]
    fn ramp(self, first: u64, step: u64) -> [u64; 4] {
        [0, 1, 2, 3].map(|i| first.wrapping_add(step.wrapping_mul(i)))
    }

    /// Bit `i` tells whether `masks[i]` has any.
    #[inline(always)]
    fn with_hits(self, masks: &[u8; 64]) -> u64 {
        masks.iter().rev().fold(0, |bits, &mask| bits << 1 | u64::from(mask != 0))
    }

    /// The values whose bit is set in `mask`, and then any others.
    #[inline(always)]
    fn pick(self, values: [u32; LANES], mask: u8) -> [u32; LANES] {
        SET_BITS[usize::from(mask)].map(|lane| values[lane as usize % LANES])
    }
}

/// Runs `$body` with `$lanes` bound to the best [`Lanes`], and compiled for it.
/// What the body calls in its loops must be `#[inline(always)]`.
macro_rules! with_lanes {
    ($context:expr, |$lanes:ident| $body:expr) => {
        'chosen: {
            #[cfg(target_arch = "x86_64")]
            if let Some($lanes) = $crate::lanes::avx2::Avx2::detect($context) {
                break 'chosen $lanes.enable(
                    #[inline(always)]
                    || $body,
                );
            }
            break 'chosen $crate::lanes::Portable.enable(
                #[inline(always)]
                |$lanes| $body,
            );
        }
    };
}
pub(crate) use with_lanes;

#[derive(Clone, Copy)]
pub(crate) struct Portable;

impl Portable {
    pub fn enable<R>(self, body: impl FnOnce(Self) -> R) -> R {
        body(self)
    }
}

impl Lanes for Portable {
    #[inline(always)]
    fn inside<C: Coord>(self, points: &[Point<C>; LANES], rect: &Rect<C>) -> u8 {
        let mut mask = 0;
        for (lane, point) in points.iter().enumerate() {
            mask |= u8::from(rect.contains(*point)) << lane;
        }
        mask
    }
}

/// The mask of the first `len` lanes, or of all.
#[inline(always)]
pub(crate) fn first_lanes(len: usize) -> u8 {
    ((1u32 << len.min(LANES)) - 1) as u8
}

/// For each mask, the numbers of its set bits.
static SET_BITS: [[u32; LANES]; 256] = {
    let mut table = [[0; LANES]; 256];
    let mut mask = 0;
    while mask < table.len() {
        let (mut rest, mut found) = (mask, 0);
        while rest != 0 {
            table[mask][found] = rest.trailing_zeros();
            rest &= rest - 1;
            found += 1;
        }
        mask += 1;
    }
    table
};

#[cfg(target_arch = "x86_64")]
pub(crate) mod avx2 {
    use std::arch::x86_64::*;
    use std::mem::transmute;

    use super::{Coord, Corners, LANES, Lanes, Point, Portable, RUN, Rect, SET_BITS};
    use crate::Context;

    /// Proof that the CPU has AVX2.
    #[derive(Clone, Copy)]
    pub struct Avx2(());

    impl Avx2 {
        #[inline]
        pub fn detect(context: &Context) -> Option<Self> {
            (context.tuning.vector_instructions
                && is_x86_feature_detected!("avx2")
                && is_x86_feature_detected!("bmi1")
                && is_x86_feature_detected!("bmi2")
                && is_x86_feature_detected!("popcnt"))
            .then_some(Avx2(()))
        }

        #[inline]
        pub fn enable<R>(self, body: impl FnOnce() -> R) -> R {
            #[target_feature(enable = "avx2,bmi1,bmi2,popcnt")]
            fn run<R>(body: impl FnOnce() -> R) -> R {
                body()
            }
            // SAFETY: `self` exists only where `detect` found these features.
            unsafe { run(body) }
        }
    }

    impl Lanes for Avx2 {
        #[inline(always)]
        fn inside<C: Coord>(self, points: &[Point<C>; LANES], rect: &Rect<C>) -> u8 {
            let vectors = points.as_ptr().cast::<__m256i>();
            let (low, high) = (rect.low.as_ptr(), rect.high.as_ptr());
            // SAFETY: `self` proves AVX2. `C` is `i32` or `i64`: eight points fill two or four
            // vectors, and a corner fills 8 or 16 bytes. All loads are unaligned ones.
            unsafe {
                if size_of::<C>() == 4 {
                    let low = _mm256_set1_epi64x(low.cast::<i64>().read_unaligned());
                    let high = _mm256_set1_epi64x(high.cast::<i64>().read_unaligned());
                    let a = inside32(vectors.read_unaligned(), low, high);
                    let b = inside32(vectors.add(1).read_unaligned(), low, high);
                    return (a | b << 4) as u8;
                }
                let low = _mm256_broadcastsi128_si256(_mm_loadu_si128(low.cast()));
                let high = _mm256_broadcastsi128_si256(_mm_loadu_si128(high.cast()));
                let a = outside64(vectors.read_unaligned(), low, high);
                let b = outside64(vectors.add(1).read_unaligned(), low, high);
                let c = outside64(vectors.add(2).read_unaligned(), low, high);
                let d = outside64(vectors.add(3).read_unaligned(), low, high);
                // Each point's failed comparisons are packed into one 32-bit lane.
                let failures =
                    _mm256_packs_epi32(_mm256_packs_epi32(a, b), _mm256_packs_epi32(c, d));
                let passed = _mm256_cmpeq_epi32(failures, _mm256_setzero_si256());
                let passed =
                    _mm256_permutevar8x32_epi32(passed, _mm256_setr_epi32(0, 4, 1, 5, 2, 6, 3, 7));
                _mm256_movemask_ps(_mm256_castsi256_ps(passed)) as u8
            }
        }

        #[inline(always)]
        fn shift_in<C: Coord>(self, masks: &mut [u32; RUN], point: Point<C>, corners: Corners<C>) {
            let [start, end]: [i64; 2] = point.map(Into::into);
            // SAFETY: `self` proves AVX2. A run's edge fills two vectors of `i32` or four of
            // `i64`, and its masks two. All loads and stores are unaligned ones.
            unsafe {
                let edges = |at: usize| {
                    corners.map(|edge| edge.as_ptr().cast::<__m256i>().add(at).read_unaligned())
                };
                for half in 0..2 {
                    let outside = if size_of::<C>() == 4 {
                        let (start, end) =
                            (_mm256_set1_epi32(start as i32), _mm256_set1_epi32(end as i32));
                        let [a, b, c, d] = edges(half);
                        _mm256_or_si256(
                            _mm256_or_si256(
                                _mm256_cmpgt_epi32(a, start),
                                _mm256_cmpgt_epi32(b, end),
                            ),
                            _mm256_or_si256(
                                _mm256_cmpgt_epi32(start, c),
                                _mm256_cmpgt_epi32(end, d),
                            ),
                        )
                    } else {
                        let (start, end) = (_mm256_set1_epi64x(start), _mm256_set1_epi64x(end));
                        let ([a, b, c, d], [e, f, g, h]) = (edges(2 * half), edges(2 * half + 1));
                        let first = _mm256_or_si256(outside64(start, a, c), outside64(end, b, d));
                        let second = _mm256_or_si256(outside64(start, e, g), outside64(end, f, h));
                        _mm256_permute4x64_epi64::<0b11_01_10_00>(_mm256_packs_epi32(first, second))
                    };
                    // Outside is -1, which takes the new bit away again.
                    let place = masks.as_mut_ptr().cast::<__m256i>().add(half);
                    let shifted = _mm256_slli_epi32::<1>(place.read_unaligned());
                    let bit = _mm256_add_epi32(outside, _mm256_set1_epi32(1));
                    place.write_unaligned(_mm256_or_si256(shifted, bit));
                }
            }
        }

        #[inline(always)]
        fn between(self, values: &[u32; LANES], [low, high]: [u32; 2]) -> u8 {
            // SAFETY: `self` proves AVX2, and eight 32-bit integers are a vector.
            unsafe {
                let values = transmute::<[u32; LANES], __m256i>(*values);
                let offsets = _mm256_sub_epi32(values, _mm256_set1_epi32(low as i32));
                let clipped = _mm256_min_epu32(offsets, _mm256_set1_epi32((high - low) as i32));
                _mm256_movemask_ps(_mm256_castsi256_ps(_mm256_cmpeq_epi32(offsets, clipped))) as u8
            }
        }

        #[inline(always)]
        fn first(self, mask: u8, len: u8) -> u8 {
            // SAFETY: `self` proves BMI2.
            unsafe { _bzhi_u32(mask.into(), len.into()) as u8 }
        }

        #[inline(always)]
        fn ramp(self, first: u64, step: u64) -> [u64; 4] {
            // SAFETY: `self` proves AVX2, and four 64-bit integers are a vector.
            unsafe {
                let steps = transmute::<[u64; 4], __m256i>(Portable.ramp(0, step));
                let sums = _mm256_add_epi64(_mm256_set1_epi64x(first as i64), steps);
                transmute::<__m256i, [u64; 4]>(sums)
            }
        }

        #[inline(always)]
        fn with_hits(self, masks: &[u8; 64]) -> u64 {
            // SAFETY: `self` proves AVX2, and 64 bytes are two vectors.
            unsafe {
                let [low, high] = transmute::<[u8; 64], [__m256i; 2]>(*masks);
                let low = _mm256_movemask_epi8(_mm256_cmpeq_epi8(low, _mm256_setzero_si256()));
                let high = _mm256_movemask_epi8(_mm256_cmpeq_epi8(high, _mm256_setzero_si256()));
                !(u64::from(low as u32) | u64::from(high as u32) << 32)
            }
        }

        #[inline(always)]
        fn pick(self, values: [u32; LANES], mask: u8) -> [u32; LANES] {
            // SAFETY: `self` proves AVX2, and eight 32-bit integers are a vector.
            unsafe {
                let values = transmute::<[u32; LANES], __m256i>(values);
                let lanes = transmute::<[u32; LANES], __m256i>(SET_BITS[usize::from(mask)]);
                transmute::<__m256i, [u32; LANES]>(_mm256_permutevar8x32_epi32(values, lanes))
            }
        }
    }

    /// A bit for each of four points. Read as unsigned, `high - value` is at most `high - low`
    /// exactly for the values between them; and one 64-bit comparison checks both coordinates.
    #[inline]
    #[target_feature(enable = "avx2")]
    fn inside32(points: __m256i, low: __m256i, high: __m256i) -> i32 {
        let offsets = _mm256_sub_epi32(high, points);
        let clipped = _mm256_min_epu32(offsets, _mm256_sub_epi32(high, low));
        _mm256_movemask_pd(_mm256_castsi256_pd(_mm256_cmpeq_epi64(offsets, clipped)))
    }

    #[inline]
    #[target_feature(enable = "avx2")]
    fn outside64(values: __m256i, low: __m256i, high: __m256i) -> __m256i {
        _mm256_or_si256(_mm256_cmpgt_epi64(low, values), _mm256_cmpgt_epi64(values, high))
    }
}
