//! The values of the wanted keys, found in one pass over INFO or the attributes.

use std::ops::Range;

use foldhash::HashMap;
use memchr::memmem::Finder;

use crate::attributes::Attributes;
use crate::column::{Column, unescaped};
use crate::error::{Error, Result, shown};
use crate::fields::Record;
use crate::layout::{Dialect, Kind, Layout, Origin};
use crate::numbers::misfit;
use crate::search::{has, parts, same, until};
use crate::table::Seen;
use crate::vcf;

pub struct Keys<'a> {
    dialect: Dialect,
    /// Each key's column.
    places: HashMap<&'a [u8], usize>,
    /// A bit for the length of each key, which rules most others out.
    lengths: u64,
    /// By column, and last for the start of INFO: the wanted key that came next the last time.
    successors: Vec<(&'a [u8], usize)>,
    /// If the keys are few, and no census is taken: a search for each, and its column.
    finders: Vec<(Finder<'a>, usize)>,
    /// By column: where a value lies in INFO.
    found: Vec<Option<Range<usize>>>,
    /// By column: an attribute's values, joined with commas, and whether there are any.
    joined: Vec<(Vec<u8>, bool)>,
    /// The leading attributes that gave all of `joined`. A gene's lines mostly share them.
    opening: Vec<u8>,
}

/// Up to this many keys are searched for by name. Attributes are short, and soon read whole.
const FEW_INFO_KEYS: usize = 12;
const FEW_ATTRIBUTES: usize = 4;

fn length_bit(key: &[u8]) -> u64 {
    1 << (key.len() % 64)
}

impl<'a> Keys<'a> {
    pub fn new(layout: &'a Layout) -> Self {
        let places: HashMap<_, _> = (layout.columns.iter().enumerate())
            .filter_map(|(place, column)| match &column.origin {
                Origin::Key(key) => Some((key.as_bytes(), place)),
                _ => None,
            })
            .collect();
        let count = if places.is_empty() { 0 } else { layout.columns.len() };
        // No entry has a key with a separator in it, though a search could find such a text.
        let is_word = |key: &[u8]| {
            !key.is_empty()
                && key.iter().all(|byte| byte.is_ascii_graphic() && !b";=".contains(byte))
        };
        let few = if layout.dialect == Dialect::Gff { FEW_ATTRIBUTES } else { FEW_INFO_KEYS };
        let are_few =
            places.len() <= few && !layout.census && places.keys().all(|key| is_word(key));
        let searched = places.iter().filter(|_| are_few);
        Keys {
            dialect: layout.dialect,
            lengths: places.keys().fold(0, |bits, key| bits | length_bit(key)),
            // No key equals this.
            successors: vec![(b";", 0); count + 1],
            finders: searched.map(|(&key, &place)| (Finder::new(key), place)).collect(),
            places,
            opening: Vec::new(),
            found: vec![None; count],
            joined: vec![
                Default::default();
                if layout.dialect == Dialect::Gff { count } else { 0 }
            ],
        }
    }

    /// The layout's own copy of a wanted key, and its column.
    #[inline(always)]
    fn wanted(&self, key: &[u8]) -> Option<(&'a [u8], usize)> {
        if self.lengths & length_bit(key) == 0 {
            return None;
        }
        self.places.get_key_value(key).map(|(&known, &place)| (known, place))
    }

    /// Lines mostly list their keys in one order, and a comparison is cheaper than a look-up.
    #[inline(always)]
    fn place_after(&mut self, previous: usize, key: &[u8]) -> Option<usize> {
        let (expected, place) = self.successors[previous];
        if same(key, expected) {
            return Some(place);
        }
        let (known, place) = self.wanted(key)?;
        self.successors[previous] = (known, place);
        Some(place)
    }

    #[inline]
    pub fn find(&mut self, record: &Record<'_>, layout: &Layout, seen: &mut Seen) {
        match self.dialect {
            _ if self.places.is_empty() && !layout.census => {}
            Dialect::Vcf if !self.finders.is_empty() => {
                self.search_info(record.field(vcf::INFO), layout)
            }
            Dialect::Vcf => self.find_info(record.field(vcf::INFO), layout, seen),
            Dialect::Gff => self.find_attributes(record.field(8), layout, seen),
            Dialect::Bed(_) => {}
        }
    }

    /// The same as `find_info`, without a look at the other keys.
    fn search_info(&mut self, info: &[u8], layout: &Layout) {
        for (finder, place) in &self.finders {
            self.found[*place] = finder.find_iter(info).find_map(|start| {
                let end = start + finder.needle().len();
                if !matches!(info[..start].trim_ascii_end(), [] | [.., b';']) {
                    return None;
                }
                match info.get(end) {
                    Some(b'=') => Some(end + 1..end + until(b';', &info[end..])),
                    Some(b';') | None => {
                        (layout.columns[*place].kind == Kind::Flag).then_some(start..start)
                    }
                    _ => None,
                }
            });
        }
    }

    /// The first value of a key counts.
    fn find_info(&mut self, info: &[u8], layout: &Layout, seen: &mut Seen) {
        self.found.fill(None);
        let (mut missing, mut previous) = (self.places.len(), self.found.len());
        for (key, value) in vcf::entries(info) {
            let Some(place) = self.place_after(previous, key) else {
                if layout.census && !matches!(key, b"" | b".") {
                    seen.note(key, value.is_some());
                }
                continue;
            };
            previous = place;
            let value = value.or((layout.columns[place].kind == Kind::Flag).then_some(&key[..0]));
            if let (Some(value), None) = (value, &self.found[place]) {
                let start = value.as_ptr().addr() - info.as_ptr().addr();
                self.found[place] = Some(start..start + value.len());
                missing -= 1;
                if missing == 0 && !layout.census {
                    return;
                }
            }
        }
    }

    fn find_attributes(&mut self, text: &[u8], layout: &Layout, seen: &mut Seen) {
        if !self.opening.is_empty()
            && text.strip_prefix(&self.opening[..]).is_some_and(|rest| self.none_in(rest))
        {
            return;
        }
        self.opening.clear();
        self.joined.iter_mut().for_each(|(_, any)| *any = false);
        let (mut attributes, mut missing) = (Attributes::new(text), self.places.len());
        while let Some(attribute) = attributes.next() {
            let Some(value) = attribute.value else { continue };
            let Some((_, place)) = self.wanted(attribute.key) else {
                if layout.census && !attribute.key.is_empty() {
                    seen.note(attribute.key, true);
                }
                continue;
            };
            let (joined, any) = &mut self.joined[place];
            let again = std::mem::replace(any, true);
            if again {
                joined.push(b',')
            } else {
                joined.clear()
            }
            // The column decodes, so that `%2C` splits no list. In GTF "%" is only itself.
            match (layout.columns[place].escapes, attribute.escaped) {
                (true, false) if has(b'%', value) => {
                    joined.extend(Vec::from_iter(parts(b'%', value)).join(&b"%25"[..]));
                }
                (false, true) => joined.extend_from_slice(&unescaped(value)),
                _ => joined.extend_from_slice(value),
            }
            missing -= usize::from(!again);
            if missing == 0 && !self.finders.is_empty() && self.none_in(attributes.rest) {
                if attributes.rest.starts_with(b";") && !attributes.met_open_quote {
                    self.opening.extend_from_slice(&text[..=text.len() - attributes.rest.len()]);
                }
                return;
            }
        }
    }

    #[inline(always)]
    fn none_in(&self, text: &[u8]) -> bool {
        self.finders.iter().all(|(key, _)| key.find(text).is_none())
    }

    /// `allele` is the row's place in ALT, and the number of alleles there.
    #[inline(always)]
    pub fn push(
        &self,
        place: usize,
        key: &str,
        record: &Record<'_>,
        column: &mut Column<'_>,
        allele: (usize, usize),
    ) -> Result<()> {
        if self.dialect == Dialect::Gff {
            let (joined, any) = &self.joined[place];
            return column.push(any.then_some(joined));
        }
        let spec = column.spec;
        let mut text = self.found[place].clone().map(|range| &record.field(vcf::INFO)[range]);
        if spec.kind != Kind::Flag {
            text = text.filter(|text| !matches!(*text, b"" | b"."));
        }
        if let (Some(values), Some(before)) = (text, spec.per_allele) {
            text = own_value(key, values, before, allele, record.field(vcf::ALT))?;
        }
        column.push(text).map_err(|error| match text {
            Some(text) if !spec.list && has(b',', text) => {
                let mut fault = misfit(key, text, "but is declared to hold one value");
                fault.column = Some(spec.name.clone());
                fault.into()
            }
            _ => error,
        })
    }
}

fn own_value<'a>(
    key: &str,
    values: &'a [u8],
    before: usize,
    (at, alleles): (usize, usize),
    alt: &[u8],
) -> Result<Option<&'a [u8]>> {
    let values = values.strip_suffix(b",").unwrap_or(values);
    let (expected, found) = (before + alleles, parts(b',', values).count());
    let own = match found {
        _ if found == expected => parts(b',', values).nth(before + at),
        _ if alt == b"." => None,
        // Older files give one length for all alleles.
        1 if key == "SVLEN" => Some(values),
        _ => {
            return Err(Error::new(format!(
                "{key} is {}, but ALT calls for {expected} values; leave {key} out, or read the \
                 file without split_alleles",
                shown(values)
            )));
        }
    };
    Ok(own.filter(|own| !matches!(*own, b"" | b".")))
}
