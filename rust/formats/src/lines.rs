//! From bytes that are cut anywhere to whole lines of UTF-8. LF, CRLF and CR all end a line.

use std::borrow::Cow;

use memchr::{memchr, memchr2, memrchr2};

use crate::error::{Error, Result, shown};
use crate::marks::Marks;
use crate::table::Table;

const LINE_LIMIT: usize = 64 << 20;
const BYTE_ORDER_MARK: char = '\u{feff}';
/// Windows-1252 from 0x80 to 0x9f. From there on it is Latin-1.
const WESTERN: &str = "€\u{81}‚ƒ„…†‡ˆ‰Š‹Œ\u{8d}Ž\u{8f}\u{90}‘’“”•–—˜™š›œ\u{9d}žŸ";

/// The offset after the first line end. A closing CR is none yet, since an LF may follow.
pub fn first_line_end(text: &[u8]) -> Option<usize> {
    let at = memchr2(b'\n', b'\r', text)?;
    match (text[at], text.get(at + 1)) {
        (b'\r', None) => None,
        (b'\r', Some(b'\n')) => Some(at + 2),
        _ => Some(at + 1),
    }
}

/// Feeds one load's lines to its table.
pub struct Lines<'a> {
    pub table: Table<'a>,
    /// The start of a line whose end is still to come.
    pub pending: Vec<u8>,
    /// The end of the line that an earlier load began; `None` until it is found.
    pub head: Option<Vec<u8>>,
}

impl Lines<'_> {
    pub fn feed(&mut self, mut text: &[u8]) -> Result<()> {
        if self.head.is_none() || !self.pending.is_empty() {
            let Some(end) = first_line_end(text) else { return self.hold(text) };
            self.hold(&text[..end])?;
            match self.head {
                None => self.head = Some(std::mem::take(&mut self.pending)),
                Some(_) => self.flush()?,
            }
            text = &text[end..];
        }
        let certain = text.strip_suffix(b"\r").unwrap_or(text);
        let end = memrchr2(b'\n', b'\r', certain).map_or(0, |at| at + 1);
        parse(&mut self.table, &text[..end])?;
        self.hold(&text[end..])
    }

    /// Takes what is pending for a whole line.
    pub fn flush(&mut self) -> Result<()> {
        parse(&mut self.table, &self.pending)?;
        self.pending.clear();
        Ok(())
    }

    fn hold(&mut self, text: &[u8]) -> Result<()> {
        if self.pending.len() + text.trim_ascii_end().len() > LINE_LIMIT {
            let limit = LINE_LIMIT >> 20;
            return Err(Error::new(format!("the line is longer than the limit of {limit} MiB")));
        }
        self.pending.extend_from_slice(text);
        Ok(())
    }
}

/// `text` is whole lines, of which the last may lack its end.
pub fn parse(table: &mut Table<'_>, text: &[u8]) -> Result<()> {
    let mut marks = std::mem::take(&mut table.marks);
    marks.find(text);
    let (mut start, mut own_marks) = (0, Marks::default());
    while start < text.len() {
        let rest = &text[start..];
        let end = marks.breaks(start, rest.len()).next_or_end();
        let end = match rest[end..] {
            [] | [b'\n' | b'\r', ..] => {
                table.line(&rest[..end], &marks.tabs(start, end))?;
                end
            }
            _ => {
                let end = memchr2(b'\n', b'\r', rest).unwrap_or(rest.len());
                let line = decoded(&rest[..end], table.layout.strict_utf8)?;
                own_marks.find(line.as_bytes());
                table.line(line.as_bytes(), &own_marks.tabs(0, line.len()))?;
                end
            }
        };
        start += end + 1 + usize::from(rest[end..].starts_with(b"\r\n"));
    }
    table.marks = marks;
    Ok(())
}

fn decoded(line: &[u8], strict: bool) -> Result<Cow<'_, str>> {
    if memchr(0, line).is_some() {
        return Err(Error::new("it holds a NUL byte, so the file is damaged or is not text"));
    }
    let text = match str::from_utf8(line) {
        Ok(text) => Cow::Borrowed(text),
        Err(_) => Cow::Owned(from_western(line, strict)?),
    };
    // Files that were joined with `cat` have marks in the middle too.
    let marked = !text.is_ascii() && text.contains(BYTE_ORDER_MARK);
    Ok(if marked { Cow::Owned(text.replace(BYTE_ORDER_MARK, "")) } else { text })
}

fn from_western(line: &[u8], strict: bool) -> Result<String> {
    let mut text = String::new();
    for run in line.chunk_by(|a, b| a.is_ascii() == b.is_ascii()) {
        let at = text.len();
        for chunk in run.utf8_chunks() {
            text.extend(chunk.valid().chars().filter(|&letter| letter != BYTE_ORDER_MARK));
            text.extend(chunk.invalid().iter().map(|&byte| {
                WESTERN.chars().nth(usize::from(byte & 0x7f)).unwrap_or(char::from(byte))
            }));
        }
        // Western words have an accent here and there; other scripts give whole runs of them.
        if str::from_utf8(run).is_err() && (strict || text[at..].chars().count() >= 3) {
            return Err(Error::new(format!(
                "{} is not UTF-8, and its encoding cannot be told; save the file as UTF-8, or \
                 name the encoding, as in encoding='cp1251'",
                shown(&text.as_bytes()[at..])
            )));
        }
    }
    Ok(text)
}
