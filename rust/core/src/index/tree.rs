//! The range tree: any rectangle in O(log n + k).
//!
//! A node is a power-of-two range of start ranks, and lists its points by end. One search finds
//! the rectangle's ends in the root's list, and the [`Cascade`] carries that stretch down in O(1)
//! a node. Only the two paths along the rectangle's start bounds go all the way down. A node
//! between them is counted by a subtraction, or reported from the next level that keeps its
//! lists, a bounded number of steps below.

use std::ops::Range;

use super::Forest;
use super::cascade::{Cascade, Node};
use super::scan::Sink;
use crate::geometry::{Coord, Rect};
use crate::lanes::Lanes;
use crate::{Context, Result};

/// Leaves of 128 points are scanned.
const LEAF_HEIGHT: u32 = 7;
/// The levels that keep their lists, at four bytes an interval each. They are evenly spaced, so
/// at most seven apart with 32-bit row numbers.
const LISTED_LEVELS: u32 = 3;

pub(super) struct Tree {
    cascade: Cascade,
    /// The position of start rank 0.
    first: u32,
}

impl Tree {
    /// `by_end` holds the start ranks in the order of their ends.
    pub fn new(context: &Context, by_end: &[u32], first: u32) -> Result<Self> {
        let levels = Cascade::height(by_end.len()).saturating_sub(LEAF_HEIGHT);
        let spacing = levels.div_ceil(LISTED_LEVELS + 1).max(2);
        let listed = |height| (1..=LISTED_LEVELS).any(|i| height == LEAF_HEIGHT + i * spacing);
        Ok(Tree { cascade: Cascade::new(context, by_end, LEAF_HEIGHT, listed)?, first })
    }

    /// Finds the points of `rect`, which spans the start ranks `starts` and end ranks `ends`.
    #[inline(always)]
    pub fn search<C: Coord>(
        &self,
        lanes: impl Lanes,
        forest: &Forest<C>,
        rect: &Rect<C>,
        [starts, ends]: [Range<usize>; 2],
        sink: &mut impl Sink,
    ) {
        // The right siblings that wait, at most one a level.
        let mut waiting = [const { std::mem::MaybeUninit::<Node>::uninit() }; u32::BITS as usize];
        let mut depth = 0;
        let mut node = self.cascade.root(ends);
        loop {
            sink.visit();
            let (low, high) = (node.base, node.base + (1 << node.height));
            let settled = node.places.is_empty()
                || high <= starts.start
                || starts.end <= low
                || (starts.start <= low
                    && high <= starts.end
                    && sink.many(node.places.len(), self.first, self.cascade.values(&node)));
            if !settled && node.height > LEAF_HEIGHT {
                let [left, right] = self.cascade.children(&node);
                waiting[depth].write(right);
                depth += 1;
                node = left;
                continue;
            }
            if !settled {
                let [from, to] = [low.max(starts.start), high.min(starts.end)];
                forest.scan(lanes, self.first + from as u32..self.first + to as u32, rect, sink);
            }
            if depth == 0 {
                return;
            }
            depth -= 1;
            // SAFETY: written when `depth` last rose past this place.
            node = unsafe { waiting[depth].assume_init_read() };
        }
    }

    pub fn bytes(&self) -> usize {
        self.cascade.bytes()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::index::scan::Masks;
    use crate::index::{Key, Positions, Width};
    use crate::lanes::LANES;
    use crate::{Index, Intervals, Side};

    /// Counts nodes visited and vectors scanned.
    #[derive(Default)]
    struct Steps {
        nodes: usize,
        vectors: usize,
        hits: Positions,
    }

    impl Sink for Steps {
        fn masks(&mut self, mut first: u32, masks: Masks<impl Lanes, impl Coord>) {
            masks.for_each(|mask| {
                self.vectors += 1;
                self.hits
                    .0
                    .extend((0..LANES as u32).filter(|i| mask >> i & 1 == 1).map(|i| first + i));
                first += LANES as u32;
            });
        }

        fn many(&mut self, count: usize, first: u32, offsets: Option<&[u32]>) -> bool {
            self.hits.many(count, first, offsets)
        }

        fn visit(&mut self) {
            self.nodes += 1;
        }
    }

    /// Every other interval is huge and the rest are small. All that start early enough
    /// intersect the query or end inside it, but only one huge interval is overlapped by it.
    fn hostile_steps(n: i64) -> Steps {
        let starts: Vec<i64> = (0..n).map(|i| 4 * i).collect();
        let mut ends: Vec<i64> =
            (0..n).map(|i| if i % 2 == 0 { 9 * n } else { 4 * i + 1 }).collect();
        let (x, y) = (3 * n as i32 + 2, 5 * n as i32);
        ends[n as usize / 3] = i64::from(y) - 1;
        let context = Context::new(2);
        let index = Index::new(&context, &Intervals::new(Side::Right, &starts, &ends)).unwrap();
        let Width::Narrow(forest) = &index.0 else { panic!("these coordinates fit 32 bits") };
        let Key::Large(key) = forest.key(0) else { panic!("this key is large") };

        let overlapped_by = Rect { low: [i32::MIN, x + 1], high: [x - 1, y - 1] };
        let mut steps = Steps::default();
        key.search(&context, &overlapped_by, &mut steps).unwrap();
        assert_eq!(steps.hits.0, [n as u32 / 3]);
        index.complete(&context).unwrap();
        assert!(index.bytes() <= 48 * n as usize, "{} bytes for {n}", index.bytes());
        steps
    }

    #[test]
    fn steps_grow_with_the_logarithm_on_hostile_input() {
        let steps: Vec<_> =
            (10..=20).step_by(2).map(|log| (log, hostile_steps(1 << log))).collect();
        for (log, steps) in &steps {
            assert!(steps.nodes <= 4 * log, "{} nodes at 2^{log}", steps.nodes);
            assert!(steps.vectors <= 128, "{} vectors at 2^{log}", steps.vectors);
        }
        let (_, largest) = steps.last().unwrap();
        assert!(largest.nodes >= 20 - LEAF_HEIGHT as usize, "the cascade was not reached");
    }
}
