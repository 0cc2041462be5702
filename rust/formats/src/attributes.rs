//! The ninth column of GFF3 (`key=value;`) and GTF (`key "value";`), in any mixture.

use crate::search::{cut, has, until};

pub struct Attribute<'a> {
    pub key: &'a [u8],
    /// Without its quotes. `None` for a word alone.
    pub value: Option<&'a [u8]>,
    /// Written as GFF3, where a percent sign begins an escape.
    pub escaped: bool,
    /// The attribute as it was written, without its semicolon.
    pub text: &'a [u8],
}

pub struct Attributes<'a> {
    /// Once the iterator has ended: the closing comment, if there is one.
    pub rest: &'a [u8],
    /// Whether a quote was not closed, so that later text could change how it is read.
    pub met_open_quote: bool,
    quoted: bool,
    assigned: bool,
}

impl<'a> Attributes<'a> {
    pub fn new(text: &'a [u8]) -> Self {
        let rest = if text == b"." { &[] } else { text };
        Attributes { rest, met_open_quote: false, quoted: false, assigned: false }
    }
}

impl<'a> Iterator for Attributes<'a> {
    type Item = Attribute<'a>;

    #[inline(always)]
    fn next(&mut self) -> Option<Attribute<'a>> {
        while let [b' ' | b';', rest @ ..] = self.rest {
            self.rest = rest;
        }
        let text = self.rest;
        let mut end = until(b';', text);
        let word = &text[..until(b' ', text).min(end)];
        // The usual GTF attribute, by a shorter way.
        if self.quoted
            && let [b' ', b'"', value @ .., b'"'] = &text[word.len()..end]
            && text[0] != b'#'
            && until(b'"', &text[word.len() + 2..]) == value.len()
        {
            self.rest = &text[end..];
            return Some(Attribute {
                key: word,
                value: Some(value),
                escaped: false,
                text: &text[..end],
            });
        }
        // GFF3 has no comments at the end of a line, so there a key may start with "#".
        if text.is_empty() || (text[0] == b'#' && !(self.assigned && has(b'=', word))) {
            return None;
        }
        let after = text[word.len()..].trim_ascii_start();
        let (mut key, mut value, mut escaped) = (word, None, false);
        let quotation = after.strip_prefix(b"\"").map(|inside| cut(b'"', inside));
        self.met_open_quote |= matches!(quotation, Some((_, None)));
        if let Some((inside, Some(beyond))) = quotation
            && (self.quoted || !has(b'=', word))
        {
            (self.quoted, value) = (true, Some(inside));
            let commented = beyond.trim_ascii_start().starts_with(b"#");
            end = text.len() - beyond.len() + if commented { 0 } else { until(b';', beyond) };
        } else if let (name, Some(assigned)) = cut(b'=', &text[..end])
            && (!self.quoted || name.trim_ascii_end().len() <= word.len())
        {
            (key, value) = (name.trim_ascii_end(), Some(assigned.trim_ascii()));
            (self.assigned, escaped) = (true, true);
        } else if word.len() < end {
            end = text[..end].windows(2).position(|pair| pair == b" #").unwrap_or(end);
            let bare = text[word.len()..end].trim_ascii();
            value = Some(bare.strip_prefix(b"\"").unwrap_or(bare));
        }
        self.rest = &text[end..];
        Some(Attribute { key, value, escaped, text: text[..end].trim_ascii_end() })
    }
}
