//! The number of matches of each left row, without building pairs.

use std::ops::Range;

use super::probe::{Plan, Prober};
use super::{Query, Right};
use crate::context::ranges;
use crate::geometry::Coord;
use crate::index::{Positions, with_forest};
use crate::lanes::{Lanes, with_lanes};
use crate::source::{BLOCK, check_rows};
use crate::{Context, Index, Relations, Result, Source};

/// O(log n) a row; with an [`super::Overlap`], each pair in the relation is looked at.
pub fn counts(
    context: &Context,
    left: &dyn Source,
    right: Right,
    query: &Query,
) -> Result<Vec<i64>> {
    let mut counts = vec![0; check_rows(left)?];
    let step = context.task_len(counts.len());
    // The sorted orders alone count these. A grid is quicker to ask, but slower to build.
    let by_ranks = query.relations == Relations::INTERSECTS
        && query.overlap.is_none()
        && matches!(right, Right::Rows(right) if right.rows() > left.rows());
    right.with_index_for(context, query, !by_ranks, |index| {
        with_forest!(index, |forest| {
            let plan = Plan::new(context, left, forest, query)?;
            context.map(
                ranges(0..counts.len(), step).zip(counts.chunks_mut(step)),
                |(rows, counts)| count_into(&plan, rows, counts),
            )
        })
    })?;
    Ok(counts)
}

/// The number of pairs.
pub(super) fn total(
    context: &Context,
    left: &dyn Source,
    index: &Index,
    query: &Query,
) -> Result<u64> {
    let totals = with_forest!(index, |forest| {
        let plan = Plan::new(context, left, forest, query)?;
        context.map(context.tasks(check_rows(left)?), |rows| {
            let mut counts = vec![0; rows.len()];
            count_into(&plan, rows, &mut counts)?;
            Ok(counts.iter().sum::<i64>() as u64)
        })?
    });
    Ok(totals.iter().sum())
}

fn count_into<C: Coord>(plan: &Plan<C>, rows: Range<usize>, counts: &mut [i64]) -> Result<()> {
    with_lanes!(plan.context, |lanes| count_task(lanes, plan, rows, counts))
}

#[inline(always)]
fn count_task<C: Coord>(
    lanes: impl Lanes,
    plan: &Plan<C>,
    rows: Range<usize>,
    counts: &mut [i64],
) -> Result<()> {
    let (mut prober, mut hits) = (Prober::new(plan), Positions::default());
    for stretch in ranges(rows.clone(), BLOCK) {
        prober.load(stretch)?;
        for (current, search) in prober.searches().iter().enumerate() {
            prober.look_ahead(lanes, current);
            let count = if plan.query.overlap.is_none() {
                prober.count(lanes, search)?
            } else {
                hits.0.clear();
                prober.report(lanes, search, &mut hits)?;
                hits.0.len()
            };
            counts[prober.block.rows[search.slot()] as usize - rows.start] += count as i64;
        }
    }
    Ok(())
}
