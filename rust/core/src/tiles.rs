//! Each key's axis cut into tiles, and the tiles in which an interval begins and ends.

use std::ops::Range;

use crate::context::ranges;
use crate::source::{BLOCK, Block, check_rows};
use crate::{Context, Domain, NONE, Result, Source};

pub struct Tiles {
    /// Each key's tiles.
    keys: Vec<Range<u32>>,
    /// Where each tile begins. A key's first tile also takes everything below it.
    floors: Vec<i64>,
}

/// For each row, a tile; or [`NONE`], if its key has none or an endpoint is missing.
pub struct Located {
    pub first: Vec<u32>,
    pub last: Vec<u32>,
}

impl Tiles {
    /// A row of `source` is a tile, which begins at the row's start. A key's rows lie together,
    /// and ascend from the second on.
    pub fn new(context: &Context, source: &dyn Source) -> Result<Self> {
        let (mut keys, mut floors) = (Vec::new(), vec![0; check_rows(source)?]);
        let mut block = Block::new();
        for stretch in ranges(0..floors.len(), BLOCK) {
            block.read(context, source, stretch, 0)?;
            block.read_keys(source, true);
            for slot in (0..block.len).filter(|&slot| block.keys[slot] != NONE) {
                let (key, tile) = (block.keys[slot] as usize, block.rows[slot]);
                keys.resize(keys.len().max(key + 1), tile..tile);
                keys[key].end = tile + 1;
                floors[tile as usize] = block.starts[slot];
            }
        }
        Ok(Tiles { keys, floors })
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
                    let Some(tiles) = self.keys.get(block.keys[slot] as usize) else { continue };
                    let [start, end] = block.interval(slot);
                    let end = if reach == 0 { end } else { domain.reach_after(end, reach) };
                    let place = block.rows[slot] as usize - rows.start;
                    [first[place], last[place]] = self.span(tiles, start, end);
                }
            }
            Ok(())
        })?;
        Ok(Located { first, last })
    }

    #[inline(always)]
    fn span(&self, tiles: &Range<u32>, start: i64, end: i64) -> [u32; 2] {
        let cuts = &self.floors[tiles.start as usize + 1..tiles.end as usize];
        let first = cuts.partition_point(|&cut| cut <= start);
        let leaves = cuts.get(first).is_some_and(|&cut| cut <= end);
        let last = if leaves { cuts.partition_point(|&cut| cut <= end) } else { first };
        [first, last].map(|place| tiles.start + place as u32)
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
}
