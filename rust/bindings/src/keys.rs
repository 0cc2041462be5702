//! Numbers the keys by value, so that both sides agree whatever their encodings.

use std::sync::{PoisonError, RwLock};

use allen_core::NONE;
use arrow_array::cast::AsArray;
use arrow_array::{Array, StringViewArray, downcast_dictionary_array, downcast_integer_array};
use arrow_buffer::ArrowNativeType;
use arrow_schema::DataType;
use foldhash::HashMap;

use crate::arrow::Chunks;

/// A key that is not null, but not in the dictionary.
const UNSEEN: u32 = NONE - 1;
/// Arrow keeps text of up to this many bytes inside its 16-byte view, padded with zeros.
const INLINE_TEXT: u32 = 12;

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
    short: HashMap<(u64, u64, u32), u32>,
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
        keys.fill(0);
        for (level, column) in
            self.0.read().unwrap_or_else(PoisonError::into_inner).iter().zip(columns)
        {
            // Sorted tables repeat their keys, and a comparison is cheaper than a look-up.
            let (mut last, mut last_number) = ((0, NONE), NONE);
            update(
                column,
                rows,
                keys,
                #[inline(always)]
                |previous, value| match value {
                    Value::Short(bits) if (bits, previous) == last => last_number,
                    Value::Short(bits) => {
                        (last, last_number) = ((bits, previous), level.find(previous, bits));
                        last_number
                    }
                    Value::Long(text) => level
                        .long
                        .get(text)
                        .map_or(UNSEEN, |&text| level.find(previous, stand_in(text))),
                    Value::Null => NONE,
                },
            );
        }
        if !keys.iter().fold(false, |any, &key| any | (key == UNSEEN)) {
            return;
        }
        if !add {
            return keys.iter_mut().filter(|key| **key == UNSEEN).for_each(|key| *key = NONE);
        }
        keys.iter_mut().for_each(|key| *key = if *key == NONE { NONE } else { 0 });
        for (level, column) in
            self.0.write().unwrap_or_else(PoisonError::into_inner).iter_mut().zip(columns)
        {
            update(column, rows, keys, |previous, value| level.add(previous, value));
        }
    }

    pub fn bytes(&self) -> usize {
        let level_bytes = |level: &Level| {
            level.short.capacity() * size_of::<((u64, u64, u32), u32)>()
                + level.long.capacity() * size_of::<(Box<[u8]>, u32)>()
                + level.long.keys().map(|text| text.len()).sum::<usize>()
        };
        self.0.read().unwrap_or_else(PoisonError::into_inner).iter().map(level_bytes).sum()
    }
}

/// The bits for the `number`-th long text: a view's length field that no inline text has.
fn stand_in(number: u32) -> u128 {
    u128::from(number) << 32 | u128::from(u32::MAX)
}

impl Level {
    #[inline(always)]
    fn find(&self, previous: u32, bits: u128) -> u32 {
        self.short.get(&(bits as u64, (bits >> 64) as u64, previous)).copied().unwrap_or(UNSEEN)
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
        let next = self.short.len() as u32;
        *self.short.entry((bits as u64, (bits >> 64) as u64, previous)).or_insert(next)
    }
}

/// Replaces each key that is not [`NONE`] by `next` of it and of its row's value.
#[inline(always)]
fn update(
    column: &Chunks,
    mut rows: &[u32],
    mut keys: &mut [u32],
    mut next: impl FnMut(u32, Value) -> u32,
) {
    while let Some(&row) = rows.first() {
        let (array, first) = column.locate(row as usize);
        let len = rows.partition_point(|&row| (row as usize) < first + array.len());
        let (here, later) = std::mem::take(&mut keys).split_at_mut(len);
        if let Some(nulls) = array.nulls() {
            for (key, &row) in here.iter_mut().zip(rows) {
                *key = if nulls.is_valid(row as usize - first) { *key } else { NONE };
            }
        }
        let places = here
            .iter_mut()
            .zip(rows)
            .filter(|(key, _)| **key != NONE)
            .map(|(key, &row)| (key, row as usize - first));
        if let Some(texts) = array.as_string_view_opt() {
            for (key, i) in places {
                *key = next(*key, text(texts, i));
            }
        } else if array.data_type().is_integer() {
            downcast_integer_array!(
                array => for (key, i) in places {
                    *key = next(*key, Value::Short(i128::from(array.value(i)) as u128));
                },
                _ => unreachable!("the type is an integer")
            )
        } else {
            downcast_dictionary_array!(
                array => {
                    let texts = array.values().as_string_view();
                    for (key, i) in places {
                        let code = array.keys().value(i).as_usize();
                        *key = next(*key, if texts.is_valid(code) { text(texts, code) } else { Value::Null });
                    }
                },
                _ => unreachable!("`can_read` allows nothing else")
            )
        }
        (rows, keys) = (&rows[len..], later);
    }
}

#[inline(always)]
fn text(texts: &StringViewArray, i: usize) -> Value<'_> {
    let view = texts.views()[i];
    if view as u32 <= INLINE_TEXT {
        Value::Short(view)
    } else {
        Value::Long(texts.value(i).as_bytes())
    }
}
