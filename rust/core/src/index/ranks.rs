//! How many of a key's starts, or ends, lie below a value.

use super::bytes;
use super::grid::Ruler;
use crate::geometry::{Coord, END, Point, START};
use crate::sort::sort_by_key;
use crate::{Context, Result};

/// Narrows a binary search to one cell: O(1) on even data, O(log n) on any.
struct Directory {
    ruler: Ruler,
    firsts: Vec<u32>,
}

impl Directory {
    fn new<T, C: Coord>(items: &[T], value: impl Fn(&T) -> C) -> Self {
        let (low, high): (i64, i64) =
            (value(&items[0]).into(), value(&items[items.len() - 1]).into());
        let ruler = Ruler::new(low, high, high.abs_diff(low).div_ceil(items.len() as u64 / 4));
        Directory { ruler, firsts: ruler.firsts(items.iter().map(value)) }
    }

    #[inline(always)]
    fn rank<T>(&self, items: &[T], near: i64, is_below: impl Fn(&T) -> bool) -> usize {
        let cell = self.ruler.cell(near);
        let (first, end) = (self.firsts[cell] as usize, self.firsts[cell + 1] as usize);
        first + items[first..end].partition_point(is_below)
    }
}

pub(super) struct Orders<C> {
    ends: Vec<C>,
    start_directory: Directory,
    end_directory: Directory,
}

impl<C: Coord> Orders<C> {
    pub fn new(context: &Context, points: &[Point<C>]) -> Result<Self> {
        let mut ends = context.collect(points.len(), |i| points[i][END])?;
        sort_by_key(context, &mut ends, |&end| end.into())?;
        Ok(Orders {
            start_directory: Directory::new(points, |point| point[START]),
            end_directory: Directory::new(&ends, |&end| end),
            ends,
        })
    }

    pub fn bytes(&self) -> usize {
        bytes(&self.ends) + bytes(&self.start_directory.firsts) + bytes(&self.end_directory.firsts)
    }
}

pub(crate) struct Ranks<'a, C> {
    pub(super) points: &'a [Point<C>],
    pub(super) orders: &'a Orders<C>,
}

impl<C: Coord> Ranks<'_, C> {
    #[inline(always)]
    pub fn starts_below(&self, value: i64) -> usize {
        self.orders.start_directory.rank(self.points, value, |point| point[START].into() < value)
    }

    #[inline(always)]
    pub fn starts_up_to(&self, value: i64) -> usize {
        value.checked_add(1).map_or(self.points.len(), |next| self.starts_below(next))
    }

    #[inline(always)]
    pub fn ends_below(&self, value: i64) -> usize {
        self.orders.end_directory.rank(&self.orders.ends, value, |&end| end.into() < value)
    }

    #[inline(always)]
    pub fn ends_up_to(&self, value: i64) -> usize {
        value.checked_add(1).map_or(self.points.len(), |next| self.ends_below(next))
    }

    /// The end that has `rank` others before it.
    #[inline(always)]
    pub fn end_at(&self, rank: usize) -> i64 {
        self.orders.ends[rank].into()
    }
}
