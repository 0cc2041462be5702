//! The 11 relations of the paper, as rectangles of the (start, end) plane.

use std::ops::RangeInclusive;

use allen_core::Relation::{self, *};

/// Half-open, and of positive length.
pub type Interval = [i32; 2];

pub const RELATIONS: [(Relation, &str); 11] = [
    (Overlaps, "o"),
    (OverlappedBy, "oi"),
    (During, "d"),
    (Contains, "di"),
    (Starts, "s"),
    (StartedBy, "si"),
    (Finishes, "f"),
    (FinishedBy, "fi"),
    (Meets, "m"),
    (MetBy, "mi"),
    (Equals, "="),
];

pub struct Rectangle {
    pub starts: RangeInclusive<i32>,
    pub ends: RangeInclusive<i32>,
}

impl Rectangle {
    /// The intervals to which `[x, y)` has the relation; `None` if there can be none.
    pub fn new(relation: Relation, [x, y]: Interval) -> Option<Self> {
        let (below, between, above) = (i32::MIN..=x - 1, x + 1..=y - 1, y + 1..=i32::MAX);
        let (starts, ends) = match relation {
            Overlaps => (between, above),
            OverlappedBy => (below, between),
            During => (below, above),
            Contains => (between.clone(), between),
            Starts => (x..=x, above),
            StartedBy => (x..=x, between),
            Finishes => (below, y..=y),
            FinishedBy => (between, y..=y),
            Meets => (y..=y, above),
            MetBy => (below, x..=x),
            Equals => (x..=x, y..=y),
            Before | After => unreachable!("not among RELATIONS"),
        };
        (!starts.is_empty() && !ends.is_empty()).then_some(Rectangle { starts, ends })
    }

    pub fn contains(&self, [start, end]: Interval) -> bool {
        self.starts.contains(&start) & self.ends.contains(&end)
    }
}
