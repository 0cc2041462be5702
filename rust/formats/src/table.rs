//! The rows of one load: from each line to its span, and to a value in each column.

use std::ops::Range;
use std::sync::Arc;

use arrow_array::RecordBatch;
use arrow_schema::{Field, Schema};
use foldhash::{HashMap, HashSet};

pub use crate::column::Size;
use crate::column::{Column, unescaped};
use crate::error::{Error, Result, shown};
use crate::fields::{Record, Splitter};
use crate::keys::Keys;
use crate::layout::{Dialect, Layout, Origin};
use crate::marks::{Marks, Places};
use crate::numbers::{self, Comma, beyond_types};
use crate::regions::touches;
use crate::search::{parts, same};
use crate::vcf;

/// What a scan came by, besides its rows.
#[derive(Default)]
pub struct Seen {
    /// With `census`: the keys that no column reads, each with its place in the order of
    /// appearance and whether it ever had a value.
    pub keys: HashMap<Vec<u8>, (usize, bool)>,
    /// With `regions`.
    pub chroms: HashSet<Vec<u8>>,
}

impl Seen {
    pub(crate) fn note(&mut self, key: &[u8], valued: bool) {
        match self.keys.get_mut(key) {
            Some((_, ever)) => *ever |= valued,
            None => _ = self.keys.insert(key.into(), (self.keys.len(), valued)),
        }
    }

    pub fn ordered_keys(&self) -> Vec<(&[u8], bool)> {
        let mut keys: Vec<_> = self.keys.iter().collect();
        keys.sort_by_key(|(_, (place, _))| *place);
        keys.into_iter().map(|(key, (_, valued))| (key.as_slice(), *valued)).collect()
    }

    pub(crate) fn absorb(&mut self, later: Seen) {
        later.ordered_keys().into_iter().for_each(|(key, valued)| self.note(key, valued));
        self.chroms.extend(later.chroms);
    }
}

/// The FASTA section that may end a GFF file. A load cannot know whether it starts inside it.
#[derive(Default)]
pub struct Sequences {
    pub begun: bool,
    /// The first line that is a fault, unless the section began in an earlier load.
    pub stray: Option<(u64, Error)>,
    /// The first line that is a fault if it did.
    pub first_feature: Option<u64>,
}

impl Sequences {
    pub fn late_feature() -> Error {
        Error::new("a feature follows the FASTA section; move the sequences to the end")
    }
}

pub struct Table<'a> {
    pub layout: &'a Layout,
    /// The lines that have been read without a fault.
    pub lines: u64,
    pub seen: Seen,
    pub sequences: Sequences,
    /// Working memory for `lines::parse`.
    pub marks: Marks,
    skip: u64,
    needed: usize,
    splitter: Splitter,
    pub rows: Rows<'a>,
}

pub struct Rows<'a> {
    pub count: usize,
    /// Of the last record.
    pub chrom: Vec<u8>,
    pub span: Range<i64>,
    regions: &'a [Range<i64>],
    comma: Comma,
    keys: Keys<'a>,
    columns: Vec<Column<'a>>,
}

impl<'a> Table<'a> {
    pub fn new(layout: &'a Layout, skip: u64, sizes: &[Size]) -> Self {
        let comma = match layout.separator {
            _ if layout.decimal_comma => Comma::Decimal,
            b';' => Comma::Doubtful,
            _ => Comma::Thousands,
        };
        let columns = (layout.columns.iter().enumerate())
            .map(|(at, spec)| {
                let info = layout.dialect == Dialect::Vcf && matches!(spec.origin, Origin::Key(_));
                let size = sizes.get(at).copied().unwrap_or_default();
                Column::new(spec, if info { Comma::Separator } else { comma }, size)
            })
            .collect();
        let keys = Keys::new(layout);
        Table {
            layout,
            lines: 0,
            seen: Seen::default(),
            sequences: Sequences::default(),
            marks: Marks::default(),
            skip,
            needed: layout.needed(),
            splitter: Splitter::default(),
            rows: Rows { count: 0, chrom: vec![], span: 0..0, regions: &[], comma, keys, columns },
        }
    }

    pub fn sizes(&self) -> Vec<Size> {
        self.rows.columns.iter().map(Column::size).collect()
    }

    /// `line` is UTF-8, without its end.
    pub fn line(&mut self, line: &[u8], tabs: &Places<'_>) -> Result<()> {
        let gff = self.layout.dialect == Dialect::Gff;
        // A load that starts among the sequences knows them by their letters.
        let sequences = self.sequences.begun || self.sequences.stray.is_some();
        if gff && (line.starts_with(b">") || line.starts_with(b"##FASTA")) {
            self.sequences.begun |= self.lines >= self.skip;
        } else if self.lines >= self.skip && !(sequences && is_sequence(line)) {
            match self.splitter.split(line, tabs, self.layout, self.needed).transpose() {
                None => {}
                Some(Err(_)) if self.sequences.begun && !has_span(line) => {}
                Some(Err(fault)) if gff && !has_span(line) => {
                    self.sequences.stray.get_or_insert((self.lines, fault));
                }
                Some(_) if self.sequences.begun => return Err(Sequences::late_feature()),
                Some(record) => {
                    self.sequences.first_feature.get_or_insert(self.lines);
                    self.rows.add(&record?, self.layout, self.lines, &mut self.seen)?;
                }
            }
        }
        self.lines += 1;
        Ok(())
    }

    /// `None` without rows or columns. The columns are named by their places.
    pub fn finish(self, first_line: u64) -> Result<Option<RecordBatch>> {
        if self.rows.count == 0 || self.rows.columns.is_empty() {
            return Ok(None);
        }
        let arrays: Vec<_> = self.rows.columns.into_iter().map(|c| c.finish(first_line)).collect();
        let fields = (arrays.iter().enumerate())
            .map(|(at, array)| Field::new(at.to_string(), array.data_type().clone(), true));
        let batch = RecordBatch::try_new(Arc::new(Schema::new(Vec::from_iter(fields))), arrays);
        batch.map(Some).map_err(|error| Error::new(error.to_string()))
    }
}

fn is_sequence(line: &[u8]) -> bool {
    line.iter().all(u8::is_ascii_alphabetic)
}

fn has_span(line: &[u8]) -> bool {
    parts(b'\t', line).skip(3).take(2).filter_map(numbers::digits).count() == 2
}

impl<'a> Rows<'a> {
    #[inline]
    fn add(
        &mut self,
        record: &Record<'_>,
        layout: &'a Layout,
        line: u64,
        seen: &mut Seen,
    ) -> Result<()> {
        let chrom = record.field(layout.dialect.span_fields()[0]);
        if !same(chrom, &self.chrom) || chrom.is_empty() {
            self.enter(chrom, layout, seen)?;
        }
        self.span = span(record, layout.dialect, self.comma)?;
        if layout.regions.is_some() && !touches(self.regions, self.span.start, self.span.end) {
            return Ok(());
        }
        self.keys.find(record, layout, seen);
        if !layout.split_alleles {
            return self.push(record, layout, line, record.field(vcf::ALT), (0, 1));
        }
        let alleles = parts(b',', record.field(vcf::ALT));
        let count = parts(b',', record.field(vcf::ALT)).count();
        if count > ALLELE_LIMIT {
            let cause = format!("ALT has {count} alleles, and the limit is {ALLELE_LIMIT}");
            return Err(Error::new(cause));
        }
        for (at, allele) in alleles.enumerate() {
            if count > 1 {
                self.span.end = vcf::end(record, self.span.start + 1, Some(at))?;
            }
            self.push(record, layout, line, allele, (at, count))?;
        }
        Ok(())
    }

    fn enter(&mut self, chrom: &[u8], layout: &'a Layout, seen: &mut Seen) -> Result<()> {
        if chrom.is_empty() {
            return Err(Error::new("chrom is missing"));
        }
        let word = chrom.strip_suffix(b":").unwrap_or(chrom);
        // In an unsorted file nearly every row comes here, and the first letter clears most.
        let suspect = matches!(chrom[0].to_ascii_lowercase(), b't' | b's' | b'g');
        if suspect && TOTALS.iter().any(|total| word.eq_ignore_ascii_case(total.as_bytes())) {
            let cause = format!("{} is not a chromosome; delete the row", shown(chrom));
            return Err(Error::new(cause));
        }
        chrom.clone_into(&mut self.chrom);
        if let Some(regions) = &layout.regions {
            self.regions = regions.on(chrom);
            if self.regions.is_empty() && layout.dialect == Dialect::Gff {
                self.regions = regions.on(&unescaped(chrom));
            }
            if !seen.chroms.contains(chrom) {
                seen.chroms.insert(chrom.into());
            }
        }
        Ok(())
    }

    /// One row. `allele` is the place of `alt` in ALT, and the number of alleles.
    #[inline]
    fn push(
        &mut self,
        record: &Record<'_>,
        layout: &Layout,
        line: u64,
        alt: &[u8],
        allele: (usize, usize),
    ) -> Result<()> {
        for (place, column) in self.columns.iter_mut().enumerate() {
            let spec = column.spec;
            let present = |text: &&[u8]| !(text.is_empty() || spec.dotted && *text == b".");
            // Nearly every column is of these kinds, and a branch is cheaper than a jump by table.
            if let Some(at) = column.field {
                column.push(Some(record.field(at)).filter(present))?;
            } else if let Some(is_end) = column.is_end {
                column.push_integer(if is_end { self.span.end } else { self.span.start });
            } else if let Origin::Key(key) = &spec.origin {
                self.keys.push(place, key, record, column, allele)?;
            } else if let Origin::Line = spec.origin {
                column.push_integer(line as i64);
            } else if let Origin::Alt = spec.origin {
                push_alt(column, alt)?;
            } else {
                push_raw(column, record, layout.dialect, &self.span)?;
            }
        }
        self.count += 1;
        Ok(())
    }
}

// Inlined, these two are partly worked out ahead of the loop over the columns, for every row.
#[inline(never)]
fn push_alt(column: &mut Column<'_>, alt: &[u8]) -> Result<()> {
    column.push(Some(if alt.is_empty() { b"." } else { alt }))
}

#[inline(never)]
fn push_raw(
    column: &mut Column<'_>,
    record: &Record<'_>,
    dialect: Dialect,
    span: &Range<i64>,
) -> Result<()> {
    column.push(Some(with_plain_positions(record, dialect, span).as_deref().unwrap_or(record.raw)))
}

const TOTALS: [&str; 6] = ["total", "totals", "sum", "grand total", "grand totals", "grand sum"];
/// What BCF can hold.
const ALLELE_LIMIT: usize = 65_535;

#[inline(always)]
fn span(record: &Record<'_>, dialect: Dialect, comma: Comma) -> Result<Range<i64>> {
    let [_, start, end] = dialect.span_fields();
    if dialect == Dialect::Vcf {
        return match position(record.field(start), comma, "pos")? {
            _ if record.field(end).is_empty() => Err(Error::new("ref is missing")),
            pos if pos < 0 => Err(Error::new(format!("POS is {pos}, but cannot be negative"))),
            pos => Ok(pos - 1..vcf::end(record, pos, None)?),
        };
    }
    let (start, end) = (
        position(record.field(start), comma, "start")?,
        position(record.field(end), comma, "end")?,
    );
    let (name, first) = if dialect == Dialect::Gff { ("GFF and GTF", 1) } else { ("BED", 0) };
    if start < first {
        return Err(Error::new(format!("start is {start}, but {name} positions begin at {first}")));
    }
    if start - first > end {
        return Err(Error::new(format!("start ({start}) is greater than end ({end})")));
    }
    Ok(start - first..end)
}

#[inline(always)]
fn position(text: &[u8], comma: Comma, name: &str) -> Result<i64> {
    let value = numbers::integer(text, comma, name).map_err(beyond_types)?;
    value.ok_or_else(|| Error::new(format!("{name} is missing")))
}

/// The line with `100000` for a position such as `1e+05`, which other tools would take for 1.
fn with_plain_positions(
    record: &Record<'_>,
    dialect: Dialect,
    span: &Range<i64>,
) -> Option<Vec<u8>> {
    let positions = match dialect {
        Dialect::Vcf => [(1, span.start + 1); 2],
        Dialect::Gff => [(3, span.start + 1), (4, span.end)],
        Dialect::Bed([_, start, end]) => [(start, span.start), (end, span.end)],
    };
    if positions.iter().all(|&(at, _)| numbers::digits(record.field(at)).is_some()) {
        return None;
    }
    let fields = parts(b'\t', record.raw).enumerate().map(|(at, field)| {
        let position = positions.iter().find(|(place, _)| *place == at);
        position.map_or_else(|| field.to_vec(), |(_, value)| value.to_string().into_bytes())
    });
    Some(Vec::from_iter(fields).join(&b'\t'))
}
