//! Groups a source's intervals by key, and sorts each large key by start.

use std::ops::Range;

use super::grid::Grid;
use super::{Forest, KeyEntry, LargeKey, Needs, OnDemand, SMALL_KEY, Width};
use crate::context::{ranges, split_mut};
use crate::geometry::{Coord, Point, START};
use crate::lanes::LANES;
use crate::scatter::Scatter;
use crate::sort::sort_by_key;
use crate::source::{BLOCK, Block, check_rows, only_key};
use crate::{Context, MAX_ROWS, NONE, Result, Source};

/// What a first pass learns about one thread's share of the rows.
struct Survey {
    rows: Range<usize>,
    /// The key of each interval that is kept.
    keys: Vec<u32>,
    /// While few rows are kept, their intervals and numbers, which spares a second reading.
    few: Option<Vec<([i64; 2], u32)>>,
    /// For each key its number of intervals; later, the position of the next one.
    tally: Vec<u32>,
    needs_64_bits: bool,
    has_zero_length: bool,
}

pub(super) fn build(context: &Context, source: &dyn Source, needs: Needs) -> Result<Width> {
    let surveys = context
        .map(context.shares(check_rows(source)?), |rows| survey(context, source, rows, needs))?;
    Ok(if surveys.iter().any(|survey| survey.needs_64_bits) {
        Width::Wide(plant(context, source, surveys, needs)?)
    } else {
        Width::Narrow(plant(context, source, surveys, needs)?)
    })
}

fn survey(
    context: &Context,
    source: &dyn Source,
    rows: Range<usize>,
    needs: Needs,
) -> Result<Survey> {
    let (mut keys, mut tally) = (Vec::with_capacity(rows.len()), Vec::new());
    let (mut needs_64_bits, mut has_zero_length) = (false, false);
    let (mut block, mut keyless) = (Block::new(), Vec::new());
    // Room that is never written costs nothing, and growing would leave copies behind.
    let mut few = (needs.least_length > 0).then(|| Vec::with_capacity(rows.len() / 4));
    for stretch in ranges(rows.clone(), BLOCK) {
        context.check()?;
        block.read(context, source, stretch.clone(), needs.least_length)?;
        needs_64_bits |= block.extent[0] < i32::MIN.into() || block.extent[1] > i32::MAX.into();
        has_zero_length |= block.has_zero_length;
        keyless.extend_from_slice(&block.rows[..block.len]);
        let kept = keys.len() + keyless.len();
        few = few.filter(|_| kept <= (stretch.end - rows.start) / 4 + BLOCK / 8);
        if let Some(few) = &mut few {
            few.extend((0..block.len).map(|i| (block.interval(i), block.rows[i])));
        }
        // Where few rows are kept, the keys of many blocks are read at once.
        if keyless.len() >= BLOCK || stretch.end == rows.end {
            keys.resize(kept, 0);
            let new = &mut keys[kept - keyless.len()..];
            source.keys(&keyless, true, new);
            count(new, &mut tally);
            keyless.clear();
        }
    }
    Ok(Survey { rows, keys, few, tally, needs_64_bits, has_zero_length })
}

fn count(keys: &[u32], tally: &mut Vec<u32>) {
    let mut add = |key: u32, rows: usize| {
        if let Some(count) = tally.get_mut(key as usize) {
            *count += rows as u32;
        } else if key != NONE {
            tally.resize(key as usize, 0);
            tally.push(rows as u32);
        }
    };
    // Row by row, each step for one key would wait for the one before.
    match only_key(keys) {
        Some(key) => add(key, keys.len()),
        None => keys.iter().for_each(|&key| add(key, 1)),
    }
}

fn plant<C: Coord>(
    context: &Context,
    source: &dyn Source,
    mut surveys: Vec<Survey>,
    needs: Needs,
) -> Result<Forest<C>> {
    let has_zero_length = surveys.iter().any(|survey| survey.has_zero_length);
    let (keys, stretches) = lay_out(context, &mut surveys, needs);
    let len = keys.iter().map(|key| key.len as usize).sum();
    let slots = stretches.iter().sum::<usize>() + LANES;
    let (mut points, mut rows) =
        (vec![[C::default(); 2]; slots], vec![0; if needs.rows { slots } else { 0 }]);

    let targets = (Scatter::new(&mut points), Scatter::new(&mut rows));
    context.map(surveys, |survey| place(context, source, survey, needs, &targets))?;

    let large = split_mut(&mut points, stretches.iter().copied())
        .zip(split_mut(&mut rows, stretches.iter().map(|&len| if needs.rows { len } else { 0 })))
        .zip(&keys)
        .filter(|(_, key)| key.large != NONE)
        .collect();
    let large = context.map_uneven(
        large,
        |(_, key)| key.len as usize,
        |context, ((points, rows), key)| {
            let len = key.len as usize;
            match rows.get_mut(..len) {
                Some(rows) => sort_by_start(context, &mut points[..len], rows)?,
                None => sort_by_key(context, points, |point| point[START].into())?,
            }
            let grid = Grid::new(points, rows, len);
            Ok(LargeKey::new(key.first..key.first + key.len, grid))
        },
    )?;
    let is_nested = large.iter().any(LargeKey::is_nested);
    Ok(Forest {
        points,
        rows,
        has_zero_length,
        is_nested,
        len,
        keys,
        large,
        unions: OnDemand::new(),
    })
}

/// Gives each key its stretch of the arrays, and each survey its part of every stretch.
fn lay_out(context: &Context, surveys: &mut [Survey], needs: Needs) -> (Vec<KeyEntry>, Vec<usize>) {
    let intervals: usize = surveys.iter().map(|survey| survey.keys.len()).sum();
    let carries =
        needs.rows && context.tuning.shortcuts && intervals + Grid::room(intervals) <= MAX_ROWS;
    let key_count = surveys.iter().map(|survey| survey.tally.len()).max().unwrap_or(0);
    let (mut next, mut large_keys) = (0, 0);
    (0..key_count)
        .map(|key| {
            let first = next;
            for count in surveys.iter_mut().filter_map(|survey| survey.tally.get_mut(key)) {
                next += std::mem::replace(count, next);
            }
            let mut entry = KeyEntry { first, len: next - first, large: NONE };
            if entry.len as usize > SMALL_KEY {
                entry.large = large_keys;
                large_keys += 1;
                next += if carries { Grid::room(entry.len as usize) as u32 } else { 0 };
            }
            (entry, (next - first) as usize)
        })
        .unzip()
}

fn place<C: Coord>(
    context: &Context,
    source: &dyn Source,
    mut survey: Survey,
    needs: Needs,
    (points, rows): &(Scatter<Point<C>>, Scatter<u32>),
) -> Result<()> {
    let put = |tally: &mut [u32], key: u32, interval: [i64; 2], row: u32| {
        let Some(position) = tally.get_mut(key as usize) else { return };
        // SAFETY: `lay_out` gave this survey as many places as it counted for the key.
        unsafe {
            points.write(*position as usize, interval.map(C::truncate));
            if needs.rows {
                rows.write(*position as usize, row);
            }
        }
        *position += 1;
    };
    let (mut later_keys, tally) = (&survey.keys[..], &mut survey.tally[..]);
    if let Some(few) = survey.few {
        few.into_iter()
            .zip(later_keys)
            .for_each(|((interval, row), &key)| put(tally, key, interval, row));
        return Ok(());
    }
    let mut block = Block::new();
    for stretch in ranges(survey.rows, BLOCK) {
        context.check()?;
        block.read(context, source, stretch, needs.least_length)?;
        let keys;
        (keys, later_keys) = later_keys.split_at(block.len.min(BLOCK).min(later_keys.len()));
        let Some(position) = only_key(keys).and_then(|key| tally.get_mut(key as usize)) else {
            keys.iter()
                .enumerate()
                .for_each(|(i, &key)| put(tally, key, block.interval(i), block.rows[i]));
            continue;
        };
        let (first, len) = (*position as usize, keys.len());
        // SAFETY: as above.
        unsafe {
            points.write_all(first, len, |i| block.interval(i).map(C::truncate));
            if needs.rows {
                rows.write_all(first, len, |i| block.rows[i]);
            }
        }
        *position += len as u32;
    }
    Ok(())
}

fn sort_by_start<C: Coord>(
    context: &Context,
    points: &mut [Point<C>],
    rows: &mut [u32],
) -> Result<()> {
    if points.is_sorted_by_key(|point| point[START]) {
        return Ok(());
    }
    let mut entries = vec![[C::default(); 3]; points.len()];
    context.fill_parts(&mut entries, |first, entries| {
        for ((entry, &[start, end]), &row) in
            entries.iter_mut().zip(&points[first..]).zip(&rows[first..])
        {
            *entry = [start, end, C::truncate(row.into())];
        }
    })?;
    sort_by_key(context, &mut entries, |[start, ..]| (*start).into())?;
    let step = context.task_len(entries.len());
    let parts = entries.chunks(step).zip(points.chunks_mut(step).zip(rows.chunks_mut(step)));
    context.map(parts, |(entries, (points, rows))| {
        for (&[start, end, number], (point, row)) in entries.iter().zip(points.iter_mut().zip(rows))
        {
            (*point, *row) = ([start, end], number.into() as u32);
        }
        Ok(())
    })?;
    Ok(())
}
