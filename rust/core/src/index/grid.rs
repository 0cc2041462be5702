//! The shortcut past the tree: which few points could lie in a rectangle.
//!
//! The axis is cut into cells of equal width. Each cell knows the intervals that start in it, and
//! *carries* a copy of every earlier interval that reaches into it. Whatever ends at or after a
//! coordinate is then either carried by that coordinate's cell or starts in it or later. Cells
//! widen until the copies fit their room, so skewed data costs no memory: it only makes spans
//! long, and long spans go to the tree.

use std::hint::select_unpredictable;
use std::ops::Range;

use super::bytes;
use crate::geometry::{Coord, END, Point, Rect, START};
use crate::lanes::Lanes;
use crate::{Context, Result};

/// Equal cells over an axis. The first and the last take in everything beyond them.
#[derive(Clone, Copy)]
pub(crate) struct Ruler {
    origin: i64,
    shift: u32,
    last: u64,
}

impl Ruler {
    /// Cells of a power-of-two width, of at least `least_width`, from `low` to `high`.
    pub fn new(low: i64, high: i64, least_width: u64) -> Self {
        let shift = least_width.checked_next_power_of_two().map_or(63, u64::ilog2);
        Ruler { origin: low, shift, last: high.abs_diff(low) >> shift }
    }

    pub fn cells(&self) -> usize {
        self.last as usize + 1
    }

    #[inline(always)]
    pub fn cell(&self, value: impl Into<i64>) -> usize {
        let value: i64 = value.into();
        // Which side is taken is hard to predict, and the compiler would branch on it.
        let offset =
            select_unpredictable(value > self.origin, value.wrapping_sub(self.origin), 0) as u64;
        (offset >> self.shift).min(self.last) as usize
    }

    /// For each cell, and for the end, how many of the ascending `values` lie in earlier cells.
    pub fn firsts<C: Coord>(&self, values: impl Iterator<Item = C>) -> Vec<u32> {
        let mut firsts = vec![0; self.cells() + 1];
        for (value, seen) in values.zip(1..) {
            firsts[self.cell(value) + 1] = seen;
        }
        let mut seen = 0;
        for first in &mut firsts {
            seen = seen.max(*first);
            *first = seen;
        }
        firsts
    }
}

/// The positions where a cell's own and carried intervals begin.
#[derive(Clone, Copy)]
struct Cell {
    own: u32,
    carried: u32,
}

/// Two stretches of positions that hold every point of a rectangle once, among others.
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
}

pub(super) struct Grid {
    ruler: Ruler,
    cells: Vec<Cell>,
}

/// The fewest intervals that an average cell holds.
const CELL_LOAD: usize = 4;

impl Grid {
    /// The room for carried copies beside `len` intervals.
    pub fn room(len: usize) -> usize {
        len / 2
    }

    /// `points[..len]` is sorted by start, and lies at position `first`. The rest is the room.
    pub fn new<C: Coord>(
        context: &Context,
        points: &mut [Point<C>],
        rows: &mut [u32],
        len: usize,
        first: u32,
    ) -> Result<Self> {
        let (low, high): (i64, i64) = (points[0][START].into(), points[len - 1][START].into());
        let room = points.len() - len;
        if room == 0 {
            let cell = |own| Cell { own, carried: first + len as u32 };
            let cells = vec![cell(first), cell(first + len as u32)];
            return Ok(Grid { ruler: Ruler::new(low, low, 1), cells });
        }
        // An interval is carried about once for each cell width of its length.
        let covered: u128 = points[..len]
            .iter()
            .map(|&[start, end]| u128::from(end.into().min(high).abs_diff(start.into())))
            .sum();
        let for_room = covered / room as u128;
        let for_load = high.abs_diff(low).div_ceil((len / CELL_LOAD) as u64);
        let mut width = u64::try_from(for_room).unwrap_or(u64::MAX).max(for_load).max(1);
        loop {
            context.check()?;
            // One cell carries nothing, so this ends.
            let ruler = Ruler::new(low, if width == u64::MAX { low } else { high }, width);
            if let Some(mut cells) = carry(&ruler, points, rows, len) {
                for cell in &mut cells {
                    cell.own += first;
                    cell.carried += first;
                }
                return Ok(Grid { ruler, cells });
            }
            width = width.saturating_mul(2);
        }
    }

    #[inline(always)]
    pub fn spans<C: Coord>(&self, stretch: &Stretch<C>) -> Spans {
        let (first, last) = (self.ruler.cell(stretch.from), self.ruler.cell(stretch.to));
        // SAFETY: there is an entry for each cell of the ruler, and one more.
        let (from, carried_end, own_end) = unsafe {
            let carrier = self.cells.get_unchecked(first + usize::from(stretch.reaches_back));
            (
                self.cells.get_unchecked(first),
                carrier.carried,
                self.cells.get_unchecked(last + 1).own,
            )
        };
        Spans { carried: from.carried..carried_end, own: from.own..own_end }
    }

    #[inline(always)]
    pub fn prefetch<C: Coord>(&self, lanes: impl Lanes, stretch: &Stretch<C>) {
        lanes.prefetch(self.cells.as_ptr().wrapping_add(self.ruler.cell(stretch.from) + 1));
    }

    pub fn bytes(&self) -> usize {
        bytes(&self.cells)
    }
}

/// Writes each cell's carried copies after `points[..len]`, or gives up when they do not fit.
fn carry<C: Coord>(
    ruler: &Ruler,
    points: &mut [Point<C>],
    rows: &mut [u32],
    len: usize,
) -> Option<Vec<Cell>> {
    let firsts = ruler.firsts(points[..len].iter().map(|point| point[START]));
    let mut cells = Vec::with_capacity(firsts.len());
    let mut next = len;
    let mut carried = len..len;
    cells.push(Cell { own: 0, carried: len as u32 });
    for cell in 1..ruler.cells() {
        let edge = C::truncate(ruler.origin.wrapping_add(((cell as u64) << ruler.shift) as i64));
        let begin = next;
        for earlier in [carried, firsts[cell - 1] as usize..firsts[cell] as usize] {
            for position in earlier {
                // Writing always and advancing sometimes avoids a branch that is hard to predict.
                let point = points[position];
                *points.get_mut(next)? = point;
                rows[next] = rows[position];
                next += usize::from(point[END] >= edge);
            }
        }
        cells.push(Cell { own: firsts[cell], carried: begin as u32 });
        carried = begin..next;
    }
    cells.push(Cell { own: len as u32, carried: next as u32 });
    Some(cells)
}
