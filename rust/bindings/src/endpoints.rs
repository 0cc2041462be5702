//! Reads an endpoint column as the engine's 64-bit coordinates, a block at a time.

use allen_core::{Numbers, encode_float, prefetch_following};
use arrow_array::cast::AsArray;
use arrow_array::types::*;
use arrow_array::{Array, ArrowPrimitiveType};
use arrow_schema::DataType;

use crate::arrow::Chunks;

/// A column whose coordinate is `(value + offset) * scale`.
pub struct Endpoints {
    pub chunks: Chunks,
    /// Moves an inclusive bound to a half-open one.
    pub offset: i64,
    /// Converts to the finer of two time units.
    pub scale: i64,
    /// Whether the join compares floats.
    pub floats: bool,
}

impl Endpoints {
    pub fn can_read(data_type: &DataType) -> bool {
        data_type.is_integer() || matches!(data_type, DataType::Float32 | DataType::Float64)
    }

    /// Fails with the first row whose value has no exact coordinate.
    pub fn read(&self, first: usize, out: &mut [i64], present: &mut [bool]) -> Result<(), usize> {
        let mut done = 0;
        while done < out.len() {
            let (array, chunk_first) = self.chunks.locate(first + done);
            let skip = first + done - chunk_first;
            let len = (array.len() - skip).min(out.len() - done);
            let part = Part {
                array,
                skip,
                out: &mut out[done..done + len],
                present: &mut present[done..done + len],
            };
            self.read_part(part).map_err(|i| first + done + i)?;
            done += len;
        }
        Ok(())
    }

    /// The same for any `rows`, whose values a query has read before.
    pub fn gather(&self, rows: &[u32], out: &mut [i64], present: &mut [bool]) -> Result<(), usize> {
        self.chunks.read(rows, out, present);
        if self.chunks.are_floats() {
            for (out, present) in out.iter_mut().zip(present) {
                let value = f64::from_bits(*out as u64);
                *present &= !value.is_nan();
                *out = encode_float(value);
            }
        } else if (self.offset, self.scale, self.floats) != (0, 1, false) {
            for ((out, &mut present), &row) in out.iter_mut().zip(present).zip(rows) {
                *out = if present { self.coordinate(*out).ok_or(row as usize)? } else { 0 };
            }
        }
        Ok(())
    }

    fn read_part(&self, part: Part) -> Result<(), usize> {
        if let Some(nulls) = part.array.nulls() {
            for (i, present) in part.present.iter_mut().enumerate() {
                *present &= nulls.is_valid(part.skip + i);
            }
        }
        match part.array.data_type() {
            DataType::Int8 => self.integers::<Int8Type>(part),
            DataType::Int16 => self.integers::<Int16Type>(part),
            DataType::Int32 => self.integers::<Int32Type>(part),
            DataType::Int64 => self.integers::<Int64Type>(part),
            DataType::UInt8 => self.integers::<UInt8Type>(part),
            DataType::UInt16 => self.integers::<UInt16Type>(part),
            DataType::UInt32 => self.integers::<UInt32Type>(part),
            DataType::UInt64 => self.integers::<UInt64Type>(part),
            DataType::Float32 => part.floats::<Float32Type>(),
            _ => part.floats::<Float64Type>(),
        }
    }

    fn integers<T: ArrowPrimitiveType<Native: TryInto<i64>>>(
        &self,
        part: Part,
    ) -> Result<(), usize> {
        let values = &part.array.as_primitive::<T>().values()[part.skip..];
        if self.scale == 1 && !self.floats {
            prefetch_following(&values[..part.out.len()]);
            let mut exact = true;
            for (out, &value) in part.out.iter_mut().zip(values) {
                // The extremes send the block the careful way, which keeps this loop plain.
                let value = value.try_into().unwrap_or(i64::MAX);
                exact &= size_of::<T::Native>() < 8 || (value != i64::MAX) & (value != i64::MIN);
                *out = value.wrapping_add(self.offset);
            }
            if exact {
                return Ok(());
            }
        }
        for (i, (out, &value)) in part.out.iter_mut().zip(values).enumerate() {
            let coordinate = value.try_into().ok().and_then(|value| self.coordinate(value));
            *out = if part.present[i] { coordinate.ok_or(i)? } else { 0 };
        }
        Ok(())
    }

    fn coordinate(&self, value: i64) -> Option<i64> {
        let value = value.checked_add(self.offset)?.checked_mul(self.scale)?;
        if !self.floats {
            return Some(value);
        }
        (value as f64 as i128 == i128::from(value)).then(|| encode_float(value as f64))
    }
}

/// The rows of a block that lie in one chunk.
struct Part<'a> {
    array: &'a dyn Array,
    skip: usize,
    out: &'a mut [i64],
    present: &'a mut [bool],
}

impl Part<'_> {
    fn floats<T: ArrowPrimitiveType<Native: Into<f64>>>(self) -> Result<(), usize> {
        let values = &self.array.as_primitive::<T>().values()[self.skip..];
        for ((out, present), &value) in self.out.iter_mut().zip(self.present).zip(values) {
            let value: f64 = value.into();
            *present &= !value.is_nan();
            *out = encode_float(value);
        }
        Ok(())
    }
}
