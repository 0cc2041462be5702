//! A line's fields. A tidy line is only looked at; any other is first copied into a tidy one.

use std::ops::Range;

use crate::error::{Error, Result, shown};
use crate::layout::{Dialect, Layout};
use crate::marks::Places;
use crate::search::until;

const BLANKS: u8 = b' ';
/// The fields before this one hold no free text in any format.
const FIXED_FIELDS: usize = 7;
const UNTRIMMED: u8 = 1;
const QUOTED: u8 = 2;
/// What a byte may mean at the edge of a field.
static EDGES: [u8; 256] = {
    let mut edges = [UNTRIMMED; 256];
    let mut byte = b'!' as usize;
    while byte < 128 {
        edges[byte] = 0;
        byte += 1;
    }
    (edges[b'\t' as usize], edges[b'"' as usize]) = (0, QUOTED);
    edges
};

/// A line with tabs between its fields, which are trimmed and unquoted.
#[derive(Clone, Copy)]
pub struct Record<'a> {
    text: &'a [u8],
    bounds: &'a [Range<usize>],
    /// The line as it was written, unless other tools would misread that.
    pub raw: &'a [u8],
}

impl<'a> Record<'a> {
    /// Empty where a line may leave the field out.
    #[inline(always)]
    pub fn field(&self, at: usize) -> &'a [u8] {
        self.bounds.get(at).map_or(&[], |bounds| &self.text[bounds.clone()])
    }

    /// All the fields after one, unsplit.
    pub fn after(&self, at: usize) -> &'a [u8] {
        self.bounds.get(at).and_then(|bounds| self.text.get(bounds.end + 1..)).unwrap_or(&[])
    }
}

#[derive(Default)]
pub struct Splitter {
    bounds: Vec<Range<usize>>,
    tidied: String,
    unquoted: bool,
}

impl Splitter {
    /// At least the first `needed` fields; `None` for a blank line or a remark.
    #[inline]
    pub fn split<'a>(
        &'a mut self,
        line: &'a [u8],
        tabs: &Places<'_>,
        layout: &Layout,
        needed: usize,
    ) -> Result<Option<Record<'a>>> {
        let Some(first) = line.first() else { return Ok(None) };
        let plain_start = first.is_ascii_alphanumeric() && !matches!(first, b't' | b'b' | b's');
        if !plain_start && !holds_data(&String::from_utf8_lossy(line), layout.separator) {
            return Ok(None);
        }
        if layout.header.as_ref().is_some_and(|header| header.as_bytes() == line) {
            return Ok(None);
        }
        if layout.separator == b'\t' && self.split_tidy(line, tabs, layout, needed) {
            return Ok(Some(Record { text: line, bounds: &self.bounds, raw: line }));
        }
        let verbatim = self.split_untidy(&String::from_utf8_lossy(line), layout)?;
        let text = self.tidied.as_bytes();
        Ok(Some(Record { text, bounds: &self.bounds, raw: if verbatim { line } else { text } }))
    }

    #[inline]
    fn split_tidy(
        &mut self,
        line: &[u8],
        tabs: &Places<'_>,
        layout: &Layout,
        needed: usize,
    ) -> bool {
        self.bounds.resize(needed, 0..0);
        let (mut start, mut end, mut tabs) = (0, 0, *tabs);
        for bounds in &mut self.bounds {
            end = tabs.next_or_end();
            *bounds = start..end;
            start = end + 1;
        }
        // An empty field has the tabs around it for its edges, or nothing.
        let edge = |at: usize| line.get(at).map_or(0, |&byte| EDGES[usize::from(byte)]);
        let (firsts, lasts) = self.bounds.iter().fold((0, 0), |(firsts, lasts), bounds| {
            (firsts | edge(bounds.start), lasts | edge(bounds.end.wrapping_sub(1)))
        });
        if firsts | (lasts & UNTRIMMED) != 0
            || self.bounds.last().is_some_and(|last| last.start > end)
        {
            return false;
        }
        let others = line.get(start..).map_or(0, |rest| {
            1 + tabs.count_if_few().unwrap_or_else(|| memchr::memchr_iter(b'\t', rest).count())
        });
        needed + others == layout.width || (layout.ignore_extra && needed + others > layout.width)
    }

    /// Says whether the line is fit to be written as it is.
    fn split_untidy(&mut self, line: &str, layout: &Layout) -> Result<bool> {
        let (width, gff) = (layout.width, layout.dialect == Dialect::Gff);
        let free_text = gff.then_some(width - 1);
        self.tidy(line, layout.separator, free_text);
        // BED allows a line to mix spaces and tabs. Later fields may hold spaces of their own.
        let mixed = layout.separator == b'\t'
            && self.bounds.len() != width
            && line.split('\t').take(3).any(|field| field.trim_matches(' ').contains(' '));
        if mixed {
            self.tidy(line, BLANKS, free_text);
        }
        let field = |bounds: &Range<usize>| &self.tidied[bounds.clone()];
        let blank = |text: &str| text.chars().all(|c| c.is_whitespace() || c == '"');
        let extra = self.bounds.iter().skip(width).map(field).find(|text| !blank(text));
        let too_many = extra.is_some_and(|text| !(gff && text.starts_with('#')));
        let found = self.bounds.len();
        if found < width - usize::from(gff) || (too_many && !layout.ignore_extra) {
            let line = shown(line.as_bytes());
            return Err(Error::new(format!("expected {width} fields but found {found}: {line}")));
        }
        if extra.is_none() && found > width {
            self.tidied.truncate(self.bounds[width - 1].end);
            self.bounds.truncate(width);
        }
        let fixed = self.bounds.get(FIXED_FIELDS - 1).map_or(0, |bounds| bounds.end + 1);
        let same_start = self.tidied.get(..fixed).is_some_and(|start| line.starts_with(start));
        Ok(layout.separator == b'\t' && !mixed && !self.unquoted && same_start)
    }

    /// Between blanks, the field `free_text` takes all the words that are left.
    fn tidy(&mut self, line: &str, separator: u8, free_text: Option<usize>) {
        self.bounds.clear();
        self.tidied.clear();
        self.unquoted = false;
        if separator != BLANKS {
            let mut rest = Some(line);
            while let Some(text) = rest {
                let quoted = after_quoted(text.trim_start_matches(' '))
                    .map(|after| after.trim_start_matches(' '))
                    .filter(|after| after.bytes().next().is_none_or(|next| next == separator));
                let end = quoted
                    .map_or_else(|| until(separator, text.as_bytes()), |a| text.len() - a.len());
                self.push(&text[..end]);
                rest = text.get(end + 1..);
            }
            return;
        }
        const BLANK: [char; 2] = [' ', '\t'];
        let mut rest = line.trim_matches(BLANK);
        while !rest.is_empty() {
            if free_text == Some(self.bounds.len()) {
                let words: Vec<_> = rest.split(BLANK).filter(|word| !word.is_empty()).collect();
                return self.push(&words.join(" "));
            }
            let quoted = after_quoted(rest).filter(|a| a.is_empty() || a.starts_with(BLANK));
            let end = quoted
                .map_or_else(|| rest.find(BLANK).unwrap_or(rest.len()), |a| rest.len() - a.len());
            self.push(&rest[..end]);
            rest = rest[end..].trim_start_matches(BLANK);
        }
    }

    fn push(&mut self, field: &str) {
        if !self.bounds.is_empty() {
            self.tidied.push('\t');
        }
        let (start, field) = (self.tidied.len(), field.trim());
        if after_quoted(field) == Some("") {
            self.unquoted = true;
            self.tidied += field[1..field.len() - 1].replace("\"\"", "\"").trim();
        } else {
            self.tidied += field;
        }
        self.bounds.push(start..self.tidied.len());
    }
}

/// What follows the quoted text that `text` starts with. Two quotes stand for one.
fn after_quoted(text: &str) -> Option<&str> {
    let mut rest = text.strip_prefix('"')?;
    loop {
        rest = rest.split_once('"')?.1;
        match rest.strip_prefix('"') {
            Some(more) => rest = more,
            None => return Some(rest),
        }
    }
}

/// Whether a line is neither blank nor a remark.
pub fn holds_data(line: &str, separator: u8) -> bool {
    let text = line.trim();
    let bare = text.strip_prefix('"').unwrap_or(text);
    // A chromosome may be called "track", but then a number follows.
    let setting = ["track", "browser"].iter().filter_map(|word| bare.strip_prefix(word)).any(|r| {
        r.is_empty()
            || r.starts_with(char::is_whitespace)
                && !r.trim_start().starts_with(|c: char| c.is_ascii_digit())
    });
    let hint = line.trim_start().strip_prefix("sep=").is_some_and(|r| r.trim().len() <= 1);
    let blank = text.chars().all(|c| c.is_whitespace() || c == '"' || c == char::from(separator));
    !(bare.starts_with('#') || text.starts_with("```") || setting || hint || blank)
}

/// The fields of one line of a file's head, by the rules of its body.
pub fn split_line(line: &str, separator: u8) -> Vec<String> {
    let mut splitter = Splitter::default();
    splitter.tidy(line, separator & 0x7f, None);
    splitter.bounds.iter().map(|bounds| splitter.tidied[bounds.clone()].to_owned()).collect()
}
