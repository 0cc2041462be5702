//! One column in the making, in the memory layout that Polars takes over without a copy.

use std::borrow::Cow;
use std::sync::Arc;

use arrow_array::{
    ArrayRef, BooleanArray, Float64Array, Int8Array, Int64Array, LargeListArray, StringViewArray,
};
use arrow_buffer::{Buffer, NullBufferBuilder, OffsetBuffer};
use arrow_schema::Field;

use crate::error::{Error, Result};
use crate::layout::{ColumnSpec, Kind, Origin};
use crate::numbers::{self, Comma, misfit};
use crate::search::{has, parts, word};

/// Text up to this length lives in its view.
const INLINE: usize = 12;

/// A column's number of values, and the bytes of its long texts.
#[derive(Clone, Copy, Default)]
pub struct Size(usize, usize);

pub struct Column<'a> {
    pub spec: &'a ColumnSpec,
    /// The origin, if it is a field; or which of the span's ends.
    pub field: Option<usize>,
    pub is_end: Option<bool>,
    is_plain_text: bool,
    comma: Comma,
    integers: Vec<i64>,
    floats: Vec<f64>,
    views: Vec<u128>,
    /// The texts that are too long for their views. Always UTF-8.
    texts: Vec<u8>,
    present: NullBufferBuilder,
    offsets: Vec<i64>,
    lists_present: NullBufferBuilder,
}

impl<'a> Column<'a> {
    pub fn new(spec: &'a ColumnSpec, comma: Comma, Size(values, bytes): Size) -> Self {
        let room = |used: bool, size: usize| if used { size + size / 16 } else { 0 };
        let (float, text) = (spec.kind == Kind::Float, spec.kind == Kind::Text);
        let mut offsets = Vec::with_capacity(room(spec.list, values) + 1);
        offsets.push(0);
        Column {
            spec,
            field: if let Origin::Field(at) = spec.origin { Some(at) } else { None },
            is_end: matches!(spec.origin, Origin::Start | Origin::End)
                .then(|| spec.origin == Origin::End),
            is_plain_text: text && !spec.list && !spec.escapes,
            comma: if spec.list { Comma::Separator } else { comma },
            integers: Vec::with_capacity(room(!float && !text, values)),
            floats: Vec::with_capacity(room(float, values)),
            views: Vec::with_capacity(room(text, values)),
            texts: Vec::with_capacity(room(text, bytes)),
            present: NullBufferBuilder::new(values),
            offsets,
            lists_present: NullBufferBuilder::new(values),
        }
    }

    pub fn size(&self) -> Size {
        Size(self.present.len(), self.texts.len())
    }

    #[inline(always)]
    pub fn push_integer(&mut self, value: i64) {
        self.integers.push(value);
        self.present.append_non_null();
    }

    /// `text` is UTF-8, as every part of a line is that was cut at ASCII bytes.
    #[inline(always)]
    pub fn push(&mut self, text: Option<&[u8]>) -> Result<()> {
        if self.is_plain_text {
            self.present.append(text.is_some());
            return self.push_text(text.unwrap_or_default());
        }
        if self.spec.list { self.push_list(text) } else { self.push_value(text) }
    }

    #[inline(never)]
    fn push_list(&mut self, text: Option<&[u8]>) -> Result<()> {
        if let Some(text) = text {
            for item in parts(b',', text.strip_suffix(b",").unwrap_or(text)) {
                self.push_value(Some(item))?;
            }
        }
        self.lists_present.append(text.is_some());
        self.offsets.push(self.present.len() as i64);
        Ok(())
    }

    #[inline(always)]
    fn push_value(&mut self, text: Option<&[u8]>) -> Result<()> {
        let (name, comma) = (self.spec.name.as_str(), self.comma);
        let kind = self.spec.kind;
        let present = if kind == Kind::Float {
            let value =
                if let Some(text) = text { numbers::float(text, comma, name)? } else { None };
            self.floats.push(value.unwrap_or(0.0));
            value.is_some()
        } else if matches!(kind, Kind::Integer | Kind::Byte) {
            let value =
                if let Some(text) = text { numbers::integer(text, comma, name)? } else { None };
            if kind == Kind::Byte && value.is_some_and(|v| i8::try_from(v).is_err()) {
                let why = "which cannot be read as Int8";
                return Err(misfit(name, text.unwrap_or_default(), why).into());
            }
            self.integers.push(value.unwrap_or(0));
            value.is_some()
        } else if kind == Kind::Text {
            match text {
                Some(text) if self.spec.escapes => self.push_text(&unescaped(text))?,
                _ => self.push_text(text.unwrap_or_default())?,
            }
            text.is_some()
        } else {
            self.integers.push(text.is_some_and(|text| text != b"0").into());
            true
        };
        self.present.append(present);
        Ok(())
    }

    #[inline(always)]
    fn push_text(&mut self, text: &[u8]) -> Result<()> {
        // A view is the length, and then the text or else its first four bytes and its place.
        let rest = match text.split_at_checked(8) {
            None => u128::from(word(text)),
            Some((low, high)) if text.len() <= INLINE => {
                u128::from(word(low)) | u128::from(word(high)) << 64
            }
            Some(_) => {
                let offset = self.texts.len();
                if offset + text.len() > i32::MAX as usize {
                    return Err(Error::new("the record makes more than 2 GiB of text, the limit"));
                }
                self.texts.extend_from_slice(text);
                u128::from(word(&text[..4])) | (offset as u128) << 64
            }
        };
        self.views.push(text.len() as u128 | rest << 32);
        Ok(())
    }

    /// `first_line` is the number of lines before this column's table.
    pub fn finish(mut self, first_line: u64) -> ArrayRef {
        if self.spec.origin == Origin::Line {
            self.integers.iter_mut().for_each(|line| *line += first_line as i64);
        }
        let nulls = self.present.finish();
        let values: ArrayRef = match self.spec.kind {
            Kind::Integer => Arc::new(Int64Array::new(fitted(self.integers).into(), nulls)),
            Kind::Float => Arc::new(Float64Array::new(fitted(self.floats).into(), nulls)),
            Kind::Byte => {
                Arc::new(Int8Array::new(self.integers.iter().map(|&v| v as i8).collect(), nulls))
            }
            Kind::Flag => {
                Arc::new(BooleanArray::new(self.integers.iter().map(|&v| v != 0).collect(), nulls))
            }
            Kind::Text => {
                debug_assert!(str::from_utf8(&self.texts).is_ok());
                let long = (!self.texts.is_empty()).then(|| Buffer::from_vec(fitted(self.texts)));
                let (views, buffers) = (fitted(self.views).into(), Vec::from_iter(long).into());
                // SAFETY: `push_text` made each view for its place in the one buffer, from UTF-8.
                Arc::new(unsafe { StringViewArray::new_unchecked(views, buffers, nulls) })
            }
        };
        if !self.spec.list {
            return values;
        }
        let item = Arc::new(Field::new_list_field(values.data_type().clone(), true));
        let offsets = OffsetBuffer::new(fitted(self.offsets).into());
        Arc::new(LargeListArray::new(item, offsets, values, self.lists_present.finish()))
    }
}

fn fitted<T>(mut values: Vec<T>) -> Vec<T> {
    if values.capacity() > values.len() + values.len() / 4 {
        values.shrink_to_fit();
    }
    values
}

/// With its percent-escapes decoded, except for a run of them that is not UTF-8.
#[inline]
pub fn unescaped(text: &[u8]) -> Cow<'_, [u8]> {
    if !has(b'%', text) {
        return Cow::Borrowed(text);
    }
    let escape = |at: usize| match text.get(at..at + 3)? {
        &[b'%', high, low] => {
            Some((char::from(high).to_digit(16)? * 16 + char::from(low).to_digit(16)?) as u8)
        }
        _ => None,
    };
    let (mut out, mut at) = (Vec::with_capacity(text.len()), 0);
    while at < text.len() {
        let run: Vec<u8> = (at..).step_by(3).map_while(escape).collect();
        let end = at + (3 * run.len()).max(1);
        let decodes = !run.is_empty() && str::from_utf8(&run).is_ok();
        out.extend_from_slice(if decodes { &run } else { &text[at..end] });
        at = end;
    }
    Cow::Owned(out)
}
