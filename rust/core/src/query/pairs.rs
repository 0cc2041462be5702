//! The matching pairs, as row numbers.

use std::ops::Range;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use super::collector::Collector;
use super::counts::total;
use super::probe::{Plan, Prober};
use super::{Query, Right};
use crate::context::{ranges, split_mut};
use crate::geometry::Coord;
use crate::index::{Positions, with_forest};
use crate::lanes::{Lanes, with_lanes};
use crate::sort::sort_by_key;
use crate::source::{BLOCK, Block, check_rows};
use crate::{Context, Error, Index, Result, Source};

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Pairs {
    pub left: Vec<u32>,
    pub right: Vec<u32>,
}

/// No order depends on the number of threads.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Order {
    Any,
    Left,
    LeftRight,
}

/// Results of up to this many pairs for each input row are built without counting them first.
const UNCOUNTED_PAIRS_A_ROW: u64 = 8;

/// Fails with [`Error::TooManyPairs`], and their number, if there are more than `limit`.
pub fn pairs(
    context: &Context,
    left: &dyn Source,
    right: Right,
    query: &Query,
    order: Order,
    limit: u64,
) -> Result<Pairs> {
    let mut rows = check_rows(left)?;
    if let Right::Rows(right) = right {
        rows += check_rows(right)?;
        if let Some(pairs) = with_sides_swapped(context, left, right, query, order, limit)? {
            return Ok(pairs);
        }
    }
    right.with_index(context, query, |index| {
        let modest = UNCOUNTED_PAIRS_A_ROW * (rows + 16 * context.tuning.grain) as u64;
        match probe(context, left, index, query, order, limit.min(modest)) {
            Err(Error::TooManyPairs { .. }) => match total(context, left, index, query)? {
                pairs if pairs > limit => Err(Error::TooManyPairs { pairs }),
                _ => probe(context, left, index, query, order, limit),
            },
            done => done,
        }
    })
}

/// Indexes the left side, if that is much the smaller one and the result is small: sorting a
/// large result back into left order would cost more than the smaller index saves.
fn with_sides_swapped(
    context: &Context,
    left: &dyn Source,
    right: &dyn Source,
    query: &Query,
    order: Order,
    limit: u64,
) -> Result<Option<Pairs>> {
    if !context.tuning.shortcuts || query.oriented || right.rows() < context.tuning.grain {
        return Ok(None);
    }
    let converse = query.converse();
    let right_rows = estimate_rows(context, right, converse.least_left_length(context));
    if 2 * estimate_rows(context, left, query.least_left_length(context)) > right_rows {
        return Ok(None);
    }
    let found = Right::Rows(left).with_index(context, &converse, |index| {
        probe(context, right, index, &converse, Order::Any, limit.min(right_rows as u64 / 2))
    });
    let Pairs { left: right, right: left } = match found {
        Err(Error::TooManyPairs { .. }) => return Ok(None),
        found => found?,
    };
    if order == Order::Any {
        return Ok(Some(Pairs { left, right }));
    }
    let mut both = context.collect(left.len(), |i| [left[i], right[i]])?;
    sort_by_key(context, &mut both, |[left, _]| (*left).into())?;
    let (left, right) = both.into_iter().map(|[left, right]| (left, right)).unzip();
    Ok(Some(Pairs { left, right }))
}

/// About how many intervals have `least_length`, from evenly spaced blocks.
fn estimate_rows(context: &Context, source: &dyn Source, least_length: u64) -> usize {
    let (mut block, mut seen, mut kept) = (Block::new(), 0, 0);
    for stretch in ranges(0..source.rows(), (source.rows() / 32).max(BLOCK)) {
        let sample = stretch.start..stretch.end.min(stretch.start + BLOCK);
        seen += sample.len();
        // A bad row is reported by the full pass, which finds the first.
        kept += block.read(context, source, sample, least_length).map_or(0, |()| block.len);
    }
    source.rows() * kept / seen.max(1)
}

fn probe(
    context: &Context,
    left: &dyn Source,
    index: &Index,
    query: &Query,
    order: Order,
    limit: u64,
) -> Result<Pairs> {
    let budget = Budget::new(limit);
    let parts = with_forest!(index, |forest| {
        let plan = Plan::new(context, left, forest, query)?;
        context.map(context.tasks(left.rows()), |rows| {
            let mut part = with_lanes!(context, |lanes| probe_task(lanes, &plan, rows, &budget))?;
            if order == Order::LeftRight {
                let lengths = part.left.chunk_by(|a, b| a == b).map(<[u32]>::len);
                for matches in split_mut(&mut part.right, lengths) {
                    context.check()?;
                    matches.sort_unstable();
                }
            }
            Ok(part)
        })?
    });
    Pairs::concatenate(context, parts)
}

#[inline(always)]
fn probe_task<C: Coord>(
    lanes: impl Lanes,
    plan: &Plan<C>,
    rows: Range<usize>,
    budget: &Budget,
) -> Result<Pairs> {
    let (mut prober, mut hits) = (Prober::new(plan), Positions::default());
    let mut collector = Collector::new(&plan.forest.rows, budget);
    for stretch in ranges(rows, BLOCK) {
        prober.load(stretch)?;
        for (current, search) in prober.searches().iter().enumerate() {
            prober.look_ahead(lanes, current);
            let row = prober.block.rows[search.slot()];
            if prober.is_plain(search) {
                collector.scan(lanes, plan.forest, row, &search.spans, &prober.rect(search))?;
            } else {
                hits.0.clear();
                prober.report_in_general(search, &mut hits)?;
                collector.extend(row, &hits.0)?;
            }
        }
    }
    collector.finish()
}

/// The number of pairs that all threads together may build.
pub(super) struct Budget {
    spent: AtomicU64,
    limit: u64,
}

impl Budget {
    pub fn new(limit: u64) -> Self {
        Budget { spent: AtomicU64::new(0), limit }
    }

    pub fn spend(&self, pairs: usize) -> Result<()> {
        match self.spent.fetch_add(pairs as u64, Relaxed) + pairs as u64 {
            pairs if pairs > self.limit => Err(Error::TooManyPairs { pairs }),
            _ => Ok(()),
        }
    }
}

impl Pairs {
    pub(super) fn concatenate(context: &Context, parts: Vec<Pairs>) -> Result<Pairs> {
        let lengths: Vec<usize> = parts.iter().map(|part| part.left.len()).collect();
        let len = lengths.iter().sum();
        let mut all = Pairs { left: Vec::with_capacity(len), right: Vec::with_capacity(len) };
        let targets = split_mut(all.left.spare_capacity_mut(), lengths.clone())
            .zip(split_mut(all.right.spare_capacity_mut(), lengths));
        context.map(parts.into_iter().zip(targets), |(part, (left, right))| {
            assert_eq!(part.left.len(), part.right.len());
            left.iter_mut().zip(part.left).for_each(|(slot, row)| _ = slot.write(row));
            right.iter_mut().zip(part.right).for_each(|(slot, row)| _ = slot.write(row));
            Ok(())
        })?;
        // SAFETY: the parts' lengths add up to `len`, and every part was copied.
        unsafe {
            all.left.set_len(len);
            all.right.set_len(len);
        }
        Ok(all)
    }
}
