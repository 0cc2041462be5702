//! A key with more intervals than are worth scanning whole, and the parts built for it on demand.

use std::ops::Range;
use std::sync::{Mutex, OnceLock, PoisonError};

use super::earliest::Earliest;
use super::grid::Grid;
use super::ranks::{Orders, Ranks};
use super::tree::Tree;
use super::{Counter, Forest, Sink, Spans, Stretch, bytes};
use crate::geometry::{Coord, END, Point, Rect, START};
use crate::lanes::{Lanes, with_lanes};
use crate::sort::sort_by_key;
use crate::{Context, Result};

/// Like `OnceLock`, for a value whose building can be cancelled.
struct OnDemand<T> {
    value: OnceLock<T>,
    building: Mutex<()>,
}

impl<T> OnDemand<T> {
    fn new() -> Self {
        OnDemand { value: OnceLock::new(), building: Mutex::new(()) }
    }

    #[inline(always)]
    fn get(&self, build: impl FnOnce() -> Result<T>) -> Result<&T> {
        self.value.get().map_or_else(|| self.build(build), Ok)
    }

    #[cold]
    fn build(&self, build: impl FnOnce() -> Result<T>) -> Result<&T> {
        let _alone = self.building.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(value) = self.value.get() {
            return Ok(value);
        }
        let value = build()?;
        Ok(self.value.get_or_init(|| value))
    }

    fn bytes(&self, bytes: impl Fn(&T) -> usize) -> usize {
        self.value.get().map_or(0, bytes)
    }
}

pub(crate) struct LargeKey<C> {
    positions: Range<u32>,
    grid: Grid,
    orders: OnDemand<Orders<C>>,
    by_end: OnDemand<Vec<u32>>,
    tree: OnDemand<Tree>,
    earliest: OnDemand<Box<Earliest>>,
}

impl<C: Coord> LargeKey<C> {
    pub(super) fn new(positions: Range<u32>, grid: Grid) -> Self {
        LargeKey {
            positions,
            grid,
            orders: OnDemand::new(),
            by_end: OnDemand::new(),
            tree: OnDemand::new(),
            earliest: OnDemand::new(),
        }
    }

    pub(super) fn bytes(&self) -> usize {
        self.grid.bytes()
            + self.orders.bytes(Orders::bytes)
            + self.by_end.bytes(bytes)
            + self.tree.bytes(Tree::bytes)
            + self.earliest.bytes(|earliest| earliest.bytes())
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
        self.parts.grid.spans(stretch)
    }

    /// Fetches what `spans` will read.
    #[inline(always)]
    pub fn prefetch(&self, lanes: impl Lanes, stretch: &Stretch<C>) {
        self.parts.grid.prefetch(lanes, stretch);
    }

    #[inline(always)]
    pub fn ranks(&self, context: &Context) -> Result<Ranks<'a, C>> {
        let points = self.points();
        Ok(Ranks { points, orders: self.parts.orders.get(|| Orders::new(context, points))? })
    }

    /// Start ranks, by end and then by row.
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
            context.collect(entries.len(), |i| rank(&entries[i]))
        })
    }

    #[inline(always)]
    pub(super) fn tree(&self, context: &Context) -> Result<&'a Tree> {
        self.parts.tree.get(|| {
            self.ranks(context)?;
            Tree::new(context, self.by_end(context)?, self.parts.positions.start)
        })
    }

    pub fn has_tree(&self) -> bool {
        self.parts.tree.value.get().is_some()
    }

    /// Reports the points in `rect`, whatever the data, in O(log n + k).
    pub fn search(&self, context: &Context, rect: &Rect<C>, sink: &mut impl Sink) -> Result<()> {
        context.check()?;
        let ranks = self.ranks(context)?;
        let ([u0, v0], [u1, v1]) = (rect.low.map(Into::into), rect.high.map(Into::into));
        let starts = ranks.starts_below(u0)..ranks.starts_up_to(u1);
        let ends = ranks.ends_below(v0)..ranks.ends_up_to(v1);
        if starts.is_empty() || ends.is_empty() {
            return Ok(());
        }
        let tree = self.tree(context)?;
        with_lanes!(context, |lanes| tree.search(lanes, self.forest, rect, [starts, ends], sink));
        Ok(())
    }

    /// Whether the two sorted orders can count `rect` alone. As no interval starts after its end,
    /// they can when one axis implies the other's bounds, or when "starts by a, ends from b" has
    /// `b <= a + 1`, so that whatever ends too early also starts early enough.
    #[inline(always)]
    pub fn orders_suffice(&Rect { low, high }: &Rect<C>) -> bool {
        let (open_below, open_above) = (low[START] == C::MIN, high[END] == C::MAX);
        (open_above && low[END] <= low[START])
            || (open_below && high[END] <= high[START])
            || (open_below && open_above && low[END].into().saturating_sub(1) <= high[START].into())
    }

    /// The number of points in `rect`, in O(log n).
    pub fn count(&self, context: &Context, rect: &Rect<C>) -> Result<usize> {
        if !(context.tuning.shortcuts && Self::orders_suffice(rect)) {
            let mut counter = Counter::default();
            self.search(context, rect, &mut counter)?;
            return Ok(counter.0);
        }
        let ranks = self.ranks(context)?;
        let ([u0, v0], [u1, v1]) = (rect.low.map(Into::into), rect.high.map(Into::into));
        let up_to = if v1 <= u1 && rect.low[START] == C::MIN {
            ranks.ends_up_to(v1)
        } else {
            ranks.starts_up_to(u1)
        };
        let below = if v0 <= u0 { ranks.starts_below(u0) } else { ranks.ends_below(v0) };
        Ok(up_to.saturating_sub(below))
    }

    /// The rows that intersect `query`, lowest first, in O(log n) each.
    pub fn intersecting_rows(
        &self,
        context: &Context,
        query: [i64; 2],
    ) -> Result<impl Iterator<Item = u32>> {
        let (points, rows) = (self.points(), self.rows());
        let earliest =
            self.parts.earliest.get(|| Earliest::new(context, points, rows).map(Box::new))?;
        Ok(earliest.intersecting(points, query).map(|rank| rows[rank as usize]))
    }
}
