//! Numbers the keys by value, so that both sides agree whatever their encodings.

use std::sync::{PoisonError, RwLock};

use allen_core::{NONE, prefetch};
use arrow_array::cast::AsArray;
use arrow_array::{Array, StringViewArray, downcast_dictionary_array, downcast_integer_array};
use arrow_buffer::ArrowNativeType;
use arrow_schema::DataType;
use foldhash::HashMap;

use crate::arrow::Chunks;
use crate::numbering::{Key, Numbering, UNSEEN};

/// The most rows that are looked up at once.
const BATCH: usize = 256;
/// Arrow keeps text of up to this many bytes inside its 16-byte view, padded with zeros.
pub const INLINE_TEXT: u32 = 12;

pub fn can_read(data_type: &DataType) -> bool {
    match data_type {
        DataType::Dictionary(_, values) => **values == DataType::Utf8View,
        other => other.is_integer() || *other == DataType::Utf8View,
    }
}

/// The keys of the indexed side. Several columns chain: a number stands for the previous
/// column's number together with this column's value.
pub struct Dictionary(RwLock<Vec<Level>>);

#[derive(Default)]
struct Level {
    short: Numbering,
    long: HashMap<Box<[u8]>, u32>,
}

enum Value<'a> {
    Null,
    /// An integer, or the view of an inline text.
    Short(u128),
    Long(&'a [u8]),
}

impl Dictionary {
    pub fn new(columns: usize) -> Self {
        Dictionary(RwLock::new((0..columns).map(|_| Level::default()).collect()))
    }

    /// Sets `keys` to the numbers of `rows`. New keys get new numbers if `add`, else [`NONE`].
    pub fn number(&self, columns: &[Chunks], rows: &[u32], add: bool, keys: &mut [u32]) {
        let levels = self.0.read().unwrap_or_else(PoisonError::into_inner);
        keys.fill(0);
        for (level, column) in levels.iter().zip(columns) {
            for (rows, keys) in rows.chunks(BATCH).zip(keys.chunks_mut(BATCH)) {
                level.find_all(column, rows, keys);
            }
        }
        drop(levels);
        if !keys.iter().fold(false, |any, &key| any | (key == UNSEEN)) {
            return;
        }
        let unseen = keys.iter().zip(rows).filter(|(key, _)| **key == UNSEEN);
        let unseen: Vec<u32> = unseen.map(|(_, &row)| row).collect();
        let mut numbers = vec![if add { 0 } else { NONE }; unseen.len()];
        if add {
            for (level, column) in
                self.0.write().unwrap_or_else(PoisonError::into_inner).iter_mut().zip(columns)
            {
                update(column, &unseen, &mut numbers, |_, previous, value| {
                    level.add(previous, value)
                });
            }
        }
        for (key, number) in keys.iter_mut().filter(|key| **key == UNSEEN).zip(numbers) {
            *key = number;
        }
    }

    pub fn bytes(&self) -> usize {
        let level_bytes = |level: &Level| {
            level.short.bytes()
                + level.long.capacity() * size_of::<(Box<[u8]>, u32)>()
                + level.long.keys().map(|text| text.len()).sum::<usize>()
        };
        self.0.read().unwrap_or_else(PoisonError::into_inner).iter().map(level_bytes).sum()
    }
}

/// The views of consecutive rows of text without nulls.
fn views<'a>(column: &'a Chunks, rows: &[u32]) -> Option<&'a [u128]> {
    let (first_row, last_row) = (*rows.first()? as usize, *rows.last()? as usize);
    let (array, first) = column.locate(first_row);
    let texts = array.as_string_view_opt().filter(|texts| texts.null_count() == 0)?;
    texts
        .views()
        .get(first_row - first..=last_row - first)
        .filter(|views| views.len() == rows.len())
}

/// The bits for the `number`-th long text: a view's length field that no inline text has.
fn stand_in(number: u32) -> u128 {
    u128::from(number) << 32 | u128::from(u32::MAX)
}

impl Level {
    /// Replaces each key by the number of it and its row's value.
    fn find_all(&self, column: &Chunks, rows: &[u32], keys: &mut [u32]) {
        let views = views(column, rows);
        if keys.len() > 1 && views.is_some_and(is_constant) && is_constant(keys) {
            // Sorted tables repeat their keys, and a comparison is cheaper than a look-up.
            self.find_all(column, &rows[..1], &mut keys[..1]);
            return keys.fill(keys[0]);
        }
        // The view of a long text equals no key's bits.
        if let Some(views) = views.filter(|_| self.long.is_empty()) {
            return self.short.find_all(views, keys);
        }
        let mut values = [0; BATCH];
        update(
            column,
            rows,
            keys,
            #[inline(always)]
            |place, previous, value| {
                values[place % BATCH] = match value {
                    Value::Null => return NONE,
                    Value::Short(bits) => bits,
                    Value::Long(text) => stand_in(self.long.get(text).copied().unwrap_or(NONE)),
                };
                previous
            },
        );
        self.short.find_all(&values[..keys.len()], keys);
    }

    fn add(&mut self, previous: u32, value: Value) -> u32 {
        let bits = match value {
            Value::Null => return NONE,
            Value::Short(bits) => bits,
            Value::Long(text) => {
                let next = self.long.len() as u32;
                stand_in(*self.long.entry(text.into()).or_insert(next))
            }
        };
        self.short.add(Key::new(previous, bits))
    }
}

/// Replaces each key that is not [`NONE`] by `next` of its place, itself and its row's value.
#[inline(always)]
fn update(
    column: &Chunks,
    mut rows: &[u32],
    mut keys: &mut [u32],
    mut next: impl FnMut(usize, u32, Value) -> u32,
) {
    let mut done = 0;
    while let Some(&row) = rows.first() {
        let (array, first) = column.locate(row as usize);
        let len = rows.partition_point(|&row| (row as usize) < first + array.len());
        let (here, later) = std::mem::take(&mut keys).split_at_mut(len);
        if let Some(nulls) = array.nulls() {
            for (key, &row) in here.iter_mut().zip(rows) {
                *key = if nulls.is_valid(row as usize - first) { *key } else { NONE };
            }
        }
        if let Some(texts) = array.as_string_view_opt() {
            let views = &texts.views()[..];
            if rows[len - 1] as usize - row as usize >= 2 * len {
                // Rows that lie apart each miss the cache.
                rows[..len].iter().for_each(|&row| prefetch(&views[row as usize - first]));
            }
            for (place, key, i) in places(here, rows, first) {
                *key = next(done + place, *key, text(texts, views, i));
            }
        } else if array.data_type().is_integer() {
            downcast_integer_array!(
                array => for (place, key, i) in places(here, rows, first) {
                    *key = next(done + place, *key, Value::Short(i128::from(array.value(i)) as u128));
                },
                _ => unreachable!("the type is an integer")
            )
        } else {
            downcast_dictionary_array!(
                array => {
                    let texts = array.values().as_string_view();
                    for (place, key, i) in places(here, rows, first) {
                        let code = array.keys().value(i).as_usize();
                        *key = next(done + place, *key, if texts.is_valid(code) { text(texts, texts.views(), code) } else { Value::Null });
                    }
                },
                _ => unreachable!("`can_read` allows nothing else")
            )
        }
        (rows, keys, done) = (&rows[len..], later, done + len);
    }
}

/// The keys that are not [`NONE`], each between its place among them all and its place in the
/// chunk that begins at `first`.
#[inline(always)]
fn places<'a>(
    keys: &'a mut [u32],
    rows: &'a [u32],
    first: usize,
) -> impl Iterator<Item = (usize, &'a mut u32, usize)> {
    let all = keys.iter_mut().zip(rows).enumerate();
    all.filter(|(_, (key, _))| **key != NONE)
        .map(move |(place, (key, &row))| (place, key, row as usize - first))
}

#[inline(always)]
fn is_constant<T: PartialEq>(values: &[T]) -> bool {
    // Comparing slices of integers is one `memcmp`.
    values[1..] == values[..values.len() - 1]
}

#[inline(always)]
fn text<'a>(texts: &'a StringViewArray, views: &[u128], i: usize) -> Value<'a> {
    let view = views[i];
    if view as u32 <= INLINE_TEXT {
        Value::Short(view)
    } else {
        Value::Long(texts.value(i).as_bytes())
    }
}
