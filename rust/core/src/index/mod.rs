//! The index: every key's intervals as points, in two flat arrays.
//!
//! `points[p]` is an interval and `rows[p]` its row; searches yield such *positions* `p`. A key
//! owns one stretch of both arrays. A small key is just that, in row order, and is scanned. A
//! large key's stretch is sorted by start and followed by its grid's carried copies. Its other
//! parts are built when a query first needs them:
//!
//! | Part | Answers | Bytes an interval (32-bit) |
//! | --- | --- | --- |
//! | points and rows | scans | 12 |
//! | [`grid`], with the starts' [`directory`] | which few points to scan; a start's rank | about 10 |
//! | [`ends`] | an end's rank | about 6 |
//! | `by_end` | the tree's root list | 4 |
//! | [`tree`] | any rectangle, in O(log n + k) | 5 a level: two up to a million intervals |
//! | [`union`] | what is covered | up to 26 |
//! | [`earliest`] | the lowest rows among very many that intersect | about 32 |
//!
//! The arrays end in [`LANES`] spare points, so a scan may always load a whole vector.

mod build;
mod directory;
mod earliest;
mod ends;
mod grid;
mod large;
mod on_demand;
mod scan;
mod sieve;
mod tree;
mod union;

use std::ops::Range;

use crate::fetch::prefetch;
use crate::geometry::{Coord, Point};
#[cfg(doc)]
use crate::lanes::LANES;
use crate::{Context, Result, Source};
pub(crate) use ends::Ends;
pub(crate) use grid::{Lead, Spans, Stretch};
pub(crate) use large::{Large, LargeKey};
use on_demand::OnDemand;
use scan::Sink;
pub(crate) use sieve::Sieve;
pub(crate) use union::{Piece, Union};

/// Keys of up to this many intervals are scanned whole.
const SMALL_KEY: usize = 64;
const CACHED_KEYS: usize = 4096;

/// An immutable index over the intervals of a [`Source`].
pub struct Index(pub(crate) Width);

/// What one query needs of an index.
#[derive(Clone, Copy)]
pub(crate) struct Needs {
    /// Shorter intervals are left out.
    pub least_length: u64,
    /// Without row numbers, and the grid's copies, an index can only count, and is quicker built.
    pub rows: bool,
}

pub(crate) enum Width {
    Narrow(Forest<i32>),
    Wide(Forest<i64>),
}

/// Runs `$body` with `$forest` bound to the index's [`Forest`], of either width.
macro_rules! with_forest {
    ($index:expr, |$forest:ident| $body:expr) => {
        match &$index.0 {
            $crate::index::Width::Narrow($forest) => $body,
            $crate::index::Width::Wide($forest) => $body,
        }
    };
}
pub(crate) use with_forest;

impl Index {
    /// Sorts the intervals. Each key's tree is built when first needed, or by [`Self::complete`].
    pub fn new(context: &Context, source: &dyn Source) -> Result<Self> {
        Self::with(context, source, Needs { least_length: 0, rows: true })
    }

    pub(crate) fn with(context: &Context, source: &dyn Source, needs: Needs) -> Result<Self> {
        build::build(context, source, needs).map(Index)
    }

    /// Builds every tree now.
    pub fn complete(&self, context: &Context) -> Result<()> {
        with_forest!(self, |forest| forest
            .prepare(context, |context, key| key.complete(context).map(drop)))
    }

    /// The memory that the parts built so far hold.
    pub fn bytes(&self) -> usize {
        with_forest!(self, |forest| {
            bytes(&forest.points)
                + bytes(&forest.rows)
                + bytes(&forest.keys)
                + bytes(&forest.large)
                + forest.large.iter().map(LargeKey::bytes).sum::<usize>()
                + forest.unions.built().map_or(0, |unions| unions.iter().map(Union::bytes).sum())
        })
    }
}

#[allow(clippy::ptr_arg, reason = "a slice has no capacity")]
fn bytes<T>(vector: &Vec<T>) -> usize {
    vector.capacity() * size_of::<T>()
}

pub(crate) struct Forest<C> {
    pub points: Vec<Point<C>>,
    pub rows: Vec<u32>,
    pub has_zero_length: bool,
    /// Whether the rulers of some key nest much.
    pub is_nested: bool,
    len: usize,
    keys: Vec<KeyEntry>,
    large: Vec<LargeKey<C>>,
    unions: OnDemand<Vec<Union>>,
}

#[derive(Clone, Copy)]
struct KeyEntry {
    first: u32,
    len: u32,
    /// The key's place in `Forest::large`, or `NONE`.
    large: u32,
}

pub(crate) enum Key<'a, C> {
    Small(Range<u32>),
    Large(Large<'a, C>),
}

/// The tables of the keys, in a form that a loop can keep in registers.
#[derive(Clone, Copy)]
pub(crate) struct Keys<'a, C> {
    entries: &'a [KeyEntry],
    large: &'a [LargeKey<C>],
}

impl<'a, C> Keys<'a, C> {
    #[inline(always)]
    pub fn large(self, key: u32) -> Option<&'a LargeKey<C>> {
        self.large.get(self.entries.get(key as usize)?.large as usize)
    }

    #[inline(always)]
    pub fn positions(self, key: u32) -> Range<u32> {
        self.entries.get(key as usize).map_or(0..0, |entry| entry.first..entry.first + entry.len)
    }
}

impl<C: Coord> Forest<C> {
    /// The number of intervals.
    pub fn len(&self) -> usize {
        self.len
    }

    /// Has `build` make some parts of every large key, on all threads.
    pub fn prepare(
        &self,
        context: &Context,
        build: fn(&Context, Large<C>) -> Result<()>,
    ) -> Result<()> {
        let keys = self.large.iter().map(|parts| Large::new(self, parts)).collect();
        context.map_uneven(keys, Large::len, build).map(drop)
    }

    /// Fetches what `key` will read, where there are too many keys for the cache.
    #[inline(always)]
    pub fn prefetch_keys(&self, keys: &[u32]) {
        if self.keys.len() > CACHED_KEYS {
            keys.iter().for_each(|&key| prefetch(self.keys.as_ptr().wrapping_add(key as usize)));
        }
    }

    /// An unknown key is a small one with no intervals.
    #[inline(always)]
    pub fn key(&self, key: u32) -> Key<'_, C> {
        let all = self.all_keys();
        match all.large(key) {
            Some(parts) => Key::Large(Large::new(self, parts)),
            None => Key::Small(all.positions(key)),
        }
    }

    #[inline(always)]
    pub fn all_keys(&self) -> Keys<'_, C> {
        Keys { entries: &self.keys, large: &self.large }
    }

    #[inline(always)]
    pub fn interval(&self, position: u32) -> [i64; 2] {
        self.points[position as usize].map(Into::into)
    }
}
