//! Each key's axis cut into tiles, and the tiles in which an interval begins and ends.

use crate::context::ranges;
use crate::index::Ruler;
use crate::source::{BLOCK, Block, check_rows};
use crate::{Context, Domain, NONE, Result, Source};

/// With this many, few intervals begin in a cell that holds a cut.
const CELLS_A_TILE: u64 = 64;

pub struct Tiles(Vec<Axis>);

/// One key's tiles.
struct Axis {
    first_tile: u32,
    /// Where each tile but the first begins, and then a sentinel that spares a branch.
    cuts: Vec<i64>,
    ruler: Ruler,
    /// For each cell, the number of cuts in earlier ones.
    passed: Vec<u32>,
}

/// For each row, a tile; or [`NONE`], if its key has none or an endpoint is missing.
pub struct Located {
    pub first: Vec<u32>,
    pub last: Vec<u32>,
}

impl Tiles {
    /// A row of `source` is a tile, which begins at the row's start; but a key's first tile takes
    /// everything below too. Rows go by key, numbered from 0, and then by start. One without a
    /// start only takes up its number.
    pub fn new(context: &Context, source: &dyn Source) -> Result<Self> {
        let (mut keys, mut block) = (Vec::<(u32, Vec<i64>)>::new(), Block::new());
        for stretch in ranges(0..check_rows(source)?, BLOCK) {
            block.read(context, source, stretch, 0)?;
            block.read_keys(source, true);
            for slot in 0..block.len {
                match keys.get_mut(block.keys[slot] as usize) {
                    Some((_, cuts)) => cuts.push(block.starts[slot]),
                    None => keys.push((block.rows[slot], Vec::new())),
                }
            }
        }
        Ok(Tiles(keys.into_iter().map(|(first_tile, cuts)| Axis::new(first_tile, cuts)).collect()))
    }

    /// An interval's last tile is the last that lies within `reach` of its end.
    pub fn locate(
        &self,
        context: &Context,
        source: &dyn Source,
        domain: Domain,
        reach: u64,
    ) -> Result<Located> {
        let rows = check_rows(source)?;
        let (mut first, mut last) = (vec![0; rows], vec![0; rows]);
        let step = context.task_len(rows);
        let tasks = ranges(0..rows, step).zip(first.chunks_mut(step).zip(last.chunks_mut(step)));
        context.map(tasks, |(rows, (first, last))| {
            first.fill(NONE);
            last.fill(NONE);
            let mut block = Block::new();
            for stretch in ranges(rows.clone(), BLOCK) {
                block.read(context, source, stretch, 0)?;
                block.read_keys(source, false);
                for slot in 0..block.len {
                    let Some(axis) = self.0.get(block.keys[slot] as usize) else { continue };
                    let [start, end] = block.interval(slot);
                    let end = if reach == 0 { end } else { domain.reach_after(end, reach) };
                    let place = block.rows[slot] as usize - rows.start;
                    [first[place], last[place]] = axis.tiles(start, end);
                }
            }
            Ok(())
        })?;
        Ok(Located { first, last })
    }
}

impl Axis {
    fn new(first_tile: u32, mut cuts: Vec<i64>) -> Self {
        let [low, high] = [cuts.first(), cuts.last()].map(|cut| cut.copied().unwrap_or(0));
        let width = high.abs_diff(low) / (CELLS_A_TILE * cuts.len().max(1) as u64) + 1;
        // The last tile needs a cell of its own, past the last cut's.
        let ruler = Ruler::new(low, high.saturating_add_unsigned(2 * width), width);
        let passed = ruler.firsts(cuts.iter().copied());
        cuts.push(i64::MAX);
        Axis { first_tile, cuts, ruler, passed }
    }

    #[inline(always)]
    fn tiles(&self, start: i64, end: i64) -> [u32; 2] {
        let passed = self.passed[self.ruler.cell(start)];
        if end < self.cuts[passed as usize] {
            return [self.first_tile + passed; 2];
        }
        let cuts = &self.cuts[..self.cuts.len() - 1];
        [start, end].map(|at| self.first_tile + cuts.partition_point(|&cut| cut <= at) as u32)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Intervals, Side};

    #[test]
    fn an_interval_lies_in_the_tiles_that_it_reaches() -> Result<()> {
        let (context, floors) = (&Context::new(1), [0, -5, 10, 0]);
        let cuts = Intervals::new(Side::Right, &floors, &floors).with_keys(&[0, 0, 0, 1]);
        let tiles = Tiles::new(context, &cuts)?;
        let rows = Intervals::new(Side::Left, &[-9, -5, 3, 10, -9, 0], &[-6, 9, 10, 99, 99, 1])
            .with_keys(&[0, 0, 0, 0, 1, 2]);
        let touched = tiles.locate(context, &rows, Domain::Integer, 0)?;
        assert_eq!(touched.first, [0, 1, 1, 2, 3, NONE]);
        assert_eq!(touched.last, [0, 1, 2, 2, 3, NONE]);
        let near = tiles.locate(context, &rows, Domain::Integer, 1)?;
        assert_eq!(near.last, [1, 2, 2, 2, 3, NONE]);
        Ok(())
    }

    #[test]
    fn the_cells_agree_with_counting_the_cuts() {
        let spread = [i64::MIN, i64::MIN + 1, -1000, -1, 0, 1, 700, 701, 1 << 40, i64::MAX];
        let near = spread.iter().flat_map(|at| [-1, 0, 1].map(|by| at.saturating_add(by)));
        let values: Vec<i64> = near.collect();
        for chosen in 0..1 << spread.len() {
            let cuts: Vec<i64> =
                (0..spread.len()).filter(|i| chosen >> i & 1 == 1).map(|i| spread[i]).collect();
            let axis = Axis::new(5, cuts.clone());
            let tile = |at| 5 + cuts.iter().filter(|&&cut| cut <= at).count() as u32;
            for &start in &values {
                for &end in values.iter().filter(|&&end| start <= end) {
                    assert_eq!(axis.tiles(start, end), [start, end].map(tile));
                }
            }
        }
    }
}
