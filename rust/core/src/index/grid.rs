//! The shortcut past the tree: which few points could lie in a rectangle.
//!
//! The axis is cut into cells. Each knows the intervals that start in it, and *carries* a copy of
//! every earlier interval that reaches into it. Whatever ends at or after a coordinate is then
//! either carried by that coordinate's cell or starts in it or later.
//!
//! A new cell begins at each bucket of the starts' [`Directory`] where at most a third of the old
//! one's intervals are still open. So a scan sees at most three times the intervals that reach its
//! bucket, and the copies number at most half of all intervals, on any data.

use std::hint::select_unpredictable;
use std::ops::Range;

use super::directory::{Bucket, Directory};
use crate::fetch::prefetch;
use crate::geometry::{Coord, END, Point, Rect, START};

/// Two stretches of positions that hold every point of a rectangle once, among others, and in
/// the order of their starts.
#[derive(Clone, Default)]
pub(crate) struct Spans {
    pub carried: Range<u32>,
    pub own: Range<u32>,
}

impl Spans {
    #[inline(always)]
    pub fn len(&self) -> usize {
        (self.carried.end - self.carried.start + (self.own.end - self.own.start)) as usize
    }
}

/// The part of the axis that a rectangle's intervals touch.
pub(crate) struct Stretch<C> {
    /// They all end at or after `from`, and start by `to`. The rectangle is empty if `from > to`.
    pub from: C,
    pub to: C,
    /// Whether they may start before `from`.
    pub reaches_back: bool,
}

impl<C: Coord> Stretch<C> {
    #[inline(always)]
    pub fn of(rect: &Rect<C>) -> Self {
        let to = rect.high[START].min(rect.high[END]);
        let from = rect.low[START].max(rect.low[END].min(to));
        Stretch { from, to, reaches_back: rect.low[START] < from }
    }

    /// All of the rectangle's starts, for a grid that carries nothing.
    #[inline(always)]
    pub fn of_starts(rect: &Rect<C>) -> Self {
        Stretch { from: rect.low[START], reaches_back: false, ..Self::of(rect) }
    }
}

/// Where a cell's own intervals begin, and where its copies lie, counted from the key's first.
#[derive(Clone, Copy, Default)]
pub(super) struct Cell {
    own: u32,
    carried: [u32; 2],
}

pub(super) struct Grid {
    pub starts: Directory<Cell>,
}

impl Grid {
    /// The room for carried copies beside `len` intervals.
    pub fn room(len: usize) -> usize {
        len / 2
    }

    /// `points[..len]` is sorted by start. The rest is the room; without any there is one cell.
    pub fn new<C: Coord>(points: &mut [Point<C>], rows: &mut [u32], len: usize) -> Self {
        let mut starts = Directory::<Cell>::new(&points[..len], |point| point[START].into());
        if points.len() == len {
            return Grid { starts };
        }
        // Until its bucket is visited below, `own` counts the intervals that end there.
        for point in &points[..len] {
            let place = starts.find(point[END].into());
            starts.buckets[place].payload.own += 1;
        }
        let (mut cell, mut ended) = (Cell { own: 0, carried: [len as u32; 2] }, 0);
        starts.for_each(|bucket, edge| {
            let (open, [first, end]) = (bucket.first - ended, cell.carried);
            if open <= (end - first + (bucket.first - cell.own)) / 3 {
                let (mut next, stop) = (end as usize, (end + open) as usize);
                for earlier in [first..end, cell.own..bucket.first] {
                    for position in earlier.map(|position| position as usize) {
                        if next == stop {
                            break;
                        }
                        // Writing always and advancing sometimes spares a branch.
                        (points[next], rows[next]) = (points[position], rows[position]);
                        next += usize::from(points[position][END].into() >= edge);
                    }
                }
                cell = Cell { own: bucket.first, carried: [end, end + open] };
            }
            ended += std::mem::replace(&mut bucket.payload, cell).own;
        });
        Grid { starts }
    }

    /// `first` is the position of the key's first interval.
    #[inline(always)]
    pub fn spans<C: Coord>(&self, first: u32, stretch: &Stretch<C>) -> Spans {
        let from = &self.starts.buckets[self.starts.find(stretch.from.into())];
        let past = self.starts.buckets[self.starts.find(stretch.to.into()) + 1].first;
        spans(first, from, past, stretch.reaches_back)
    }

    /// The first half of `spans`, which fetches what the second reads.
    #[inline(always)]
    pub fn lead<C: Coord>(&self, first: u32, [from, to]: [C; 2]) -> Lead<'_> {
        let (from, to) = (self.starts.outer(from.into()), self.starts.outer(to.into()));
        Lead { from, to, first }.fetched()
    }

    /// The same one ruler further in.
    #[inline(always)]
    pub fn follow<'a, C: Coord>(&'a self, lead: Lead<'a>, [from, to]: [C; 2]) -> Lead<'a> {
        let from = self.starts.inner(lead.from, from.into());
        Lead { from, to: self.starts.inner(lead.to, to.into()), ..lead }.fetched()
    }
}

/// The buckets of a stretch's two ends, each with the next, as far as they have been looked up.
#[derive(Clone, Copy)]
pub(crate) struct Lead<'a> {
    from: &'a [Bucket<Cell>; 2],
    to: &'a [Bucket<Cell>; 2],
    first: u32,
}

impl Lead<'_> {
    #[inline(always)]
    fn fetched(self) -> Self {
        prefetch(&self.from[0]);
        prefetch(&self.to[1]);
        self
    }

    #[inline(always)]
    pub fn is_settled(&self) -> bool {
        !(self.from[0].is_divided() | self.to[0].is_divided())
    }

    /// None if the look-up has to go deeper.
    #[inline(always)]
    pub fn spans(self, reaches_back: bool) -> Option<Spans> {
        self.is_settled().then(|| spans(self.first, &self.from[0], self.to[1].first, reaches_back))
    }
}

#[inline(always)]
fn spans(first: u32, from: &Bucket<Cell>, past: u32, reaches_back: bool) -> Spans {
    let Cell { own, carried } = from.payload;
    let own = select_unpredictable(reaches_back, own, from.first);
    let carried_end = select_unpredictable(reaches_back, carried[1], carried[0]);
    Spans { carried: first + carried[0]..first + carried_end, own: first + own..first + past }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_pile_lengthens_only_the_scans_that_meet_it() {
        let pile = (0..30_000).map(|i| [5_000_000 + i % 100, 5_000_200]);
        let mut points: Vec<Point<i64>> =
            (0..10_000).map(|i| [1000 * i, 1000 * i + 1500]).collect();
        points.extend(pile.chain([[-1 << 60, 1 << 60]]));
        points.sort_unstable();
        let len = points.len();
        points.resize(len + Grid::room(len), [0; 2]);
        let grid = Grid::new(&mut points, &mut vec![0; len + Grid::room(len)], len);
        for at in (0..10_000_000i64).step_by(1237).filter(|at| at.abs_diff(5_000_000) > 20_000) {
            let spans = grid.spans(0, &Stretch { from: at, to: at, reaches_back: true });
            assert!(spans.len() <= 48, "{} candidates at {at}", spans.len());
        }
    }
}
