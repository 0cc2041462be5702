//! Takes a block of left rows to the points in their rectangles.
//!
//! Neighbours in a sorted table share one list of candidates: see [`super::runs`]. Other rows are
//! searched one by one: see [`super::singles`]. A search with many candidates is left to its
//! [`Collector`], which has the tree.

use std::ops::Range;

use super::plan::Plan;
use super::rects::Rects;
use super::runs::Runs;
use super::singles::Singles;
use crate::Result;
use crate::context::ranges;
use crate::geometry::{Coord, Rect};
use crate::index::{Large, Spans};
use crate::lanes::{LANES, Lanes, RUN, with_lanes};
use crate::source::{BLOCK, Block};

/// The most candidates of a search that needs nothing but a scan.
pub(super) const SHORT: usize = 128;

/// One rectangle of one left row.
pub(super) struct Search<'a, C> {
    /// The row's place in its block.
    pub slot: usize,
    pub key: Large<'a, C>,
    pub rect: Rect<C>,
    pub spans: Spans,
}

/// Takes a block's hits, in the order of its rows.
pub(super) trait Collector<C> {
    /// The most candidates that are worth testing against each row of a run.
    fn longest_run(&self) -> usize;

    /// Takes the hits of some tests. `tested(i)` is the slot and the positions of `masks[i]`.
    fn some(
        &mut self,
        lanes: impl Lanes,
        masks: &[u8],
        tested: impl Fn(usize) -> (u32, [u32; LANES]),
    );

    /// Runs a search that has more than [`SHORT`] candidates.
    fn long(&mut self, block: &Block, search: &Search<C>) -> Result<()>;

    /// The rows before `slot` have all their hits. Each block ends with a call for its length.
    fn reached(&mut self, block: &Block, slot: usize) -> Result<()>;
}

pub(super) fn probe<C: Coord>(
    plan: &Plan<C>,
    rows: Range<usize>,
    collector: &mut impl Collector<C>,
) -> Result<()> {
    let (mut block, mut terms) = (Block::new(), vec![Rects::new(); plan.terms.len()]);
    let (mut runs, mut singles) = (Runs::default(), Singles::new(plan));
    let context = plan.context;
    for stretch in ranges(rows, BLOCK) {
        plan.read(&mut block, stretch)?;
        let has_runs =
            context.tuning.shortcuts && plan.query.strands().len() == 1 && block.looks_sorted();
        let drawn = with_lanes!(context, |_lanes| plan.draw(&block, &mut terms));
        let terms = &terms[..drawn];
        let mut next = if drawn == 0 { block.len } else { 0 };
        while next < block.len {
            let mut past = block.len;
            if has_runs {
                let rest = with_lanes!(context, |lanes| runs
                    .probe(lanes, plan, &block, terms, next, collector));
                (next, past) = (rest.start, rest.end.min(block.len));
            }
            if next < past {
                with_lanes!(context, |lanes| singles.probe(
                    lanes,
                    &block,
                    terms,
                    next..past,
                    collector
                ))?;
            }
            next = past;
        }
        collector.reached(&block, block.len)?;
    }
    const { assert!(BLOCK == 1 << u8::BITS && BLOCK.is_multiple_of(RUN)) };
    Ok(())
}
