//! Queries: a left table probes an index, a block of rows at a time, on all threads.

mod collector;
mod counts;
mod cover;
mod nearest;
mod outer;
mod pairs;
mod probe;
mod profile;
mod rects;

pub use counts::counts;
pub use nearest::{Direction, Nearest, nearest};
pub use pairs::{Order, Pairs, pairs};
pub use profile::profile;

use crate::index::Needs;
use crate::{Context, Domain, Index, Relation, Relations, Result, Source};

/// Which pairs match. Lengths are in the form that [`Domain`] describes.
#[derive(Clone, Copy, Debug)]
pub struct Query {
    pub relations: Relations,
    pub domain: Domain,
    /// The widest gap that before and after may have.
    pub max_distance: Option<u64>,
    pub overlap: Option<Overlap>,
    /// Right rows on the reverse strand (see [`Source::keys`]) match the mirrored relations.
    pub oriented: bool,
}

/// The least that a pair must share: a length, and a fraction of each interval.
#[derive(Clone, Copy, Debug, Default)]
pub struct Overlap {
    pub length: u64,
    pub left_fraction: f64,
    pub right_fraction: f64,
}

/// The right side of a query.
#[derive(Clone, Copy)]
pub enum Right<'a> {
    /// The engine indexes what this one query needs.
    Rows(&'a dyn Source),
    Indexed(&'a Index),
}

impl Query {
    pub fn new(relations: Relations) -> Self {
        Query {
            relations,
            domain: Domain::Integer,
            max_distance: None,
            overlap: None,
            oriented: false,
        }
    }

    /// The same pairs with the sides swapped. Not for oriented queries.
    fn converse(&self) -> Self {
        let overlap = self.overlap.map(|overlap| Overlap {
            left_fraction: overlap.right_fraction,
            right_fraction: overlap.left_fraction,
            ..overlap
        });
        Query { relations: self.relations.map(Relation::converse), overlap, ..*self }
    }

    /// Shorter left intervals cannot match.
    fn least_left_length(&self, context: &Context) -> u64 {
        if context.tuning.shortcuts { self.relations.least_left_length() } else { 0 }
    }

    /// The strands that each left row probes: what to add to its key.
    fn strands(&self) -> std::ops::Range<u32> {
        0..1 + u32::from(self.oriented)
    }
}

impl Overlap {
    #[inline]
    fn holds(&self, domain: Domain, [x, y]: [i64; 2], [u, v]: [i64; 2]) -> bool {
        let (from, to) = (x.max(u), y.min(v));
        if from > to {
            return false;
        }
        let shared = domain.length(from, to);
        // Division rounds 7 / 100 just as the literal 0.07 was rounded, so a pair exactly at the
        // threshold passes. Multiplying would not.
        let has_fraction = |fraction: f64, start: i64, end: i64| {
            fraction == 0.0
                || (start, end) == (from, to)
                || (fraction < 1.0
                    && domain.length_as_float(shared)
                        / domain.length_as_float(domain.length(start, end))
                        >= fraction)
        };
        shared >= self.length
            && has_fraction(self.left_fraction, x, y)
            && has_fraction(self.right_fraction, u, v)
    }
}

impl Right<'_> {
    /// Calls `work` with an index of the right rows that can match `query`.
    fn with_index<R>(
        self,
        context: &Context,
        query: &Query,
        work: impl FnOnce(&Index) -> Result<R>,
    ) -> Result<R> {
        self.with_index_for(context, query, true, work)
    }

    /// The same, where the index may lack row numbers unless `rows`.
    fn with_index_for<R>(
        self,
        context: &Context,
        query: &Query,
        rows: bool,
        work: impl FnOnce(&Index) -> Result<R>,
    ) -> Result<R> {
        let least_length = query.converse().least_left_length(context);
        match self {
            Right::Indexed(index) => work(index),
            Right::Rows(source) => {
                work(&Index::with(context, source, Needs { least_length, rows })?)
            }
        }
    }
}
