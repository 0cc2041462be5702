//! Points and rectangles of the (start, end) plane.

/// The width that an index stores coordinates in.
pub(crate) trait Coord: Copy + Default + Ord + Send + Sync + Into<i64> + 'static {
    const MIN: Self;
    const MAX: Self;

    /// Keeps the low bits.
    fn truncate(value: i64) -> Self;
}

impl Coord for i32 {
    const MIN: Self = i32::MIN;
    const MAX: Self = i32::MAX;

    #[inline(always)]
    fn truncate(value: i64) -> Self {
        value as i32
    }
}

impl Coord for i64 {
    const MIN: Self = i64::MIN;
    const MAX: Self = i64::MAX;

    #[inline(always)]
    fn truncate(value: i64) -> Self {
        value
    }
}

pub(crate) type Point<C> = [C; 2];
pub(crate) const START: usize = 0;
pub(crate) const END: usize = 1;

/// The points between two corners, both included.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Rect<C> {
    pub low: Point<C>,
    pub high: Point<C>,
}

impl<C: Coord> Rect<C> {
    /// The part of a 64-bit rectangle that `C` can hold, if any.
    pub fn narrow(low: Point<i64>, high: Point<i64>) -> Option<Self> {
        let low = low.map(|value| value.max(C::MIN.into()));
        let high = high.map(|value| value.min(C::MAX.into()));
        (low[START] <= high[START] && low[END] <= high[END])
            .then(|| Rect { low: low.map(C::truncate), high: high.map(C::truncate) })
    }

    #[inline(always)]
    pub fn contains(&self, [start, end]: Point<C>) -> bool {
        (self.low[START] <= start)
            & (start <= self.high[START])
            & (self.low[END] <= end)
            & (end <= self.high[END])
    }
}
