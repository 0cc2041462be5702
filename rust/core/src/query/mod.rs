//! Queries: a left table probes an index, a block of rows at a time, on all threads.

mod aggregate;
mod counts;
mod coverage;
mod hits;
mod nearest;
mod pairs;
mod plan;
mod probe;
mod profile;
mod rects;
mod runs;
mod singles;
mod zones;

pub use aggregate::{Aggregated, Numbers, Statistic, aggregate};
pub use counts::{counts, filter};
pub use coverage::{Coverage, Remainder, coverage, subtract};
pub use nearest::{Direction, Nearest, nearest};
pub use pairs::{Listing, Order, Pairs, pairs};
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
    pub orientation: Orientation,
    /// Set where the left rows are rows of the right table. Not for oriented queries.
    pub itself: Option<Itself>,
}

/// Whose reverse strand makes a pair match the mirrored relations.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Orientation {
    None,
    /// See [`Source::strands`].
    Left,
    /// See [`Source::keys`].
    Right,
}

/// A table against itself: no row matches itself.
#[derive(Clone, Copy, Debug)]
pub struct Itself {
    /// The right row that is the first left one.
    pub first_row: u64,
    /// Of two rows that match each other, keep only the pair with the earlier one on the left.
    pub once: bool,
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
            orientation: Orientation::None,
            itself: None,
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

    /// Shorter left intervals cannot match, and need no place in an index of them.
    fn least_left_length(&self, context: &Context) -> u64 {
        if context.tuning.shortcuts { self.relations.least_left_length() } else { 0 }
    }

    /// The strands that each left row probes: what to add to its key.
    fn strands(&self) -> std::ops::Range<u32> {
        0..1 + u32::from(self.orientation == Orientation::Right)
    }

    /// Whether a point in a row's rectangles may yet fail to match.
    fn looks_at_pairs(&self) -> bool {
        self.overlap.is_some() || self.itself.is_some()
    }
}

impl Overlap {
    /// The latest start and the earliest end of a match of `[x, y)`, with a margin for rounding;
    /// or None if the row is too short for any.
    #[inline]
    fn bounds(&self, domain: Domain, [x, y]: [i64; 2]) -> Option<[i64; 2]> {
        let length = domain.length(x, y);
        let share = domain.length_as_float(length) * self.left_fraction * (1.0 - 1e-9);
        let least = match domain {
            Domain::Integer => self.length.max(share as u64),
            Domain::Float if share.is_finite() => {
                self.length.max(share.to_bits()).saturating_sub(1)
            }
            Domain::Float => 0,
        };
        (length >= self.length).then(|| match least {
            0 => [y, x],
            _ => [domain.reach_before(y, least), domain.reach_after(x, least)],
        })
    }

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
