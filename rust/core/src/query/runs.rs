//! The shortcut for sorted rows: a run of neighbours shares one search.
//!
//! The rectangle around all of a run's rectangles is scanned once, and each row tests only the
//! points in it. Rows that lie too far apart for that are given back, so nothing depends on the
//! table being sorted, or staying so.

use std::ops::Range;

use super::plan::Plan;
use super::probe::Collector;
use super::rects::Rects;
use crate::geometry::{Coord, Point, Rect};
use crate::index::{Key, Spans, Stretch};
use crate::lanes::{LANES, Lanes, RUN, first_lanes};
use crate::source::{Block, only_key};

/// Testing this many candidates costs a row about as much as a search of its own.
const FEW: usize = 64;

/// One run's candidates, and one row's tests of them.
#[derive(Default)]
pub(super) struct Runs<C> {
    positions: Vec<u32>,
    points: Vec<Point<C>>,
    masks: Vec<u8>,
}

impl<C: Coord> Runs<C> {
    /// Probes runs from slot `first` on, and returns the next slots that form none.
    #[inline(always)]
    pub fn probe(
        &mut self,
        lanes: impl Lanes,
        plan: &Plan<C>,
        block: &Block,
        terms: &[Rects<C>],
        first: usize,
        collector: &mut impl Collector<C>,
    ) -> Range<usize> {
        let longest = collector.longest_run().min(plan.context.tuning.scan_limit);
        let mut refused = first..first;
        while refused.end < block.len {
            match shared(lanes, plan, block, terms, refused.end, longest) {
                Some(_) if !refused.is_empty() => break,
                Some((spans, bounds)) => {
                    self.positions.clear();
                    plan.forest.scan_spans(lanes, &spans, &bounds, &mut self.positions);
                    self.test(lanes, plan, terms, refused.end, collector);
                    refused.start += RUN;
                }
                None => {}
            }
            refused.end += RUN;
        }
        refused
    }

    #[inline(always)]
    fn test(
        &mut self,
        lanes: impl Lanes,
        plan: &Plan<C>,
        terms: &[Rects<C>],
        first: usize,
        collector: &mut impl Collector<C>,
    ) {
        let (points, len) = (&plan.forest.points[..], self.positions.len());
        if len == 0 {
            return;
        }
        self.positions.extend_from_slice(&[0; LANES - 1]);
        let (positions, _) = self.positions.as_chunks::<LANES>();
        if let (&[positions], [rects]) = (positions, terms) {
            // With so few candidates, it is quicker to test each against all rows at once.
            let (corners, mut masks) = (rects.of_run(first), [0; RUN]);
            for &at in positions[..len].iter().rev() {
                lanes.shift_in(&mut masks, points[at as usize], corners);
            }
            let masks = masks.map(|mask| mask as u8);
            return collector.some(lanes, &masks, |row| ((first + row) as u32, positions));
        }
        self.points.clear();
        self.points.extend(self.positions.iter().map(|&at| points[at as usize]));
        self.masks.resize(positions.len(), 0);
        for slot in first..first + RUN {
            for rects in terms.iter().filter(|rects| rects.exists[slot]) {
                let rect = rects.rect(slot);
                for (mask, points) in self.masks.iter_mut().zip(self.points.as_chunks().0) {
                    *mask = lanes.inside(points, &rect);
                }
                self.masks[positions.len() - 1] &= first_lanes((len - 1) % LANES + 1);
                collector.some(lanes, &self.masks, |i| (slot as u32, positions[i]));
            }
        }
    }
}

/// The candidates of the run from slot `first` on, and the rectangle around all of its own; or
/// None if its rows are better searched one by one.
#[inline(always)]
fn shared<C: Coord>(
    lanes: impl Lanes,
    plan: &Plan<C>,
    block: &Block,
    terms: &[Rects<C>],
    first: usize,
    longest: usize,
) -> Option<(Spans, Rect<C>)> {
    let key = only_key(block.keys[..block.len][first..].first_chunk::<RUN>()?)?;
    let mut bounds = Rect { low: [C::MAX; 2], high: [C::MIN; 2] };
    for rects in terms {
        let own = lanes.around(rects.of_run(first));
        bounds.low = [0, 1].map(|axis| bounds.low[axis].min(own.low[axis]));
        bounds.high = [0, 1].map(|axis| bounds.high[axis].max(own.high[axis]));
    }
    let stretch = Stretch::of(&bounds);
    if stretch.from > stretch.to {
        return Some((Spans::default(), bounds));
    }
    let spans = match plan.forest.key(key) {
        Key::Large(key) => key.spans(&stretch),
        Key::Small(own) => Spans { carried: 0..0, own },
    };
    // Alone, each row would scan up to three times what its cell carries.
    (spans.len() <= longest.min(FEW + 4 * spans.carried.len())).then_some((spans, bounds))
}
