//! How rows reach the engine: a block at a time, so that no column is ever copied whole.

use std::ops::Range;

use crate::{Error, Result, Side};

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
    /// In an oriented query all numbers are even, but for right rows on the reverse strand,
    /// which have their key's number plus one.
    fn keys(&self, rows: &[u32], indexing: bool, keys: &mut [u32]);
}

pub(crate) fn check_rows(source: &dyn Source) -> Result<usize> {
    match source.rows() {
        rows if rows > MAX_ROWS => Err(Error::TooManyRows { side: source.side(), rows }),
        rows => Ok(rows),
    }
}

/// The rows of one stretch of a source that can take part in a query.
pub(crate) struct Block {
    pub len: usize,
    pub rows: [u32; BLOCK],
    pub starts: [i64; BLOCK],
    pub ends: [i64; BLOCK],
    pub keys: [u32; BLOCK],
}

impl Block {
    pub fn new() -> Self {
        Block { len: 0, rows: [0; BLOCK], starts: [0; BLOCK], ends: [0; BLOCK], keys: [0; BLOCK] }
    }

    /// Reads the endpoints of `rows`, and keeps the intervals of at least `least_length`.
    #[inline(always)]
    pub fn read(
        &mut self,
        source: &dyn Source,
        rows: Range<usize>,
        least_length: u64,
    ) -> Result<()> {
        let len = rows.len();
        let (starts, ends) = (&mut self.starts[..len], &mut self.ends[..len]);
        let keep = &mut [true; BLOCK][..len];
        source.endpoints(rows.start, starts, ends, keep)?;

        let (mut inverted, mut all_kept) = (false, true);
        for i in 0..len {
            inverted |= keep[i] & (starts[i] > ends[i]);
            // An inverted row stays, so that it can be found below.
            keep[i] &=
                (ends[i].wrapping_sub(starts[i]) as u64 >= least_length) | (starts[i] > ends[i]);
            all_kept &= keep[i];
        }
        if inverted && let Some(i) = (0..len).find(|&i| keep[i] && starts[i] > ends[i]) {
            return Err(Error::Inverted { side: source.side(), row: rows.start + i });
        }

        if all_kept {
            self.len = len;
            for (slot, row) in self.rows[..len].iter_mut().zip(rows.start as u32..) {
                *slot = row;
            }
            return Ok(());
        }
        let mut kept = 0;
        for (i, &keep) in keep.iter().enumerate() {
            self.rows[kept % BLOCK] = i as u32;
            kept += usize::from(keep);
        }
        for (slot, row) in self.rows[..kept].iter_mut().enumerate() {
            (starts[slot], ends[slot]) = (starts[*row as usize], ends[*row as usize]);
            *row += rows.start as u32;
        }
        self.len = kept;
        Ok(())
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
}

impl<'a> Intervals<'a> {
    /// Intervals that all have one key.
    pub fn new(side: Side, starts: &'a [i64], ends: &'a [i64]) -> Self {
        assert_eq!(starts.len(), ends.len());
        Intervals { side, starts, ends, keys: None }
    }

    pub fn with_keys(self, keys: &'a [u32]) -> Self {
        assert_eq!(keys.len(), self.starts.len());
        Intervals { keys: Some(keys), ..self }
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
}
