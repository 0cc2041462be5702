//! Scanning points, and where the hits go.

use std::ops::Range;

use super::{Forest, Spans};
use crate::geometry::{Coord, Rect};
use crate::lanes::{LANES, Lanes, SET_BITS};

/// Takes the positions that a search finds.
pub(crate) trait Sink {
    /// Bit `i` of `mask` is a hit at `first + i`.
    fn masked(&mut self, first: u32, mask: u8);

    /// Takes `count` hits at once: `first` plus each of `offsets`, where those are known.
    /// Returns false if they are unknown and it needs them.
    fn many(&mut self, count: usize, first: u32, offsets: Option<&[u32]>) -> bool;

    /// A node of the tree was visited.
    #[inline(always)]
    fn visit(&mut self) {}
}

#[derive(Default)]
pub(crate) struct Counter(pub usize);

impl Sink for Counter {
    #[inline(always)]
    fn masked(&mut self, _: u32, mask: u8) {
        self.0 += mask.count_ones() as usize;
    }

    #[inline(always)]
    fn many(&mut self, count: usize, _: u32, _: Option<&[u32]>) -> bool {
        self.0 += count;
        true
    }
}

#[derive(Default)]
pub(crate) struct Positions(pub Vec<u32>);

impl Sink for Positions {
    #[inline(always)]
    fn masked(&mut self, first: u32, mask: u8) {
        // Appending all lanes and dropping the misses needs no branch.
        let len = self.0.len();
        self.0.extend_from_slice(&SET_BITS[usize::from(mask)].map(|lane| first + lane));
        self.0.truncate(len + mask.count_ones() as usize);
    }

    #[inline(always)]
    fn many(&mut self, _: usize, first: u32, offsets: Option<&[u32]>) -> bool {
        let Some(offsets) = offsets else { return false };
        self.0.extend(offsets.iter().map(|offset| first + offset));
        true
    }
}

impl<C: Coord> Forest<C> {
    #[inline(always)]
    pub fn scan(
        &self,
        lanes: impl Lanes,
        positions: Range<u32>,
        rect: &Rect<C>,
        sink: &mut impl Sink,
    ) {
        let mut first = positions.start;
        while first < positions.end {
            let points =
                self.points[first as usize..].first_chunk().expect("the points are padded");
            let in_range = (1u32 << (positions.end - first).min(LANES as u32)) - 1;
            sink.masked(first, lanes.inside(points, rect) & in_range as u8);
            first += LANES as u32;
        }
    }

    #[inline(always)]
    pub fn scan_spans(
        &self,
        lanes: impl Lanes,
        spans: &Spans,
        rect: &Rect<C>,
        sink: &mut impl Sink,
    ) {
        self.scan(lanes, spans.carried.clone(), rect, sink);
        self.scan(lanes, spans.own.clone(), rect, sink);
    }

    #[inline(always)]
    pub fn prefetch(&self, lanes: impl Lanes, spans: &Spans) {
        for span in [&spans.carried, &spans.own] {
            let first = self.points.as_ptr().wrapping_add(span.start as usize);
            lanes.prefetch(first);
            lanes.prefetch(first.wrapping_add(LANES - 1));
        }
        let own = self.points.as_ptr().wrapping_add(spans.own.end as usize);
        lanes.prefetch(own.wrapping_sub(LANES));
        lanes.prefetch(own);
    }
}
