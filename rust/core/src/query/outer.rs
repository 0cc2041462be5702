//! Adds the unmatched rows of an outer join.

use super::Pairs;
use crate::{Context, NONE, Result};

impl Pairs {
    /// Gives each of the `rows` left rows without a pair one whose right is [`NONE`].
    /// The pairs must be in left order, and stay so.
    pub fn with_unmatched_left(self, context: &Context, rows: usize) -> Result<Pairs> {
        let parts = context.map(context.tasks(rows), |task| {
            let [mut next, end] = [task.start, task.end]
                .map(|row| self.left.partition_point(|&left| (left as usize) < row));
            let room = end - next + task.len();
            let mut part =
                Pairs { left: Vec::with_capacity(room), right: Vec::with_capacity(room) };
            for row in task.start as u32..task.end as u32 {
                let matches = self.left[next..end].iter().take_while(|&&left| left == row).count();
                let right = if matches == 0 { &[NONE] } else { &self.right[next..next + matches] };
                for &right in right {
                    part.left.push(row);
                    part.right.push(right);
                }
                next += matches;
            }
            Ok(part)
        })?;
        drop(self);
        Pairs::concatenate(context, parts)
    }
}
