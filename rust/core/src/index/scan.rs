//! Scanning points, and where the hits go.

use std::ops::Range;

use super::{Forest, Spans};
use crate::geometry::{Coord, Point, Rect, START};
use crate::lanes::{LANES, Lanes, SET_BITS};

/// Takes the positions that a search finds.
pub(crate) trait Sink {
    /// Bit `i` of the `j`-th mask is a hit at `first + LANES * j + i`.
    fn masks(&mut self, first: u32, masks: Masks<impl Lanes, impl Coord>);

    /// Takes `count` hits at once: `first` plus each of `offsets`, where those are known.
    /// Returns false if they are unknown and it needs them.
    fn many(&mut self, count: usize, first: u32, offsets: Option<&[u32]>) -> bool;

    /// A node of the tree was visited.
    #[inline(always)]
    fn visit(&mut self) {}
}

/// The tests of some consecutive points against a rectangle that is not empty.
pub(crate) struct Masks<'a, L, C> {
    lanes: L,
    rect: &'a Rect<C>,
    /// The points to test, and [`LANES`] more.
    padded: &'a [[C; 2]],
}

impl<L: Lanes, C: Coord> Masks<'_, L, C> {
    /// Gives at least one mask: testing no points costs less than a branch that is hard to predict.
    #[inline(always)]
    pub fn for_each(self, mut take: impl FnMut(u8)) {
        let mut rest = self.padded;
        while let Some((points, later)) = rest.split_first_chunk() {
            let mask = self.lanes.inside(points, self.rect);
            if later.len() <= LANES {
                return take((u32::from(mask) & ((1 << later.len()) - 1)) as u8);
            }
            take(mask);
            rest = later;
        }
    }
}

#[derive(Default)]
pub(crate) struct Counter(pub usize);

impl Sink for Counter {
    #[inline(always)]
    fn masks(&mut self, _: u32, masks: Masks<impl Lanes, impl Coord>) {
        masks.for_each(|mask| self.0 += mask.count_ones() as usize);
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
    fn masks(&mut self, mut first: u32, masks: Masks<impl Lanes, impl Coord>) {
        masks.for_each(
            #[inline(always)]
            |mask| {
                // Appending all lanes and then dropping the misses needs no branch.
                let len = self.0.len() + mask.count_ones() as usize;
                self.0.extend_from_slice(&SET_BITS[usize::from(mask)].map(|lane| first + lane));
                self.0.truncate(len);
                first += LANES as u32;
            },
        );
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
        sink.masks(positions.start, self.masks(lanes, positions, rect));
    }

    #[inline(always)]
    pub fn masks<'a, L>(
        &'a self,
        lanes: L,
        positions: Range<u32>,
        rect: &'a Rect<C>,
    ) -> Masks<'a, L, C> {
        let padded = &self.points[positions.start as usize..positions.end as usize + LANES];
        Masks { lanes, rect, padded }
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
        let line = 64 / size_of::<Point<C>>();
        let at = |position: u32| self.points.as_ptr().wrapping_add(position as usize);
        for span in [&spans.carried, &spans.own] {
            lanes.prefetch(at(span.start));
            lanes.prefetch(at(span.end));
            for inner in (line..(span.end - span.start) as usize).step_by(line).take(6) {
                lanes.prefetch(at(span.start).wrapping_add(inner));
            }
        }
    }

    /// Narrows the spans of a large key to the starts of `rect`, by binary search.
    pub fn trim(&self, spans: &Spans, rect: &Rect<C>) -> Spans {
        let own = &self.points[spans.own.start as usize..spans.own.end as usize];
        let early = own.partition_point(|point| point[START] < rect.low[START]) as u32;
        let in_time = own.partition_point(|point| point[START] <= rect.high[START]) as u32;
        // What a cell carries starts before everything that it owns.
        let carried = if early == 0 { spans.carried.clone() } else { 0..0 };
        Spans { carried, own: spans.own.start + early..spans.own.start + in_time }
    }
}
