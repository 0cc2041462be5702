//! The k nearest right rows of each left row.

use std::ops::Range;

use super::pairs::Budget;
use super::probe::{Plan, Prober, Search};
use super::{Pairs, Query, Right};
use crate::context::ranges;
use crate::geometry::{Coord, START};
use crate::index::{Key, Large, Positions, with_forest};
use crate::lanes::{Lanes, with_lanes};
use crate::relation::{TABLE, zones};
use crate::source::{BLOCK, Block, check_rows};
use crate::{Context, Relation, Relations, Result, Source};

/// Where the left row lies, seen from the right one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Direction {
    Both,
    Before,
    After,
}

#[derive(Clone, Copy, Debug)]
pub struct Nearest {
    /// At least 1.
    pub k: usize,
    pub direction: Direction,
    /// Also keep every row that is as near as the k-th.
    pub all_ties: bool,
    pub intersecting: bool,
}

/// Sorts intersecting rows (no gap) before touching ones (a gap of 0), then by gap and row.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Neighbour {
    gap: Option<u64>,
    row: u32,
}

/// Pairs in left order, nearest first. `query.relations` and `query.overlap` play no part.
/// Past `limit` pairs it stops, with the number found by then.
pub fn nearest(
    context: &Context,
    left: &dyn Source,
    right: Right,
    query: &Query,
    wanted: &Nearest,
    limit: u64,
) -> Result<Pairs> {
    let query = &Query { relations: Relations::INTERSECTS, overlap: None, ..*query };
    let budget = Budget::new(limit);
    let parts = right.with_index(context, query, |index| {
        with_forest!(index, |forest| {
            let finder = Finder { plan: Plan::new(context, left, forest, query)?, wanted };
            context.map(context.tasks(check_rows(left)?), |rows| {
                with_lanes!(context, |lanes| finder.task(lanes, rows, &budget))
            })
        })
    })?;
    Pairs::concatenate(context, parts)
}

struct Finder<'a, C> {
    plan: Plan<'a, C>,
    wanted: &'a Nearest,
}

impl<C: Coord> Finder<'_, C> {
    #[inline(always)]
    fn task(&self, lanes: impl Lanes, rows: Range<usize>, budget: &Budget) -> Result<Pairs> {
        let (mut prober, mut hits) = (Prober::new(&self.plan), Positions::default());
        let (mut part, mut found, mut paid) = (Pairs::default(), Vec::new(), 0);
        for stretch in ranges(rows, BLOCK) {
            prober.load(stretch)?;
            let (block, mut next) = (&prober.block, 0);
            for slot in 0..block.len {
                found.clear();
                if self.wanted.intersecting {
                    prober.look_ahead(lanes, next);
                    let rest = &prober.searches()[next..];
                    let own = rest.iter().take_while(|search| search.slot() == slot).count();
                    for searches in rest[..own].chunk_by(|a, b| prober.key(a) == prober.key(b)) {
                        self.intersecting(lanes, &prober, searches, &mut hits, &mut found)?;
                    }
                    next += own;
                }
                if found.len() < self.wanted.k {
                    for strand in self.plan.query.strands() {
                        self.apart(block, slot, strand, &mut found)?;
                    }
                }
                for neighbour in self.best(&mut found) {
                    part.left.push(block.rows[slot]);
                    part.right.push(neighbour.row);
                }
                if part.left.len() - paid > BLOCK {
                    self.plan.context.check()?;
                    budget
                        .spend(part.left.len() - std::mem::replace(&mut paid, part.left.len()))?;
                }
            }
        }
        budget.spend(part.left.len() - paid)?;
        Ok(part)
    }

    /// Adds enough of the rows that `searches`, all of one row and key, match.
    #[inline(always)]
    fn intersecting(
        &self,
        lanes: impl Lanes,
        prober: &Prober<C>,
        searches: &[Search],
        hits: &mut Positions,
        found: &mut Vec<Neighbour>,
    ) -> Result<()> {
        let (plan, scan_limit) = (&self.plan, self.plan.context.tuning.scan_limit);
        hits.0.clear();
        for search in searches {
            if !self.wanted.all_ties
                && let Some(key) = prober.longer_than(search, scan_limit)
                && prober.count(lanes, search)? > scan_limit.saturating_add(self.wanted.k)
            {
                let rows =
                    key.intersecting_rows(plan.context, prober.block.interval(search.slot()))?;
                found.extend(rows.take(self.wanted.k).map(|row| Neighbour { gap: None, row }));
                return Ok(());
            }
            prober.report(lanes, search, hits)?;
        }
        found.extend(
            hits.0.iter().map(|&hit| Neighbour { gap: None, row: plan.forest.rows[hit as usize] }),
        );
        Ok(())
    }

    /// Adds enough of the rows on one strand that do not intersect the left row.
    #[inline(always)]
    fn apart(
        &self,
        block: &Block,
        slot: usize,
        strand: u32,
        found: &mut Vec<Neighbour>,
    ) -> Result<()> {
        let (left, forest) = (block.interval(slot), self.plan.forest);
        let [before, after] =
            [Direction::After, Direction::Before].map(|other| self.wanted.direction != other);
        let (upwards, downwards) = if strand == 0 { (before, after) } else { (after, before) };
        match forest.key(block.keys[slot] | strand) {
            Key::Large(key) => {
                if upwards {
                    self.walk(self.upwards(key, left)?, key, left, found);
                }
                if downwards {
                    self.walk(self.downwards(key, left)?, key, left, found);
                }
            }
            Key::Small(positions) => {
                for position in positions {
                    let right = forest.interval(position);
                    let allowed = if left[1] <= right[START] { upwards } else { downwards };
                    if let Some(gap) =
                        self.gap(left, right).filter(|&gap| allowed && self.in_reach(gap))
                    {
                        found.push(Neighbour {
                            gap: Some(gap),
                            row: forest.rows[position as usize],
                        });
                    }
                }
            }
        }
        Ok(())
    }

    /// The start ranks from the left row's end on, nearest and lowest row first.
    #[inline(always)]
    fn upwards(&self, key: Large<C>, [x, y]: [i64; 2]) -> Result<Range<usize>> {
        let ranks = key.ranks(self.plan.context)?;
        Ok(if x == y { ranks.starts_up_to(y) } else { ranks.starts_below(y) }..key.len())
    }

    /// The same for what ends by its start. Equal ends are taken from their lowest row up.
    #[inline(always)]
    fn downwards(&self, key: Large<C>, [x, y]: [i64; 2]) -> Result<impl Iterator<Item = usize>> {
        let (ranks, by_end) = (key.ranks(self.plan.context)?, key.by_end(self.plan.context)?);
        let mut below = if x == y { ranks.ends_below(x) } else { ranks.ends_up_to(x) };
        let ties = std::iter::from_fn(move || {
            let (past, last) = (below, below.checked_sub(1)?);
            let end = ranks.end_at(last);
            below = if last > 0 && ranks.end_at(last - 1) == end {
                ranks.ends_below(end)
            } else {
                last
            };
            Some(&by_end[below..past])
        });
        Ok(ties.flatten().map(|&rank| rank as usize))
    }

    /// Takes the first k of `ranks`, whose gaps ascend, and their ties if those are wanted.
    #[inline(always)]
    fn walk(
        &self,
        ranks: impl Iterator<Item = usize>,
        key: Large<C>,
        left: [i64; 2],
        found: &mut Vec<Neighbour>,
    ) {
        let (mut taken, mut last) = (0, 0);
        for rank in ranks {
            let Some(gap) = self.gap(left, key.points()[rank].map(Into::into)) else { continue };
            if !self.in_reach(gap) || (taken >= self.wanted.k && gap != last) {
                return;
            }
            found.push(Neighbour { gap: Some(gap), row: key.rows()[rank] });
            (taken, last) = (taken + 1, gap);
            if taken == self.wanted.k && !self.wanted.all_ties {
                return;
            }
        }
    }

    /// None if the intervals intersect.
    #[inline(always)]
    fn gap(&self, left: [i64; 2], right: [i64; 2]) -> Option<u64> {
        let [start, end] = zones(left, right);
        match TABLE[start][end]? {
            Relation::Before | Relation::Meets => {
                Some(self.plan.query.domain.length(left[1], right[0]))
            }
            Relation::After | Relation::MetBy => {
                Some(self.plan.query.domain.length(right[1], left[0]))
            }
            _ => None,
        }
    }

    fn in_reach(&self, gap: u64) -> bool {
        self.plan.query.max_distance.is_none_or(|most| gap <= most)
    }

    #[inline(always)]
    fn best<'f>(&self, found: &'f mut [Neighbour]) -> &'f [Neighbour] {
        let mut len = self.wanted.k.min(found.len());
        if len < found.len() && !self.wanted.all_ties {
            found.select_nth_unstable(len - 1);
            found[..len].sort_unstable();
        } else {
            found.sort_unstable();
            len += found[len..].iter().take_while(|tied| tied.gap == found[len - 1].gap).count();
        }
        &found[..len]
    }
}
