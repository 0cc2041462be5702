//! A stable radix sort by an integer key.

use crate::context::split_mut;
use crate::scatter::Scatter;
use crate::{Context, Result};

const INSERTION_SORT_LIMIT: usize = 48;
const DIGIT_BITS: u32 = 11;
const SPLIT_BITS: u32 = 6;

pub(crate) fn sort_by_key<T: Copy + Default + Send + Sync>(
    context: &Context,
    items: &mut [T],
    key: impl Fn(&T) -> i64 + Sync,
) -> Result<()> {
    if items.is_sorted_by_key(&key) {
        return Ok(());
    }
    let mut spare = vec![T::default(); items.len()];
    sort(context, items, &mut spare, false, &key)
}

/// Sorts `items`, and leaves them in `spare` if `into_spare`.
fn sort<T: Copy + Send + Sync>(
    context: &Context,
    items: &mut [T],
    spare: &mut [T],
    into_spare: bool,
    key: &(impl Fn(&T) -> i64 + Sync),
) -> Result<()> {
    let mut in_spare = false;
    if items.len() <= INSERTION_SORT_LIMIT {
        // The standard sort, compiled for every kind of item, slows the build a lot.
        for next in 1..items.len() {
            let (item, mut place) = (items[next], next);
            while place > 0 && key(&items[place - 1]) > key(&item) {
                items[place] = items[place - 1];
                place -= 1;
            }
            items[place] = item;
        }
    } else {
        let (low, high) = extent(context, items, key)?;
        let bits = u64::BITS - high.abs_diff(low).leading_zeros();
        let offset = |item: &T| key(item).wrapping_sub(low) as u64;
        if bits > 0 && items.len() > context.tuning.grain * if context.threads > 1 { 8 } else { 32 }
        {
            // Too large for the cache, or for one thread: split on the top bits, then sort each bucket.
            let shift = bits.saturating_sub(SPLIT_BITS);
            let sizes = split(context, items, spare, |item| (offset(item) >> shift) as usize)?;
            let buckets = split_mut(spare, sizes).zip(split_mut(items, sizes)).collect();
            context.map_uneven(
                buckets,
                |(bucket, _)| bucket.len(),
                |context, (bucket, other)| sort(context, bucket, other, !into_spare, key),
            )?;
            return Ok(());
        }
        in_spare = sort_by_digits(items, spare, bits, offset);
    }
    match (in_spare, into_spare) {
        (true, false) => items.copy_from_slice(spare),
        (false, true) => spare.copy_from_slice(items),
        _ => {}
    }
    Ok(())
}

fn extent<T: Sync>(
    context: &Context,
    items: &[T],
    key: &(impl Fn(&T) -> i64 + Sync),
) -> Result<(i64, i64)> {
    let widen = |a: (i64, i64), b: (i64, i64)| (a.0.min(b.0), a.1.max(b.1));
    let nothing = (i64::MAX, i64::MIN);
    let parts = context.map(items.chunks(context.task_len(items.len())), |part| {
        Ok(part.iter().map(|item| (key(item), key(item))).fold(nothing, widen))
    })?;
    Ok(parts.into_iter().fold(nothing, widen))
}

/// Moves `items` to `into`, grouped by bucket, and returns the buckets' sizes.
fn split<T: Copy + Send + Sync>(
    context: &Context,
    items: &[T],
    into: &mut [T],
    bucket: impl Fn(&T) -> usize + Sync,
) -> Result<[usize; 1 << SPLIT_BITS]> {
    let parts = items.chunks(context.task_len(items.len()));
    let mut cursors = context.map(parts.clone(), |part| {
        let mut sizes = [0; 1 << SPLIT_BITS];
        part.iter().for_each(|item| sizes[bucket(item)] += 1);
        Ok(sizes)
    })?;
    let mut next = 0;
    let sizes = std::array::from_fn(|bucket| {
        let first = next;
        for cursor in &mut cursors {
            next += std::mem::replace(&mut cursor[bucket], next);
        }
        next - first
    });
    let into = Scatter::new(into);
    context.map(parts.zip(cursors), |(part, mut cursor)| {
        for item in part {
            let place = &mut cursor[bucket(item)];
            // SAFETY: the prefix sums give each part its own stretch of every bucket.
            unsafe { into.write(*place, *item) };
            *place += 1;
        }
        Ok(())
    })?;
    Ok(sizes)
}

/// Least significant digit first. Returns whether the result lies in `spare`.
fn sort_by_digits<'a, T: Copy>(
    mut items: &'a mut [T],
    mut spare: &'a mut [T],
    bits: u32,
    offset: impl Fn(&T) -> u64,
) -> bool {
    const MASK: u64 = (1 << DIGIT_BITS) - 1;
    let passes = bits.div_ceil(DIGIT_BITS.min(items.len().ilog2()));
    let width = bits.div_ceil(passes.max(1));
    let mask = ((1 << width) - 1) & MASK;
    let mut sizes = [0u32; 1 << DIGIT_BITS];
    items.iter().for_each(|item| sizes[(offset(item) & mask) as usize] += 1);
    let mut cursors = sizes;
    for pass in 0..passes {
        let mut next = 0;
        for (cursor, size) in cursors.iter_mut().zip(&mut sizes[..1 << width]) {
            *cursor = next;
            next += std::mem::take(size);
        }
        let (shift, next_shift) = (pass * width, (pass * width + width) % u64::BITS);
        // Each pass also counts the digits of the next.
        for item in items.iter() {
            let offset = offset(item);
            let place = &mut cursors[(offset >> shift & mask) as usize];
            spare[*place as usize] = *item;
            *place += 1;
            sizes[(offset >> next_shift & mask) as usize] += 1;
        }
        std::mem::swap(&mut items, &mut spare);
    }
    passes % 2 == 1
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Tuning;

    #[test]
    fn equals_the_standard_stable_sort() {
        for (len, grain) in [(48, 64), (49, 64), (5000, 64), (5000, 1 << 14)] {
            for kept_bits in [1, 7, 22, 23, 40, 64] {
                let scrambled = |i: i64| i.wrapping_mul(0x9E37_79B9_7F4A_7C15_u64 as i64);
                let mut items: Vec<_> =
                    (0..len).map(|i| (scrambled(i) >> (64 - kept_bits), i)).collect();
                let mut expected = items.clone();
                expected.sort_by_key(|item| item.0);
                let context = Context::new(3).with_tuning(Tuning { grain, ..Tuning::default() });
                sort_by_key(&context, &mut items, |item| item.0).unwrap();
                assert_eq!(items, expected);
            }
        }
    }
}
