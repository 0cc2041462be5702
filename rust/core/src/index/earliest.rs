//! The lowest-numbered rows among those that intersect a query, however many intersect.
//!
//! The intervals that intersect are those that start by the query's end, less those that end
//! before its start: a prefix of the start order less a prefix of the end order. Two cascades
//! that split on the row number carry both prefixes down, and their difference tells which
//! subtrees hold a hit. That is O(log n) a row.

use super::bytes;
use super::cascade::{Cascade, Node};
use crate::geometry::{Coord, Point};
use crate::sort::sort_by_key;
use crate::{Context, Result};

/// Endpoints with a tie-break, such that two intervals intersect exactly when each one's opening
/// is at most the other's closing: touching is not enough, unless one has no length.
fn opening([start, end]: [i64; 2]) -> (i64, bool) {
    (start, start != end)
}

fn closing([start, end]: [i64; 2]) -> (i64, bool) {
    (end, start == end)
}

struct Ordered {
    /// Row ranks, in the order of one endpoint.
    list: Vec<u32>,
    cascade: Cascade,
}

pub(super) struct Earliest {
    /// Start ranks, in row order.
    by_row: Vec<u32>,
    opened: Ordered,
    closed: Ordered,
}

impl Earliest {
    pub fn new<C: Coord>(context: &Context, points: &[Point<C>], rows: &[u32]) -> Result<Self> {
        let mut by_row = context.collect(points.len(), |i| i as u32)?;
        sort_by_key(context, &mut by_row, |&i| rows[i as usize].into())?;
        let order = |endpoint: fn([i64; 2]) -> (i64, bool)| {
            let endpoint =
                |&rank: &u32| endpoint(points[by_row[rank as usize] as usize].map(Into::into));
            let mut list = context.collect(points.len(), |i| i as u32)?;
            sort_by_key(context, &mut list, |rank| endpoint(rank).1.into())?;
            sort_by_key(context, &mut list, |rank| endpoint(rank).0)?;
            Ok(Ordered { cascade: Cascade::new(context, &list, 0, |_| false)?, list })
        };
        Ok(Earliest { opened: order(opening)?, closed: order(closing)?, by_row })
    }

    /// The start ranks of the intervals that intersect `query`, in row order.
    pub fn intersecting<C: Coord>(
        &self,
        points: &[Point<C>],
        query: [i64; 2],
    ) -> impl Iterator<Item = u32> {
        let interval = |&rank: &u32| points[self.by_row[rank as usize] as usize].map(Into::into);
        let opened =
            self.opened.list.partition_point(|rank| opening(interval(rank)) <= closing(query));
        let closed =
            self.closed.list.partition_point(|rank| closing(interval(rank)) < opening(query));
        let mut waiting: Vec<(Node, Node)> =
            vec![(self.opened.cascade.root(0..opened), self.closed.cascade.root(0..closed))];
        std::iter::from_fn(move || {
            loop {
                let (opened, closed) = waiting.pop()?;
                if opened.places.len() == closed.places.len() {
                    continue;
                }
                if opened.height == 0 {
                    return Some(self.by_row[opened.base]);
                }
                let opened = self.opened.cascade.children(&opened);
                waiting.extend(opened.into_iter().zip(self.closed.cascade.children(&closed)).rev());
            }
        })
    }

    pub fn bytes(&self) -> usize {
        let ordered = |ordered: &Ordered| bytes(&ordered.list) + ordered.cascade.bytes();
        bytes(&self.by_row) + ordered(&self.opened) + ordered(&self.closed)
    }
}
