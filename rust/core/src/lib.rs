//! Interval joins by Allen's relations: intervals in, row numbers out.
//!
//! An interval is the point (start, end), and each relation to a query interval is a rectangle
//! of that plane. [`Index`] holds one range tree for each key; [`pairs`], [`counts`],
//! [`nearest`] and the other queries probe it. The crate knows neither Python nor Arrow: rows
//! arrive through [`Source`].
//!
//! ```
//! use allen_core::{Context, Intervals, Order, Query, Relation, Right, Side, pairs};
//!
//! let left = Intervals::new(Side::Left, &[5, 0], &[9, 2]);
//! let right = Intervals::new(Side::Right, &[1, 6], &[7, 8]);
//! let query = Query::new(Relation::OverlappedBy.into());
//! let found = pairs(&Context::new(1), &left, Right::Rows(&right), &query, Order::Left.into(), 100)?;
//! assert_eq!((found.left, found.right), (vec![0], vec![0]));
//! # Ok::<(), allen_core::Error>(())
//! ```

mod cluster;
mod context;
mod domain;
mod error;
mod fetch;
mod geometry;
mod grouping;
mod index;
mod lanes;
mod query;
mod relation;
mod ruler;
mod scatter;
mod sort;
mod source;
mod tiles;

pub use cluster::{Clustering, Clusters, clusters};
pub use context::{Context, Tuning};
pub use domain::{Domain, decode_float, encode_float};
pub use error::{Error, Result, Side};
pub use fetch::{gather, prefetch, prefetch_following};
pub use grouping::Grouping;
pub use index::Index;
pub use query::{
    Aggregated, Coverage, Direction, Itself, Listing, Nearest, Numbers, Order, Orientation,
    Overlap, Pairs, Query, Remainder, Right, Statistic, aggregate, counts, coverage, filter,
    nearest, pairs, profile, subtract,
};
pub use relation::{Relation, Relations, relate};
pub use source::{Intervals, MAX_ROWS, NONE, Source};
pub use tiles::{Located, Routing, Tiles};
