//! Turns one task's searches into pairs, in two steps.
//!
//! A scan only notes its masks, at places that do not depend on the points that it loads. The
//! processor can then wait for many searches' points at once. Afterwards the masks that have a
//! hit become row numbers.

use super::Pairs;
use super::pairs::Budget;
use crate::Result;
use crate::geometry::{Coord, Rect};
use crate::index::{Forest, Spans};
use crate::lanes::{LANES, Lanes, SET_BITS};

const NOTES: usize = 1024;

pub(super) struct Collector<'a> {
    pairs: Pairs,
    right_rows: &'a [u32],
    budget: &'a Budget,
    /// The pairs before this one hold right rows, and later ones still positions.
    settled: usize,
    masks: [u8; NOTES],
    /// For each mask, the position of its first point and the left row.
    origins: [[u32; 2]; NOTES],
    notes: usize,
}

impl<'a> Collector<'a> {
    /// The most candidates of one `scan`.
    pub const LONGEST_SCAN: usize = 128;

    pub fn new(right_rows: &'a [u32], budget: &'a Budget) -> Self {
        let (masks, origins) = ([0; NOTES], [[0; 2]; NOTES]);
        Collector {
            pairs: Pairs::default(),
            right_rows,
            budget,
            settled: 0,
            masks,
            origins,
            notes: 0,
        }
    }

    #[inline(always)]
    pub fn scan<C: Coord>(
        &mut self,
        lanes: impl Lanes,
        forest: &Forest<C>,
        left: u32,
        spans: &Spans,
        rect: &Rect<C>,
    ) -> Result<()> {
        let mut notes = self.notes;
        for span in [&spans.carried, &spans.own] {
            let mut first = span.start;
            forest.masks(lanes, span.clone(), rect).for_each(
                #[inline(always)]
                |mask| {
                    (self.masks[notes % NOTES], self.origins[notes % NOTES]) =
                        (mask, [first, left]);
                    (notes, first) = (notes + 1, first + LANES as u32);
                },
            );
        }
        self.notes = notes;
        if notes + Self::LONGEST_SCAN / LANES + 2 > NOTES {
            self.expand();
            self.settle()?;
        }
        Ok(())
    }

    /// Adds hits that were found another way.
    #[inline(always)]
    pub fn extend(&mut self, left: u32, positions: &[u32]) -> Result<()> {
        self.expand();
        self.pairs.right.extend_from_slice(positions);
        self.pairs.left.resize(self.pairs.right.len(), left);
        if self.pairs.left.len() - self.settled > NOTES { self.settle() } else { Ok(()) }
    }

    #[inline(always)]
    pub fn finish(mut self) -> Result<Pairs> {
        self.expand();
        self.settle()?;
        Ok(self.pairs)
    }

    #[inline(always)]
    fn expand(&mut self) {
        let notes = std::mem::take(&mut self.notes);
        let Pairs { left, right } = &mut self.pairs;
        left.reserve(notes * LANES);
        right.reserve(notes * LANES);
        let mut len = left.len();
        for (group, masks) in
            self.masks.as_chunks::<32>().0.iter().enumerate().take(notes.div_ceil(32))
        {
            let mut with_hits = 0u32;
            for (i, &mask) in masks.iter().enumerate() {
                with_hits |= u32::from(mask != 0) << i;
            }
            with_hits &= u32::MAX >> (32 * (group + 1)).saturating_sub(notes);
            while with_hits != 0 {
                let note = (32 * group + with_hits.trailing_zeros() as usize) % NOTES;
                let (mask, [first, row]) = (self.masks[note], self.origins[note]);
                let positions = SET_BITS[usize::from(mask)].map(|lane| first + lane);
                // SAFETY: both vectors have one length, and room for a whole vector a note.
                unsafe {
                    left.as_mut_ptr().add(len).cast::<[u32; LANES]>().write([row; LANES]);
                    right.as_mut_ptr().add(len).cast::<[u32; LANES]>().write(positions);
                }
                len += mask.count_ones() as usize;
                with_hits &= with_hits - 1;
            }
        }
        // SAFETY: everything up to `len` was written above.
        unsafe {
            left.set_len(len);
            right.set_len(len);
        }
    }

    fn settle(&mut self) -> Result<()> {
        let fresh = &mut self.pairs.right[self.settled..];
        self.budget.spend(fresh.len())?;
        for hit in fresh {
            *hit = self.right_rows[*hit as usize];
        }
        self.settled = self.pairs.right.len();
        Ok(())
    }
}
