//! Turns a block of left rows into searches, and runs one search.
//!
//! A block goes through short loops, one job each: its rectangles' edges, then their spans, then
//! the scans. The first vectorises, and the last can prefetch what the second located, so left
//! rows need no sorting.

use std::ops::Range;

use super::Query;
use super::cover::{Anchor, Zones, cover, lower_edge, upper_edge};
use crate::geometry::{Coord, END, Rect, START};
use crate::index::{Counter, Forest, Key, Large, Positions, Spans};
use crate::lanes::Lanes;
use crate::source::{BLOCK, Block};
use crate::{Context, Relation, Result, Source};

/// How many searches ahead points are prefetched.
const LOOKAHEAD: usize = 8;
/// Two binary searches beat scanning more candidates than this.
const RANK_COUNT_FROM: usize = 64;

/// One rectangle of a query, for the left rows with or without length, on one strand.
struct Term {
    zones: Zones,
    has_length: bool,
    strand: u32,
}

/// A query made ready for one index.
pub(super) struct Plan<'a, C> {
    pub context: &'a Context,
    pub forest: &'a Forest<C>,
    pub query: &'a Query,
    left: &'a dyn Source,
    least_length: u64,
    terms: Vec<Term>,
}

impl<'a, C: Coord> Plan<'a, C> {
    pub fn new(
        context: &'a Context,
        left: &'a dyn Source,
        forest: &'a Forest<C>,
        query: &'a Query,
    ) -> Self {
        let mut terms = Vec::new();
        for strand in query.strands() {
            let relations =
                if strand == 0 { query.relations } else { query.relations.map(Relation::mirror) };
            for has_length in [true, false] {
                let rectangles = cover(relations, has_length, forest.has_zero_length);
                terms.extend(rectangles.into_iter().map(|zones| Term {
                    zones,
                    has_length,
                    strand,
                }));
            }
        }
        Plan { context, forest, query, left, least_length: query.least_left_length(context), terms }
    }

    /// The key of a search that is too long to scan.
    #[inline(always)]
    pub fn too_long(&self, search: &Search<C>, scan_limit: usize) -> Option<Large<'a, C>> {
        if search.spans.len() <= scan_limit && self.context.tuning.shortcuts {
            return None;
        }
        match self.forest.key(search.key) {
            Key::Large(key) => Some(key),
            Key::Small(_) => None,
        }
    }

    /// Appends the positions that `search` matches.
    #[inline(always)]
    pub fn report(
        &self,
        lanes: impl Lanes,
        block: &Block,
        search: &Search<C>,
        hits: &mut Positions,
    ) -> Result<()> {
        let first = hits.0.len();
        match self.too_long(search, self.context.tuning.scan_limit) {
            None => self.forest.scan_spans(lanes, &search.spans, &search.rect, hits),
            Some(key) => key.search(self.context, &search.rect, hits)?,
        }
        if let Some(overlap) = &self.query.overlap {
            let left = block.interval(search.slot as usize);
            let mut kept = first;
            for i in first..hits.0.len() {
                hits.0[kept] = hits.0[i];
                kept += usize::from(overlap.holds(
                    self.query.domain,
                    left,
                    self.forest.interval(hits.0[i]),
                ));
            }
            hits.0.truncate(kept);
        }
        Ok(())
    }

    /// The number of points in the rectangle of `search`.
    #[inline(always)]
    pub fn count(&self, lanes: impl Lanes, search: &Search<C>) -> Result<usize> {
        let scan_limit = self.context.tuning.scan_limit;
        if let Some(key) = self.too_long(search, scan_limit.min(RANK_COUNT_FROM))
            && (Large::orders_suffice(&search.rect) || self.too_long(search, scan_limit).is_some())
        {
            return key.count(self.context, &search.rect);
        }
        let mut counter = Counter::default();
        self.forest.scan_spans(lanes, &search.spans, &search.rect, &mut counter);
        Ok(counter.0)
    }
}

/// One rectangle of one left row.
#[derive(Clone, Default)]
pub(super) struct Search<C> {
    /// The left row's place in its block.
    pub slot: u32,
    pub key: u32,
    pub rect: Rect<C>,
    pub spans: Spans,
}

/// One term's rectangle for each row of a block.
struct Rects<C> {
    strand: u32,
    exists: [bool; BLOCK],
    low: [[C; BLOCK]; 2],
    high: [[C; BLOCK]; 2],
}

/// One thread's working memory.
pub(super) struct Prober<C> {
    pub block: Block,
    rects: Vec<Rects<C>>,
    searches: Vec<Search<C>>,
    len: usize,
}

impl<C: Coord> Prober<C> {
    pub fn new(plan: &Plan<C>) -> Self {
        let edges = [[C::default(); BLOCK]; 2];
        let rects = || Rects { strand: 0, exists: [false; BLOCK], low: edges, high: edges };
        Prober {
            block: Block::new(),
            rects: plan.terms.iter().map(|_| rects()).collect(),
            searches: Vec::new(),
            len: 0,
        }
    }

    /// Reads `rows` and lists their searches, in row order.
    #[inline(always)]
    pub fn load(&mut self, plan: &Plan<C>, rows: Range<usize>) -> Result<()> {
        plan.context.check()?;
        self.block.read(plan.left, rows, plan.least_length)?;
        self.block.read_keys(plan.left, false);
        let mut terms = 0;
        for term in &plan.terms {
            terms += usize::from(self.rects[terms].draw(term, &self.block, plan.query));
        }

        let (block, rects) = (&self.block, &self.rects[..terms]);
        if self.searches.len() < block.len * terms {
            self.searches.resize(block.len * terms, Search::default());
        }
        let mut len = 0;
        for slot in 0..block.len.min(BLOCK) {
            for rects in rects {
                let key = block.keys[slot] | rects.strand;
                let rect = Rect {
                    low: [rects.low[START][slot], rects.low[END][slot]],
                    high: [rects.high[START][slot], rects.high[END][slot]],
                };
                let spans = match plan.forest.key(key) {
                    Key::Large(key) => key.spans(&rect),
                    Key::Small(own) => Spans { carried: 0..0, own },
                };
                let worth_it = rects.exists[slot] & (spans.len() > 0);
                self.searches[len] = Search { slot: slot as u32, key, rect, spans };
                len += usize::from(worth_it);
            }
        }
        self.len = len;
        Ok(())
    }

    pub fn searches(&self) -> &[Search<C>] {
        &self.searches[..self.len]
    }

    /// Fetches the points of the search that comes a little after the `current` one.
    #[inline(always)]
    pub fn look_ahead(&self, lanes: impl Lanes, forest: &Forest<C>, current: usize) {
        if let Some(search) = self.searches.get(current + LOOKAHEAD) {
            forest.prefetch(lanes, &search.spans);
        }
    }
}

impl<C: Coord> Rects<C> {
    /// Returns false, having drawn nothing, if `term` is for none of the block's rows.
    #[inline(always)]
    fn draw(&mut self, term: &Term, block: &Block, query: &Query) -> bool {
        let len = block.len.min(BLOCK);
        let (starts, ends) = (&block.starts[..len], &block.ends[..len]);
        let exists = &mut self.exists[..len];
        let mut any = false;
        for i in 0..len {
            exists[i] = (starts[i] != ends[i]) == term.has_length;
            any |= exists[i];
        }
        if !any {
            return false;
        }
        self.strand = term.strand;

        // A greatest distance bounds the start from above and the end from below.
        let domain = query.domain;
        for axis in [START, END] {
            let low = &mut self.low[axis][..len];
            match (lower_edge(term.zones.low[axis]), query.max_distance) {
                ((Anchor::Start, step), _) => edge::<C, true>(starts, step, low, exists),
                ((Anchor::End, step), _) => edge::<C, true>(ends, step, low, exists),
                ((Anchor::Reach, _), Some(distance)) if axis == END => {
                    let reach: Vec<_> =
                        starts.iter().map(|&x| domain.reach_before(x, distance)).collect();
                    edge::<C, true>(&reach, 0, low, exists);
                }
                ((Anchor::Reach, _), _) => low.fill(C::MIN),
            }
            let high = &mut self.high[axis][..len];
            match (upper_edge(term.zones.high[axis]), query.max_distance) {
                ((Anchor::Start, step), _) => edge::<C, false>(starts, step, high, exists),
                ((Anchor::End, step), _) => edge::<C, false>(ends, step, high, exists),
                ((Anchor::Reach, _), Some(distance)) if axis == START => {
                    let reach: Vec<_> =
                        ends.iter().map(|&y| domain.reach_after(y, distance)).collect();
                    edge::<C, false>(&reach, 0, high, exists);
                }
                ((Anchor::Reach, _), _) => high.fill(C::MAX),
            }
        }
        true
    }
}

/// Sets `edges` to `anchors + step`, within the range of `C`. A rectangle whose lower edge lies
/// above that range, or whose upper edge lies below it, stops existing.
#[inline(always)]
fn edge<C: Coord, const LOWER: bool>(
    anchors: &[i64],
    step: i64,
    edges: &mut [C],
    exists: &mut [bool],
) {
    let (least, most) = (C::MIN.into().saturating_sub(step), C::MAX.into().saturating_sub(step));
    for ((&anchor, edge), exists) in anchors.iter().zip(edges).zip(exists) {
        *exists &= if LOWER { anchor <= most } else { anchor >= least };
        *edge = C::truncate(anchor.max(least).min(most).wrapping_add(step));
    }
}
