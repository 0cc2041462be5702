//! Turns a block of left rows into searches, and runs one search.
//!
//! A block goes through short loops, one job each: its rectangles, then their spans, then the
//! scans. Each can prefetch for the next, so left rows need no sorting.

use std::ops::Range;

use super::Query;
use super::collector::Collector;
use super::cover::cover;
use super::rects::{Rects, Term};
use crate::geometry::{Coord, END, Rect, START};
use crate::index::{Counter, Forest, Key, Large, Positions, Sieve, Spans};
use crate::lanes::{Lanes, with_lanes};
use crate::source::{BLOCK, Block};
use crate::{Context, Relation, Result, Source};

/// How many searches ahead points are prefetched.
const LOOKAHEAD: usize = 8;
/// Two binary searches beat scanning more candidates than this.
const RANK_COUNT_FROM: usize = 64;

/// A query made ready for one index.
pub(super) struct Plan<'a, C> {
    pub context: &'a Context,
    pub forest: &'a Forest<C>,
    pub query: &'a Query,
    left: &'a dyn Source,
    least_length: u64,
    terms: Vec<Term>,
    /// For the starts and the ends.
    sieves: [Option<Sieve>; 2],
}

impl<'a, C: Coord> Plan<'a, C> {
    pub fn new(
        context: &'a Context,
        left: &'a dyn Source,
        forest: &'a Forest<C>,
        query: &'a Query,
    ) -> Result<Self> {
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
        // A sieve takes a pass over the index, which only as many left rows repay.
        let worth_sifting = context.tuning.shortcuts && 2 * left.rows() >= forest.len();
        let [starts, ends] = [START, END].map(|axis| {
            let is_used =
                terms.iter().any(|term| term.has_length && term.zones.fixed_axis() == Some(axis));
            (worth_sifting && is_used).then(|| Sieve::new(context, forest, axis)).transpose()
        });
        let least_length = query.least_left_length(context);
        Ok(Plan { context, forest, query, left, least_length, terms, sieves: [starts?, ends?] })
    }
}

/// One rectangle of one left row, and where its points may be.
#[derive(Clone, Default)]
pub(super) struct Search {
    /// The left row's place in its block.
    slot: u8,
    term: u8,
    pub spans: Spans,
}

impl Search {
    #[inline(always)]
    pub fn slot(&self) -> usize {
        self.slot.into()
    }
}

/// One thread's working memory.
pub(super) struct Prober<'a, C> {
    pub block: Block,
    plan: &'a Plan<'a, C>,
    rects: Vec<Rects<C>>,
    searches: Vec<Search>,
    len: usize,
    /// Whether the block's rows lie all over the index, so that prefetching pays.
    scattered: bool,
    /// Searches with fewer candidates need nothing but a scan.
    plain_below: usize,
}

impl<'a, C: Coord> Prober<'a, C> {
    pub fn new(plan: &'a Plan<'a, C>) -> Self {
        const { assert!(BLOCK == 1 << u8::BITS) };
        let is_plain = plan.context.tuning.shortcuts && plan.query.overlap.is_none();
        Prober {
            block: Block::new(),
            plan,
            rects: vec![Rects::new(); plan.terms.len()],
            searches: vec![Search::default(); BLOCK * plan.terms.len()],
            len: 0,
            scattered: false,
            plain_below: if is_plain {
                plan.context.tuning.scan_limit.min(Collector::LONGEST_SCAN) + 1
            } else {
                0
            },
        }
    }

    /// Reads `rows` and lists their searches, in row order.
    pub fn load(&mut self, rows: Range<usize>) -> Result<()> {
        let plan = self.plan;
        plan.context.check()?;
        self.block.read(plan.context, plan.left, rows, plan.least_length)?;
        self.block.read_keys(plan.left, false);
        self.scattered = !self.block.looks_sorted();
        with_lanes!(plan.context, |lanes| {
            let terms = self.draw();
            self.locate(lanes, terms);
        });
        Ok(())
    }

    /// Returns the number of terms that this block needs.
    #[inline(always)]
    fn draw(&mut self) -> usize {
        let mut terms = 0;
        for term in &self.plan.terms {
            let rects = &mut self.rects[terms];
            if rects.draw(term, &self.block, self.plan.query) {
                terms += 1;
                if let Some(axis) = term.zones.fixed_axis()
                    && let Some(sieve) = &self.plan.sieves[axis]
                {
                    rects.sift(sieve, axis, &self.block);
                }
            }
        }
        terms
    }

    #[inline(always)]
    fn locate(&mut self, lanes: impl Lanes, terms: usize) {
        let (forest, searches) = (self.plan.forest, &mut self.searches[..]);
        let keys = &self.block.keys[..self.block.len.min(BLOCK)];
        let mut len = 0;
        for (term, rects) in self.rects[..terms].iter().enumerate() {
            let existing = || keys.iter().enumerate().filter(|(slot, _)| rects.exists[*slot]);
            if self.scattered {
                for (slot, key) in existing() {
                    if let Key::Large(key) = forest.key(key | rects.strand) {
                        key.prefetch(lanes, &rects.stretch(slot));
                    }
                }
            }
            for (slot, key) in existing() {
                let spans = match forest.key(key | rects.strand) {
                    Key::Large(key) => key.spans(&rects.stretch(slot)),
                    Key::Small(own) => Spans { carried: 0..0, own },
                };
                searches[len] = Search { slot: slot as u8, term: term as u8, spans };
                len += 1;
            }
        }
        if terms > 1 {
            searches[..len].sort_by_key(Search::slot);
        }
        self.len = len;
    }

    #[inline(always)]
    pub fn searches(&self) -> &[Search] {
        &self.searches[..self.len]
    }

    /// Fetches the points of the search that comes a little after the `current` one.
    #[inline(always)]
    pub fn look_ahead(&self, lanes: impl Lanes, current: usize) {
        if self.scattered
            && let Some(search) = self.searches.get(current + LOOKAHEAD)
        {
            self.plan.forest.prefetch(lanes, &search.spans);
        }
    }

    #[inline(always)]
    pub fn key(&self, search: &Search) -> u32 {
        self.block.keys[search.slot()] | self.rects[usize::from(search.term)].strand
    }

    #[inline(always)]
    pub fn rect(&self, search: &Search) -> Rect<C> {
        self.rects[usize::from(search.term)].rect(search.slot())
    }

    /// The key of a search that has more than `limit` candidates, and a tree.
    #[inline(always)]
    pub fn longer_than(&self, search: &Search, limit: usize) -> Option<Large<'a, C>> {
        if search.spans.len() <= limit && self.plan.context.tuning.shortcuts {
            return None;
        }
        match self.plan.forest.key(self.key(search)) {
            Key::Large(key) => Some(key),
            Key::Small(_) => None,
        }
    }

    /// Whether a scan of its spans is all that `search` needs.
    #[inline(always)]
    pub fn is_plain(&self, search: &Search) -> bool {
        search.spans.len() < self.plain_below
    }

    /// Appends the positions that `search` matches.
    #[inline(always)]
    pub fn report(&self, lanes: impl Lanes, search: &Search, hits: &mut Positions) -> Result<()> {
        if !self.is_plain(search) {
            return self.report_in_general(search, hits);
        }
        self.plan.forest.scan_spans(lanes, &search.spans, &self.rect(search), hits);
        Ok(())
    }

    #[inline(never)]
    pub fn report_in_general(&self, search: &Search, hits: &mut Positions) -> Result<()> {
        let Plan { context, forest, query, .. } = *self.plan;
        let (first, rect) = (hits.0.len(), self.rect(search));
        let key = self.longer_than(search, 0);
        let spans =
            if key.is_some() { forest.trim(&search.spans, &rect) } else { search.spans.clone() };
        // A tree that is there anyway is quicker than a long scan for the few ends that qualify.
        let is_selective = |key: &Large<C>| rect.high[END] < C::MAX && key.has_tree();
        let limit = |key| context.tuning.scan_limit / if is_selective(key) { 8 } else { 1 };
        match key.as_ref().filter(|key| !context.tuning.shortcuts || spans.len() > limit(*key)) {
            Some(key) => key.search(context, &rect, hits)?,
            None => with_lanes!(context, |lanes| forest.scan_spans(lanes, &spans, &rect, hits)),
        }
        if let Some(overlap) = &query.overlap {
            let left = self.block.interval(search.slot());
            let mut kept = first;
            for i in first..hits.0.len() {
                hits.0[kept] = hits.0[i];
                kept += usize::from(overlap.holds(query.domain, left, forest.interval(hits.0[i])));
            }
            hits.0.truncate(kept);
        }
        Ok(())
    }

    /// The number of points in the rectangle of `search`.
    #[inline(always)]
    pub fn count(&self, lanes: impl Lanes, search: &Search) -> Result<usize> {
        let Plan { context, forest, .. } = *self.plan;
        if search.spans.len() >= self.plain_below.min(RANK_COUNT_FROM) {
            let rect = self.rect(search);
            let limit = if Large::orders_suffice(&rect) { 0 } else { context.tuning.scan_limit };
            if let Some(key) = self.longer_than(search, limit) {
                return key.count(context, &rect);
            }
        }
        let mut counter = Counter::default();
        forest.scan_spans(lanes, &search.spans, &self.rect(search), &mut counter);
        Ok(counter.0)
    }
}
