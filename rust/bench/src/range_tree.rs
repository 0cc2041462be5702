//! A plain 2-D range tree: O(log² n + k), with a binary search in every covering node.
//!
//! It is given the same flat layout as the cascading tree, so that pointers don't decide the race:
//! node `i` of level `l` is the start ranks `i << l .. (i + 1) << l`, listed in end order.

use crate::rectangle::{Interval, Rectangle};

pub struct RangeTree {
    starts: Vec<i32>,
    levels: Vec<Level>,
}

struct Level {
    ends: Vec<i32>,
    rows: Vec<u32>,
}

impl RangeTree {
    pub fn new(intervals: &[Interval]) -> Self {
        let mut points: Vec<(Interval, u32)> = intervals.iter().copied().zip(0..).collect();
        points.sort_unstable_by_key(|&([start, _], _)| start);
        let starts = points.iter().map(|&([start, _], _)| start).collect();
        let (ends, rows) = points.iter().map(|&([_, end], row)| (end, row)).unzip();
        let mut levels = vec![Level { ends, rows }];
        while 1 << levels.len() <= points.len() {
            let children = levels.len() - 1;
            levels.push(levels[children].merged(1 << children));
        }
        RangeTree { starts, levels }
    }

    pub fn search(&self, rectangle: &Rectangle, out: &mut Vec<u32>) {
        let mut first = self.starts.partition_point(|start| start < rectangle.starts.start());
        let mut past = self.starts.partition_point(|start| start <= rectangle.starts.end());
        for (height, level) in self.levels.iter().enumerate() {
            if first >= past {
                break;
            }
            if first % 2 == 1 {
                level.report(first << height, 1 << height, rectangle, out);
            }
            if past % 2 == 1 {
                level.report((past - 1) << height, 1 << height, rectangle, out);
            }
            (first, past) = (first.div_ceil(2), past / 2);
        }
    }
}

impl Level {
    /// The level above this one, whose nodes have `width` points. No query visits a partial node.
    fn merged(&self, width: usize) -> Level {
        let len = self.ends.len() / (2 * width) * (2 * width);
        let mut parent = Level { ends: Vec::with_capacity(len), rows: Vec::with_capacity(len) };
        for first in (0..len).step_by(2 * width) {
            let (middle, past) = (first + width, first + 2 * width);
            let (mut left, mut right) = (first, middle);
            for _ in first..past {
                let from_left =
                    right == past || (left < middle && self.ends[left] <= self.ends[right]);
                let next = if from_left { left } else { right };
                parent.ends.push(self.ends[next]);
                parent.rows.push(self.rows[next]);
                left += usize::from(from_left);
                right += usize::from(!from_left);
            }
        }
        parent
    }

    fn report(&self, first: usize, width: usize, rectangle: &Rectangle, out: &mut Vec<u32>) {
        let ends = &self.ends[first..first + width];
        let low = ends.partition_point(|end| end < rectangle.ends.start());
        let len = ends[low..].partition_point(|end| end <= rectangle.ends.end());
        out.extend_from_slice(&self.rows[first + low..][..len]);
    }
}
