//! How rows reach the engine: a block at a time, so that no column is ever copied whole.

use std::ops::Range;

use crate::geometry::Coord;
use crate::lanes::with_lanes;
use crate::{Context, Error, Result, Side};

/// No row, or no key.
pub const NONE: u32 = u32::MAX;
/// Row numbers are `u32`. The margin leaves room for [`NONE`] and for padding.
pub const MAX_ROWS: usize = u32::MAX as usize - 255;
/// Rows read at once: few enough that a block's arrays stay in the first-level cache.
pub(crate) const BLOCK: usize = 256;

/// A table of half-open intervals with keys.
pub trait Source: Sync {
    fn side(&self) -> Side;

    fn rows(&self) -> usize;

    /// Fills the slices, which have one length, from row `first` on. `present` arrives all true,
    /// and is cleared for rows with a missing endpoint.
    fn endpoints(
        &self,
        first: usize,
        starts: &mut [i64],
        ends: &mut [i64],
        present: &mut [bool],
    ) -> Result<()>;

    /// Fills `keys` with small numbers that are equal for equal keys, on both sides, and [`NONE`]
    /// for a missing key. `rows` ascends. Unless `indexing`, a new key may be [`NONE`] too.
    ///
    /// Where a query is oriented by the right rows, all numbers are even, but for right rows on
    /// the reverse strand, which have their key's number plus one.
    fn keys(&self, rows: &[u32], indexing: bool, keys: &mut [u32]);

    /// Tells which of `rows` lie on the reverse strand, where a query is oriented by the left rows.
    fn strands(&self, _rows: &[u32], reverse: &mut [bool]) {
        reverse.fill(false);
    }
}

pub(crate) fn check_rows(source: &dyn Source) -> Result<usize> {
    match source.rows() {
        rows if rows > MAX_ROWS => Err(Error::TooManyRows { side: source.side(), rows }),
        rows => Ok(rows),
    }
}

/// The key that all of `keys` are, as mostly in a sorted table or one without keys.
#[inline(always)]
pub(crate) fn only_key(keys: &[u32]) -> Option<u32> {
    let first = *keys.first()?;
    (keys.iter().fold(0, |differences, key| differences | (key ^ first)) == 0).then_some(first)
}

/// The rows of one stretch of a source that can take part in a query.
pub(crate) struct Block {
    pub len: usize,
    pub rows: [u32; BLOCK],
    pub starts: [i64; BLOCK],
    pub ends: [i64; BLOCK],
    pub keys: [u32; BLOCK],
    /// All false unless the strands are read.
    pub reverse: [bool; BLOCK],
    pub has_zero_length: bool,
    /// Bounds on the endpoints. They are tight unless 32 bits hold them all with room to spare.
    pub extent: [i64; 2],
}

impl Block {
    pub fn new() -> Self {
        let (rows, starts) = ([0; BLOCK], [0; BLOCK]);
        Block {
            len: 0,
            rows,
            starts,
            ends: starts,
            keys: rows,
            reverse: [false; BLOCK],
            has_zero_length: false,
            extent: [0; 2],
        }
    }

    /// Reads the endpoints of `rows`, and keeps the intervals of at least `least_length`.
    pub fn read(
        &mut self,
        context: &Context,
        source: &dyn Source,
        rows: Range<usize>,
        least_length: u64,
    ) -> Result<()> {
        let len = rows.len();
        let present = &mut [true; BLOCK];
        source.endpoints(
            rows.start,
            &mut self.starts[..len],
            &mut self.ends[..len],
            &mut present[..len],
        )?;
        with_lanes!(context, |_lanes| self.keep(rows.start as u32, len, present, least_length))
            .map_err(|slot| Error::Inverted { side: source.side(), row: rows.start + slot })
    }

    /// Fails with the place of the first interval that starts after its end.
    #[inline(always)]
    fn keep(
        &mut self,
        first: u32,
        len: usize,
        present: &[bool; BLOCK],
        least_length: u64,
    ) -> std::result::Result<(), usize> {
        self.len = len.min(BLOCK);
        let shortest = self.measure();
        let is_complete = present.iter().fold(true, |all, &present| all & present);
        let (starts, ends) = (&mut self.starts, &mut self.ends);
        if shortest < 0
            && let Some(slot) = (0..self.len).find(|&i| present[i] && starts[i] > ends[i])
        {
            return Err(slot);
        }
        if is_complete && shortest >= least_length as i64 {
            for (row, number) in self.rows.iter_mut().zip(first..first + len as u32) {
                *row = number;
            }
            return Ok(());
        }

        // A bit for each row first: that vectorises, and then only kept rows cost anything.
        let mut kept = 0;
        for word in (0..self.len).step_by(32) {
            let mut bits = 0u32;
            for i in 0..32 {
                let slot = (word + i) % BLOCK;
                let is_long = ends[slot].wrapping_sub(starts[slot]) as u64 >= least_length;
                bits |= u32::from(present[slot] & is_long) << i;
            }
            bits &= u32::MAX >> (word + 32).saturating_sub(self.len);
            while bits != 0 {
                let (from, to) = ((word + bits.trailing_zeros() as usize) % BLOCK, kept % BLOCK);
                (starts[to], ends[to], self.rows[to]) =
                    (starts[from], ends[from], first + from as u32);
                kept += 1;
                bits &= bits - 1;
            }
        }
        self.len = kept;
        self.has_zero_length &= least_length == 0;
        if !is_complete {
            self.measure(); // What lay under the nulls must not count.
        }
        Ok(())
    }

    /// Notes the extent, and returns the least length, up to 2. It is -1 for an inverted row.
    #[inline(always)]
    fn measure(&mut self) -> i64 {
        const ROOMY: [i64; 2] = [i32::MIN as i64 + 1, i32::MAX as i64 - 1];
        // AVX2 has no 64-bit minimum, and for the usual block sign bits tell all that is needed.
        let excess = |at: i64| at.wrapping_sub(ROOMY[0]) | ROOMY[1].wrapping_sub(at);
        if excess(self.starts[0]) >= 0 {
            let (mut beyond, mut shorter) = (0, [0; 2]);
            for (&start, &end) in self.starts[..self.len].iter().zip(&self.ends) {
                let length = end.wrapping_sub(start);
                beyond |= excess(start) | excess(end) | length;
                shorter[0] |= length.wrapping_sub(1);
                shorter[1] |= length.wrapping_sub(2);
            }
            if beyond >= 0 {
                (self.extent, self.has_zero_length) = (ROOMY, shorter[0] < 0);
                return shorter.iter().filter(|&&bits| bits >= 0).count() as i64;
            }
        }
        let (mut low, mut high, mut inverted, mut zero, mut one) = (i64::MAX, i64::MIN, 0, 0, 0);
        for (&start, &end) in self.starts[..self.len].iter().zip(&self.ends) {
            (low, high) = (low.min(start), high.max(end));
            inverted |= -i64::from(start > end);
            zero |= -i64::from(start == end);
            one |= -i64::from(end.wrapping_sub(start) == 1);
        }
        (self.extent, self.has_zero_length) = ([low, high], zero != 0);
        if inverted != 0 {
            -1
        } else if zero != 0 {
            0
        } else {
            2 + one
        }
    }

    /// Whether `C` holds every endpoint, and its neighbours.
    #[inline(always)]
    pub fn is_well_within<C: Coord>(&self) -> bool {
        C::MIN.into() < self.extent[0] && self.extent[1] < C::MAX.into()
    }

    /// A guess from a few neighbours, once the keys are read.
    pub fn looks_sorted(&self) -> bool {
        let follows =
            |&i: &usize| self.keys[i - 1] == self.keys[i] && self.starts[i - 1] <= self.starts[i];
        (1..self.len).step_by(BLOCK / 16).filter(|i| !follows(i)).count() <= 2
    }

    pub fn read_strands(&mut self, source: &dyn Source) {
        source.strands(&self.rows[..self.len], &mut self.reverse[..self.len]);
    }

    pub fn read_keys(&mut self, source: &dyn Source, indexing: bool) {
        source.keys(&self.rows[..self.len], indexing, &mut self.keys[..self.len]);
    }

    #[inline(always)]
    pub fn interval(&self, i: usize) -> [i64; 2] {
        [self.starts[i], self.ends[i]]
    }
}

/// A [`Source`] over slices.
pub struct Intervals<'a> {
    side: Side,
    starts: &'a [i64],
    ends: &'a [i64],
    keys: Option<&'a [u32]>,
    reverse: Option<&'a [bool]>,
}

impl<'a> Intervals<'a> {
    /// Intervals that all have one key.
    pub fn new(side: Side, starts: &'a [i64], ends: &'a [i64]) -> Self {
        assert_eq!(starts.len(), ends.len());
        Intervals { side, starts, ends, keys: None, reverse: None }
    }

    pub fn with_keys(self, keys: &'a [u32]) -> Self {
        assert_eq!(keys.len(), self.starts.len());
        Intervals { keys: Some(keys), ..self }
    }

    pub fn with_strands(self, reverse: &'a [bool]) -> Self {
        assert_eq!(reverse.len(), self.starts.len());
        Intervals { reverse: Some(reverse), ..self }
    }
}

impl Source for Intervals<'_> {
    fn side(&self) -> Side {
        self.side
    }

    fn rows(&self) -> usize {
        self.starts.len()
    }

    fn endpoints(
        &self,
        first: usize,
        starts: &mut [i64],
        ends: &mut [i64],
        _: &mut [bool],
    ) -> Result<()> {
        starts.copy_from_slice(&self.starts[first..first + starts.len()]);
        ends.copy_from_slice(&self.ends[first..first + ends.len()]);
        Ok(())
    }

    fn keys(&self, rows: &[u32], _: bool, keys: &mut [u32]) {
        for (key, &row) in keys.iter_mut().zip(rows) {
            *key = self.keys.map_or(0, |all| all[row as usize]);
        }
    }

    fn strands(&self, rows: &[u32], reverse: &mut [bool]) {
        for (reverse, &row) in reverse.iter_mut().zip(rows) {
            *reverse = self.reverse.is_some_and(|all| all[row as usize]);
        }
    }
}
