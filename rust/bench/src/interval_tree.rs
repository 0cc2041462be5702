//! An augmented interval tree, pruned by each relation's bounds on both endpoints.
//!
//! It is perfectly balanced and has no pointers: the nodes are in start order, and the root of any
//! subtree is the middle of its slice.

use crate::rectangle::{Interval, Rectangle};

pub struct IntervalTree(Vec<Node>);

struct Node {
    interval: Interval,
    row: u32,
    /// The least and greatest end in the subtree.
    ends: [i32; 2],
}

impl IntervalTree {
    pub fn new(intervals: &[Interval]) -> Self {
        let node = |(&interval, row)| Node { interval, row, ends: [0; 2] };
        let mut nodes: Vec<Node> = intervals.iter().zip(0..).map(node).collect();
        nodes.sort_unstable_by_key(|node| node.interval[0]);
        augment(&mut nodes);
        IntervalTree(nodes)
    }

    pub fn search(&self, rectangle: &Rectangle, out: &mut Vec<u32>) {
        search(&self.0, rectangle, out);
    }
}

fn augment(nodes: &mut [Node]) -> [i32; 2] {
    let (left, [root, right @ ..]) = nodes.split_at_mut(nodes.len() / 2) else {
        return [i32::MAX, i32::MIN];
    };
    let (left, right, end) = (augment(left), augment(right), root.interval[1]);
    root.ends = [end.min(left[0]).min(right[0]), end.max(left[1]).max(right[1])];
    root.ends
}

fn search(mut nodes: &[Node], rectangle: &Rectangle, out: &mut Vec<u32>) {
    while let (left, [root, right @ ..]) = nodes.split_at(nodes.len() / 2) {
        if root.ends[1] < *rectangle.ends.start() || root.ends[0] > *rectangle.ends.end() {
            return;
        }
        let [start, end] = root.interval;
        if start > *rectangle.starts.end() {
            nodes = left;
            continue;
        }
        if start >= *rectangle.starts.start() {
            search(left, rectangle, out);
            if rectangle.ends.contains(&end) {
                out.push(root.row);
            }
        }
        nodes = right;
    }
}
