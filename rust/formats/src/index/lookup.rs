//! From regions to the stretches of a file that may hold them, by its `.tbi` or `.csi`.
//!
//! The index is walked in place. Building all of it in memory, as noodles does, takes longer than
//! reading a megabase, and allocates by counts that the file may have wrong.

use std::io::{SeekFrom, Write};
use std::ops::Range;
use std::sync::{Mutex, PoisonError};

use allen_threads::side_by_side;

use crate::bgzf::{self, Inflater, append};
use crate::error::{Error, Result};
use crate::input::{Input, Load, Source, Stretch};
use crate::layout::Dialect;
use crate::regions::Regions;
use crate::search::parts;

const INDEX_LIMIT: usize = 1 << 30;
const PART_BYTES: usize = 1 << 19;
const ROUND_PARTS: usize = 16;
const VCF_PRESET: u32 = 2;

pub struct Found {
    /// In order, and apart.
    pub stretches: Vec<Stretch>,
    pub chroms: Vec<String>,
}

/// A fault says why the index cannot be that of `data`. With `from_start`, records that begin
/// before a region are kept too, in case they reach further than the index knows.
pub fn lookup(
    index: Box<dyn Source>,
    data: &mut dyn Source,
    dialect: Dialect,
    regions: &Regions,
    from_start: bool,
    threads: usize,
) -> Result<Found> {
    let bytes = inflated(index, threads)?;
    let mut index = Bytes(&bytes);
    let (bins, names) = header(&mut index, dialect)?;
    let mut data = Data { source: data, inflater: Inflater::default() };
    let (mut stretches, mut last) = (Vec::new(), 0);
    for name in &names {
        let mut spans = regions.on(name).to_vec();
        if from_start {
            spans = Vec::from_iter(spans.last().map(|span| 0..span.end));
        }
        let (found, end) = bins.chromosome(&mut index, &spans)?;
        if let Some(first) = found.iter().map(|stretch| stretch.start).min() {
            data.check_record(first, name, dialect)?;
        }
        stretches.extend(found);
        last = last.max(end);
    }
    data.check_end(last, dialect)?;
    stretches.sort_by_key(|stretch| stretch.start);
    // Stretches that share a block become one, so that no block is inflated twice.
    stretches.dedup_by(|next, kept| {
        let joins = next.start >> 16 <= kept.end >> 16;
        kept.end = if joins { kept.end.max(next.end) } else { kept.end };
        joins
    });
    let chroms = names.iter().map(|name| String::from_utf8_lossy(name).into()).collect();
    Ok(Found { stretches, chroms })
}

fn damaged() -> Error {
    Error::new("it is damaged")
}

/// Inflating is most of a look-up's time, so all threads take part.
fn inflated(index: Box<dyn Source>, threads: usize) -> Result<Vec<u8>> {
    let (mut input, mut bytes) = (Input::new(index, None)?, Vec::new());
    while !input.is_done() {
        match inflate_round(&mut input, &mut bytes, threads) {
            Ok(()) if bytes.len() <= INDEX_LIMIT => {}
            Err(Error::Io(error)) => return Err(error.into()),
            _ => return Err(damaged()),
        }
    }
    Ok(bytes)
}

/// Each part goes straight to its place. A round is bounded, as its length is yet unchecked.
fn inflate_round(input: &mut Input, bytes: &mut Vec<u8>, threads: usize) -> Result<()> {
    let mut loads = Vec::new();
    while !input.is_done() && loads.len() < ROUND_PARTS {
        let mut load = Load::default();
        input.fill(&mut load, PART_BYTES)?;
        loads.push(load);
    }
    let (done, helpers) = (bytes.len(), threads.clamp(1, loads.len()));
    bytes.resize(done + loads.iter().map(Load::text_len).sum::<usize>(), 0);
    let mut rest = &mut bytes[done..];
    let parts =
        loads.into_iter().map_while(|load| Some((rest.split_off_mut(..load.text_len())?, load)));
    let queue = Mutex::new(parts);
    let next = || queue.lock().unwrap_or_else(PoisonError::into_inner).next();
    let unpacked = side_by_side(0..helpers, |_| {
        std::iter::from_fn(next).try_for_each(|(mut place, mut load)| {
            load.unpack(|piece| place.write_all(piece).map_err(|_| damaged()))
        })
    });
    unpacked.into_iter().collect()
}

struct Bytes<'a>(&'a [u8]);

impl<'a> Bytes<'a> {
    fn take(&mut self, len: usize) -> Result<&'a [u8]> {
        self.0.split_off(..len).ok_or_else(damaged)
    }

    fn u32(&mut self) -> Result<u32> {
        Ok(u32::from_le_bytes(*self.take(4)?.first_chunk().ok_or_else(damaged)?))
    }

    fn u64(&mut self) -> Result<u64> {
        Ok(u64::from_le_bytes(*self.take(8)?.first_chunk().ok_or_else(damaged)?))
    }

    /// A count, and that many items of `size` bytes.
    fn items(&mut self, size: usize) -> Result<Bytes<'a>> {
        let count = self.u32()? as usize;
        self.take(count.saturating_mul(size)).map(Bytes)
    }
}

/// The scheme of an index's bins: each level has eight times those of the one above.
struct Bins {
    csi: bool,
    /// The smallest bins hold two to this power of positions.
    shift: u32,
    depth: u32,
}

fn header<'a>(index: &mut Bytes<'a>, dialect: Dialect) -> Result<(Bins, Vec<&'a [u8]>)> {
    let (bins, names, count) = match index.take(4)? {
        b"TBI\x01" => {
            let count = index.u32()?;
            (Bins { csi: false, shift: 14, depth: 5 }, names(index, dialect)?, count)
        }
        b"CSI\x01" => {
            let bins = Bins { csi: true, shift: index.u32()?, depth: index.u32()? };
            (bins, names(&mut index.items(1)?, dialect)?, index.u32()?)
        }
        _ => return Err(Error::new("it is not a tabix or CSI index")),
    };
    match names.len() == count as usize && bins.shift <= 32 && bins.depth <= 10 {
        true => Ok((bins, names)),
        false => Err(damaged()),
    }
}

fn names<'a>(index: &mut Bytes<'a>, dialect: Dialect) -> Result<Vec<&'a [u8]>> {
    let preset = index.u32()? & 0xffff;
    let fields = [index.u32()?, index.u32()?, index.u32()?].map(|at| (at as usize).wrapping_sub(1));
    let fits = match dialect {
        Dialect::Vcf => preset == VCF_PRESET,
        _ => preset == 0 && fields == dialect.span_fields(),
    };
    if !fits {
        return Err(Error::new("it was made for other columns"));
    }
    index.take(8)?;
    Ok(parts(0, index.items(1)?.0).filter(|name| !name.is_empty()).collect())
}

impl Bins {
    /// The positions of a bin.
    fn span(&self, bin: u32) -> Range<i64> {
        let (mut place, mut level) = (i64::from(bin), 0);
        while place >= 1 << (3 * level) {
            place -= 1 << (3 * level);
            level += 1;
        }
        let shift = self.shift + 3 * (self.depth - level);
        place << shift..(place + 1) << shift
    }

    /// Reads one chromosome's part: the stretches for `spans`, and where its last record ends.
    fn chromosome(
        &self,
        index: &mut Bytes<'_>,
        spans: &[Range<i64>],
    ) -> Result<(Vec<Stretch>, u64)> {
        // A base to spare, since an index may count from 0 or from 1.
        let start_of = |span: &Range<i64>| span.start.saturating_sub(2).max(0);
        let (mut found, mut last) = (Vec::new(), 0);
        // For each span, an offset before which no record reaches it.
        let mut least = vec![0; spans.len()];
        for _ in 0..index.u32()? {
            let bin = index.u32()?;
            let first_offset = if self.csi { index.u64()? } else { 0 };
            let mut chunks = index.items(16)?;
            if u64::from(bin) >= (1 << (3 * self.depth + 3)) / 7 {
                continue; // It holds statistics.
            }
            if spans.is_empty() {
                last = last.max(chunks.0.last_chunk().map_or(0, |end| u64::from_le_bytes(*end)));
                continue;
            }
            let bin = self.span(bin);
            let first = spans.partition_point(|span| span.end < bin.start);
            let touched = spans.get(first).is_some_and(|span| start_of(span) < bin.end);
            if self.csi && touched {
                let within = (first..spans.len()).take_while(|&at| start_of(&spans[at]) < bin.end);
                for at in within.filter(|&at| start_of(&spans[at]) >= bin.start) {
                    least[at] = least[at].max(first_offset);
                }
            }
            while !chunks.0.is_empty() {
                let stretch = chunks.u64()?..chunks.u64()?;
                last = last.max(stretch.end);
                found.extend(touched.then_some((first, stretch)));
            }
        }
        if !self.csi {
            let windows = index.items(8)?.0;
            for (span, least) in spans.iter().zip(&mut least) {
                let window = windows.get((start_of(span) >> self.shift) as usize * 8..);
                *least = window.and_then(|bytes| Bytes(bytes).u64().ok()).unwrap_or(0);
            }
        }
        let reaching = found.into_iter().filter(|(first, stretch)| stretch.end > least[*first]);
        Ok((reaching.map(|(_, stretch)| stretch).collect(), last))
    }
}

struct Data<'a> {
    source: &'a mut dyn Source,
    inflater: Inflater,
}

impl Data<'_> {
    /// Two blocks' worth of text from a virtual offset, or all that is left.
    fn text(&mut self, offset: u64) -> Result<Vec<u8>> {
        let stale = || Error::new("its offsets are not those of the file");
        self.source.seek(SeekFrom::Start(offset >> 16))?;
        let mut bytes = Vec::new();
        append(&mut self.source, 3 * bgzf::LARGEST_BLOCK, &mut bytes)?;
        let (mut rest, mut text) = (bytes.as_slice(), Vec::new());
        let skip = (offset & 0xffff) as usize;
        while text.len() <= skip + bgzf::LARGEST_BLOCK {
            let Some(block) = bgzf::block_len(rest).and_then(|len| rest.split_off(..len)) else {
                break;
            };
            text.extend_from_slice(self.inflater.inflate(block).map_err(|_| stale())?);
        }
        let begun = rest.len() < bytes.len();
        text.get(skip..).filter(|_| begun).map(Vec::from).ok_or_else(stale)
    }

    fn check_record(&mut self, offset: u64, chrom: &[u8], dialect: Dialect) -> Result<()> {
        let text = self.text(offset)?;
        let line = parts(b'\n', &text).find(|line| !line.starts_with(b"#")).unwrap_or_default();
        match parts(b'\t', line).nth(dialect.span_fields()[0]) == Some(chrom) {
            true => Ok(()),
            false => Err(Error::new("its offsets are not those of the file")),
        }
    }

    /// No record may follow the last one that the index knows.
    fn check_end(&mut self, offset: u64, dialect: Dialect) -> Result<()> {
        let text = self.text(offset)?;
        let sequences = |line: &&[u8]| dialect == Dialect::Gff && line.starts_with(b"##FASTA");
        let mut lines = parts(b'\n', &text).take_while(|line| !sequences(line));
        match lines.all(|line| line.starts_with(b"#") || line.trim_ascii().is_empty()) {
            true => Ok(()),
            false => Err(Error::new("the file has records that it does not know")),
        }
    }
}
