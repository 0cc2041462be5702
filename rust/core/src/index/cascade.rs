//! Fractional cascading in one bit an element.
//!
//! The root list is a permutation of `0..n`. The node of height `h` at `base` (a multiple of
//! `2^h`) lists the values `base..base + 2^h`, in the root's order, at those same places of its
//! level. So there are no pointers, and a level is one array. The link from a place in a node to
//! the matching places in its children is the number of earlier elements that went right, which a
//! bit for each element and a running count for each 64 give with one popcount.

use std::ops::Range;

use super::bytes;
use crate::scatter::Scatter;
use crate::{Context, Result};

const WORD: usize = u64::BITS as usize;

#[derive(Clone, Copy, Default)]
#[repr(C, packed(4))]
struct Word {
    went_right: u64,
    earlier: u32,
}

struct Level {
    words: Vec<Word>,
    /// The level's lists, where they are kept.
    values: Option<Vec<u32>>,
}

/// Some consecutive places in one node's list.
#[derive(Clone, Default)]
pub(super) struct Node {
    pub height: u32,
    pub base: usize,
    pub places: Range<usize>,
}

pub(super) struct Cascade {
    /// From the root down to just above the leaves.
    levels: Vec<Level>,
    height: u32,
}

impl Cascade {
    /// The height of a root over `len` values.
    pub fn height(len: usize) -> u32 {
        len.next_power_of_two().ilog2()
    }

    pub fn new(
        context: &Context,
        root: &[u32],
        leaf_height: u32,
        keeps_values: impl Fn(u32) -> bool,
    ) -> Result<Self> {
        let top = Self::height(root.len());
        let mut levels = Vec::new();
        let (mut values, mut below) = (root.to_vec(), Vec::new());
        for height in (leaf_height + 1..=top).rev() {
            let words = directions(context, &values, height)?;
            if height > leaf_height + 1 {
                below.resize(root.len(), 0);
                distribute(context, &values, &words, height, &mut below)?;
            }
            std::mem::swap(&mut values, &mut below);
            let values = keeps_values(height).then(|| std::mem::take(&mut below));
            levels.push(Level { words, values });
        }
        Ok(Cascade { levels, height: top })
    }

    pub fn root(&self, places: Range<usize>) -> Node {
        Node { height: self.height, base: 0, places }
    }

    /// The same elements, in the left and in the right child.
    #[inline(always)]
    pub fn children(&self, node: &Node) -> [Node; 2] {
        let words = &self.levels[(self.height - node.height) as usize].words;
        let Range { start, end } = node.places;
        let [a, b] = [start, end].map(|place| went_right(words, node.base, place));
        let (height, middle) = (node.height - 1, node.base + (1 << (node.height - 1)));
        [
            Node { height, base: node.base, places: start - a..end - b },
            Node { height, base: middle, places: middle + a..middle + b },
        ]
    }

    /// The node's elements, if it is above the leaves and its level keeps them.
    #[inline(always)]
    pub fn values(&self, node: &Node) -> Option<&[u32]> {
        let level = self.levels.get((self.height - node.height) as usize)?;
        Some(&level.values.as_ref()?[node.places.clone()])
    }

    pub fn bytes(&self) -> usize {
        let level_bytes =
            |level: &Level| bytes(&level.words) + level.values.as_ref().map_or(0, bytes);
        bytes(&self.levels) + self.levels.iter().map(level_bytes).sum::<usize>()
    }
}

/// How many elements before `place`, in the node at `base`, went right.
#[inline(always)]
fn went_right(words: &[Word], base: usize, place: usize) -> usize {
    let Word { went_right, earlier } = words[place / WORD];
    let in_word = (went_right & ((1 << (place % WORD)) - 1)).count_ones();
    // The nodes before this one are full, so half of their elements went right.
    (earlier + in_word) as usize - base / 2
}

fn directions(context: &Context, values: &[u32], height: u32) -> Result<Vec<Word>> {
    let mut words = context.collect(values.len() / WORD + 1, |word| {
        let values = &values[word * WORD..values.len().min((word + 1) * WORD)];
        let went_right = values
            .iter()
            .rev()
            .fold(0, |bits, value| bits << 1 | u64::from(value >> (height - 1) & 1));
        Word { went_right, earlier: went_right.count_ones() }
    })?;
    let mut total = 0;
    for word in &mut words {
        (word.earlier, total) = (total, total + word.earlier);
    }
    Ok(words)
}

/// Fills the level below: each node's list, stably divided between its children.
fn distribute(
    context: &Context,
    values: &[u32],
    words: &[Word],
    height: u32,
    below: &mut [u32],
) -> Result<()> {
    let (size, half) = (1 << height, 1 << (height - 1));
    let below = Scatter::new(below);
    context.map(context.tasks(values.len()), |task| {
        let mut place = task.start;
        while place < task.end {
            let base = place / size * size;
            let stop = task.end.min(base + size);
            let rights = went_right(words, base, place);
            let (mut left, mut right) = (place - rights, base + half + rights);
            for &value in &values[place..stop] {
                let goes_right = value as usize & half != 0;
                // SAFETY: the links map the places of a level one to one onto those below.
                unsafe {
                    below.write(std::hint::select_unpredictable(goes_right, right, left), value)
                };
                right += usize::from(goes_right);
                left += usize::from(!goes_right);
            }
            place = stop;
        }
        Ok(())
    })?;
    Ok(())
}
