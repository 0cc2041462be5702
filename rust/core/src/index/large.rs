//! A key with more intervals than are worth scanning whole, and the parts built for it on demand.

use std::ops::Range;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use super::earliest::Earliest;
use super::grid::Grid;
use super::on_demand::OnDemand;
use super::scan::First;
use super::tree::Tree;
use super::{Ends, Forest, Lead, Sink, Spans, Stretch, bytes};
use crate::geometry::{Coord, END, Point, Rect, START};
use crate::lanes::{LANES, with_lanes};
use crate::sort::sort_by_key;
use crate::{Context, Result};

/// A range of start ranks this narrow is a leaf's worth: it is scanned without a descent.
const NARROW: usize = 128;
/// A long scan goes on while it meets at most this many points for each hit.
const POINTS_A_HIT: usize = 16;

pub(crate) struct LargeKey<C> {
    positions: Range<u32>,
    grid: Grid,
    ends: OnDemand<Ends<C>>,
    by_end: OnDemand<Vec<u32>>,
    tree: OnDemand<Tree>,
    earliest: OnDemand<Box<Earliest>>,
    /// The points scanned so far for want of a tree.
    scanned: AtomicUsize,
}

impl<C: Coord> LargeKey<C> {
    pub(super) fn new(positions: Range<u32>, grid: Grid) -> Self {
        LargeKey {
            positions,
            grid,
            ends: OnDemand::new(),
            by_end: OnDemand::new(),
            tree: OnDemand::new(),
            earliest: OnDemand::new(),
            scanned: AtomicUsize::new(0),
        }
    }

    /// Begins the look-up of a [`Stretch`]'s two ends.
    #[inline(always)]
    pub fn lead(&self, reach: [C; 2]) -> Lead<'_> {
        self.grid.lead(self.positions.start, reach)
    }

    #[inline(always)]
    pub fn follow<'a>(&'a self, lead: Lead<'a>, reach: [C; 2]) -> Lead<'a> {
        self.grid.follow(lead, reach)
    }

    pub(super) fn is_nested(&self) -> bool {
        self.grid.starts.is_nested()
    }

    pub(super) fn bytes(&self) -> usize {
        self.grid.starts.bytes()
            + self.ends.built().map_or(0, Ends::bytes)
            + self.by_end.built().map_or(0, bytes)
            + self.tree.built().map_or(0, Tree::bytes)
            + self.earliest.built().map_or(0, |earliest| earliest.bytes())
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Large<'a, C> {
    forest: &'a Forest<C>,
    parts: &'a LargeKey<C>,
}

impl<'a, C: Coord> Large<'a, C> {
    #[inline(always)]
    pub(super) fn new(forest: &'a Forest<C>, parts: &'a LargeKey<C>) -> Self {
        Large { forest, parts }
    }

    #[inline(always)]
    pub fn len(&self) -> usize {
        self.parts.positions.len()
    }

    /// The intervals, by start and then by row.
    #[inline(always)]
    pub fn points(&self) -> &'a [Point<C>] {
        &self.forest.points[self.parts.positions.start as usize..self.parts.positions.end as usize]
    }

    /// Empty in an index that only counts.
    #[inline(always)]
    pub fn rows(&self) -> &'a [u32] {
        let Range { start, end } = self.parts.positions;
        self.forest.rows.get(start as usize..end as usize).unwrap_or_default()
    }

    #[inline(always)]
    pub fn spans(&self, stretch: &Stretch<C>) -> Spans {
        self.parts.grid.spans(self.parts.positions.start, stretch)
    }

    #[inline(always)]
    pub fn starts_below(&self, value: i64) -> usize {
        self.parts.grid.starts.rank(self.points(), value, |point| point[START].into() < value)
    }

    #[inline(always)]
    pub fn starts_up_to(&self, value: i64) -> usize {
        self.parts.grid.starts.rank(self.points(), value, |point| point[START].into() <= value)
    }

    #[inline(always)]
    pub fn ends(&self, context: &Context) -> Result<&'a Ends<C>> {
        let by_end = || self.parts.by_end.built().map(Vec::as_slice);
        self.parts.ends.get(|| Ends::new(context, self.points(), by_end()))
    }

    /// Start ranks, by end and then by row; and `LANES` spare elements.
    #[inline(always)]
    pub fn by_end(&self, context: &Context) -> Result<&'a Vec<u32>> {
        self.parts.by_end.get(|| {
            let (points, rows) = (self.points(), self.rows());
            let rank = |entry: &[C; 2]| entry[1].into() as u32;
            let mut entries =
                context.collect(points.len(), |i| [points[i][END], C::truncate(i as i64)])?;
            sort_by_key(context, &mut entries, |[end, _]| (*end).into())?;
            for tied in entries
                .chunk_by_mut(|a, b| a[0] == b[0])
                .filter(|tied| tied.len() > 1 && !rows.is_empty())
            {
                sort_by_key(context, tied, |entry| rows[rank(entry) as usize].into())?;
            }
            context.collect(entries.len() + LANES, |i| entries.get(i).map_or(0, rank))
        })
    }

    /// Builds all that a search of the tree needs.
    pub(super) fn complete(&self, context: &Context) -> Result<&'a Tree> {
        self.parts.tree.get(|| {
            let by_end = self.by_end(context)?;
            self.ends(context)?;
            Tree::new(context, by_end)
        })
    }

    /// Reports the points in `rect`, whatever the data, in O(log n + k) and in no order.
    fn search(&self, context: &Context, rect: &Rect<C>, sink: &mut impl Sink) -> Result<()> {
        context.check()?;
        let ([u0, v0], [u1, v1]) = (rect.low.map(Into::into), rect.high.map(Into::into));
        let (first, is_open) = (self.parts.positions.start, rect.low[START] == C::MIN);
        with_lanes!(context, |lanes| {
            // No interval starts after its end.
            let (from, latest) = (if is_open { 0 } else { self.starts_below(u0) }, u1.min(v1));
            let starts = match self.points().get(from + LANES) {
                Some(point) if point[START].into() > latest => from..from + LANES,
                _ => from..self.starts_up_to(latest),
            };
            if starts.len() <= NARROW {
                let positions = first + starts.start as u32..first + starts.end as u32;
                self.forest.scan(lanes, positions, rect, sink);
                return Ok(());
            }
            let (tree, ends) = (self.complete(context)?, self.ends(context)?);
            let past = if rect.high[END] == C::MAX { self.len() } else { ends.up_to(v1) };
            let places = ends.below(v0.max(u0))..past;
            if !places.is_empty() {
                tree.search(lanes, self.by_end(context)?, [starts, places], first, sink);
            }
            Ok(())
        })
    }

    /// Whether `len` more points may be scanned in vain. A few long scans cost less than a tree.
    fn may_scan(&self, context: &Context, len: usize) -> bool {
        let tuning = context.tuning;
        let allowance = self.len().saturating_mul(tuning.scan_limit / POINTS_A_HIT);
        tuning.shortcuts
            && self.parts.tree.built().is_none()
            && (len <= tuning.scan_limit
                || self.parts.scanned.fetch_add(len, Relaxed) + len <= allowance)
    }

    /// Appends the points in `rect`, by start and then by row, in O(log n + k). It scans `spans`
    /// while that finds enough, and otherwise starts again in the tree.
    pub fn report(
        &self,
        context: &Context,
        rect: &Rect<C>,
        spans: &Spans,
        hits: &mut Vec<u32>,
    ) -> Result<()> {
        if !context.tuning.shortcuts {
            return self.search(context, rect, hits);
        }
        let before = hits.len();
        // Where the ends are bounded too, few of the grid's candidates tend to qualify.
        let is_selective = rect.high[END] < C::MAX && self.parts.tree.built().is_some();
        if !is_selective && self.scan_while_it_pays(context, rect, spans, hits) {
            return Ok(());
        }
        hits.truncate(before);
        self.search(context, rect, hits)?;
        sort_by_key(context, &mut hits[before..], |&position| position.into())
    }

    fn scan_while_it_pays(
        &self,
        context: &Context,
        rect: &Rect<C>,
        spans: &Spans,
        hits: &mut Vec<u32>,
    ) -> bool {
        let spans = self.forest.trim(spans, rect);
        let (before, step) = (hits.len(), (context.tuning.scan_limit / 4).max(LANES));
        let (mut seen, mut to_the_end) = (0, false);
        with_lanes!(context, |lanes| {
            for mut span in [spans.carried.clone(), spans.own.clone()] {
                while !span.is_empty() {
                    if !to_the_end && seen >= step + POINTS_A_HIT * (hits.len() - before) {
                        to_the_end = self.may_scan(context, spans.len());
                        if !to_the_end {
                            return false;
                        }
                    }
                    let stop = span.start + step.min(span.len()) as u32;
                    self.forest.scan(lanes, span.start..stop, rect, hits);
                    (seen, span.start) = (seen + (stop - span.start) as usize, stop);
                }
            }
            true
        })
    }

    /// One point in `rect` that `passes`, without a look at the rest.
    pub fn find(
        &self,
        context: &Context,
        rect: &Rect<C>,
        spans: &Spans,
        passes: &dyn Fn(u32) -> bool,
    ) -> Result<Option<u32>> {
        let mut first = First { passes, found: None };
        if self.may_scan(context, spans.len()) {
            with_lanes!(context, |lanes| self.forest.scan_spans(lanes, spans, rect, &mut first));
        } else {
            self.search(context, rect, &mut first)?;
        }
        Ok(first.found)
    }

    /// Whether the two sorted orders can count `rect` alone. As no interval starts after its end,
    /// they can when one axis implies the other's bounds, or when "starts by a, ends from b" has
    /// `b <= a + 1`, so that whatever ends too early also starts early enough.
    #[inline(always)]
    fn orders_suffice(&Rect { low, high }: &Rect<C>) -> bool {
        let (open_below, open_above) = (low[START] == C::MIN, high[END] == C::MAX);
        (open_above && low[END] <= low[START])
            || (open_below && high[END] <= high[START])
            || (open_below && open_above && low[END].into().saturating_sub(1) <= high[START].into())
    }

    /// The number of points in `rect`, in O(log n).
    pub fn count(&self, context: &Context, rect: &Rect<C>, spans: &Spans) -> Result<usize> {
        let mut count = 0;
        if context.tuning.shortcuts && Self::orders_suffice(rect) {
            let ends = self.ends(context)?;
            let ([u0, v0], [u1, v1]) = (rect.low.map(Into::into), rect.high.map(Into::into));
            let by_ends = v1 <= u1 && rect.low[START] == C::MIN;
            let up_to = if by_ends { ends.up_to(v1) } else { self.starts_up_to(u1) };
            count =
                up_to.saturating_sub(if v0 <= u0 { self.starts_below(u0) } else { ends.below(v0) });
        } else if self.may_scan(context, spans.len()) {
            with_lanes!(context, |lanes| self.forest.scan_spans(lanes, spans, rect, &mut count));
        } else {
            self.search(context, rect, &mut count)?;
        }
        Ok(count)
    }

    /// The positions of the intervals that intersect `query`, lowest row first.
    pub fn earliest(
        &self,
        context: &Context,
        query: [i64; 2],
    ) -> Result<impl Iterator<Item = u32>> {
        let (points, rows, first) = (self.points(), self.rows(), self.parts.positions.start);
        let earliest =
            self.parts.earliest.get(|| Earliest::new(context, points, rows).map(Box::new))?;
        Ok(earliest.intersecting(context, points, query).map(move |rank| first + rank))
    }
}
