//! A file as a series of loads: what one thread takes at a time.
//!
//! Loads are cut without regard to lines. BGZF stays compressed in them, for the threads to
//! inflate; other gzip has to be inflated here, by one thread at a time.

use std::collections::VecDeque;
use std::io::{self, BufRead, BufReader, ErrorKind, Read, Seek, SeekFrom};
use std::mem;
use std::ops::Range;

use flate2::bufread::GzDecoder;

use crate::bgzf::{self, Inflater, append};
use crate::error::{Error, Result};
use crate::lines::first_line_end;

/// A source that is read whole is never asked to seek, unless it mixes BGZF with other gzip.
pub trait Source: Read + Seek + Send {}
impl<T: Read + Seek + Send> Source for T {}

/// Whole lines of a file, between byte offsets, or between virtual offsets in BGZF.
pub type Stretch = Range<u64>;

type Buffered = BufReader<Box<dyn Source>>;
const BUFFER: usize = 1 << 16;
const GZIP: [u8; 2] = [0x1f, 0x8b];

#[derive(Default)]
pub struct Load {
    bytes: Vec<u8>,
    /// Where each BGZF block is in `bytes`, and the wanted part of its text.
    blocks: Vec<(Range<usize>, Range<usize>)>,
    /// Where the bytes that are text already begin.
    plain_from: usize,
    inflater: Inflater,
}

impl Load {
    /// The length of its text if its blocks are wanted whole, and state their lengths truly.
    pub fn text_len(&self) -> usize {
        let stated =
            self.blocks.iter().map(|(block, _)| bgzf::text_len(&self.bytes[block.clone()]));
        let inflated: usize = stated.map(|len| len.min(bgzf::LARGEST_BLOCK)).sum();
        inflated + self.bytes.len() - self.plain_from
    }

    /// Gives the text to `take`, in pieces that fit the cache, until it fails.
    pub fn unpack(&mut self, mut take: impl FnMut(&[u8]) -> Result<()>) -> Result<()> {
        for (block, wanted) in &self.blocks {
            let text = self.inflater.inflate(&self.bytes[block.clone()])?;
            let wanted = text.get(wanted.start..wanted.end.min(text.len()));
            take(wanted.ok_or_else(|| bgzf::damaged("an offset lies outside its block"))?)?;
        }
        self.bytes[self.plain_from..].chunks(BUFFER).try_for_each(take)
    }
}

enum State {
    Plain(Buffered),
    Blocks(Buffered),
    Gzip(Box<GzDecoder<Buffered>>),
    Done,
}

pub struct Input {
    state: State,
    stretches: VecDeque<Stretch>,
    /// The offset in the file of the next byte, except in gzip.
    position: u64,
    /// The last block was empty, as the one that marks the end of the file is.
    may_end: bool,
}

impl Input {
    /// `stretches` are in order and apart. Without them, the whole file is read.
    pub fn new(source: Box<dyn Source>, stretches: Option<Vec<Stretch>>) -> Result<Self> {
        let mut reader = BufReader::with_capacity(BUFFER, source);
        let first = reader.fill_buf()?;
        let state = if bgzf::block_len(first).is_some() {
            State::Blocks(reader)
        } else if !first.starts_with(&GZIP) {
            State::Plain(reader)
        } else if stretches.is_none() {
            State::Gzip(Box::new(GzDecoder::new(reader)))
        } else {
            return Err(Error::new("gzip that is not BGZF can only be read whole"));
        };
        let stretches = stretches.map_or_else(|| VecDeque::from_iter(Some(0..u64::MAX)), Vec::into);
        Ok(Input { state, stretches, position: 0, may_end: false })
    }

    pub fn is_done(&self) -> bool {
        matches!(self.state, State::Done)
    }

    /// Loads about `size` bytes of text. After an error, what was loaded is still good.
    pub fn fill(&mut self, load: &mut Load, size: usize) -> Result<()> {
        load.bytes.clear();
        load.blocks.clear();
        load.plain_from = 0;
        let mut left = size;
        while left > 0 {
            let state = mem::replace(&mut self.state, State::Done);
            let Some(stretch) = self.stretches.front().cloned() else { break };
            self.state = match state {
                State::Plain(reader) => self.plain(reader, stretch, load, &mut left)?,
                State::Blocks(reader) => self.block(reader, stretch, load, &mut left)?,
                State::Gzip(decoder) => gzip(decoder, load, &mut left)?,
                State::Done => break,
            };
        }
        Ok(())
    }

    fn go_to(&mut self, reader: &mut Buffered, offset: u64) -> io::Result<()> {
        if offset != self.position {
            reader.seek_relative(offset.wrapping_sub(self.position) as i64)?;
            self.position = offset;
        }
        Ok(())
    }

    fn plain(
        &mut self,
        mut reader: Buffered,
        stretch: Stretch,
        load: &mut Load,
        left: &mut usize,
    ) -> Result<State> {
        self.go_to(&mut reader, stretch.start)?;
        let wanted = stretch.end.saturating_sub(stretch.start).min(*left as u64) as usize;
        let found = append(&mut reader, wanted, &mut load.bytes)?;
        *left -= found;
        self.position += found as u64;
        self.stretches[0].start = self.position;
        if self.position >= stretch.end {
            self.stretches.pop_front();
        }
        Ok(if found < wanted { State::Done } else { State::Plain(reader) })
    }

    fn block(
        &mut self,
        mut reader: Buffered,
        stretch: Stretch,
        load: &mut Load,
        left: &mut usize,
    ) -> Result<State> {
        if stretch.is_empty() {
            self.stretches.pop_front();
            return Ok(State::Blocks(reader));
        }
        let (offset, at) = (stretch.start >> 16, load.bytes.len());
        self.go_to(&mut reader, offset)?;
        // Until the block is whole, none of it is text.
        let found = next_block(&mut reader, &mut load.bytes);
        if !matches!(found, Ok(Next::Block)) {
            load.bytes.truncate(at);
        }
        match found? {
            Next::Block => {}
            Next::End if self.may_end && stretch.end == u64::MAX => return Ok(State::Done),
            Next::End => {
                return Err(Error::new(
                    "the BGZF file is cut short (it has no end-of-file block); copy it again, \
                     or recompress it if you know that it is whole",
                ));
            }
            Next::Gzip if stretch.end == u64::MAX => {
                reader.seek(SeekFrom::Start(offset))?;
                return Ok(State::Gzip(Box::new(GzDecoder::new(reader))));
            }
            Next::Gzip => return Err(Error::new("gzip that is not BGZF can only be read whole")),
        }
        load.plain_from = load.bytes.len();
        let text_len = bgzf::text_len(&load.bytes[at..]);
        self.position += (load.bytes.len() - at) as u64;
        self.may_end = text_len == 0;
        let to = if stretch.end >> 16 == offset { stretch.end & 0xffff } else { 1 << 16 };
        load.blocks.push((at..load.bytes.len(), (stretch.start & 0xffff) as usize..to as usize));
        // Empty blocks count too, so that a load is bounded whatever the file holds.
        *left = left.saturating_sub(text_len.max(load.bytes.len() - at));
        self.stretches[0].start = self.position << 16;
        Ok(State::Blocks(reader))
    }
}

enum Next {
    Block,
    Gzip,
    End,
}

fn next_block(reader: &mut impl Read, bytes: &mut Vec<u8>) -> Result<Next> {
    let at = bytes.len();
    let found = append(reader, bgzf::HEADER, bytes)?;
    match bgzf::block_len(&bytes[at..]) {
        Some(len) if append(reader, len - found, bytes)? == len - found => Ok(Next::Block),
        None if found == 0 => Ok(Next::End),
        None if found == bgzf::HEADER && bytes[at..].starts_with(&GZIP) => Ok(Next::Gzip),
        None if found == bgzf::HEADER => Err(bgzf::damaged("a block has no header")),
        _ => Err(bgzf::cut_short()),
    }
}

fn gzip(mut decoder: Box<GzDecoder<Buffered>>, load: &mut Load, left: &mut usize) -> Result<State> {
    let found =
        append(&mut decoder, *left, &mut load.bytes).map_err(|error| match error.kind() {
            ErrorKind::UnexpectedEof => bgzf::cut_short(),
            ErrorKind::InvalidInput | ErrorKind::InvalidData => bgzf::damaged(error),
            _ => error.into(),
        })?;
    *left -= found;
    if *left == 0 {
        return Ok(State::Gzip(decoder));
    }
    // Another member may follow, or the zeros that tapes and some archives pad with.
    let mut reader = decoder.into_inner();
    loop {
        match reader.fill_buf()?.first() {
            None => return Ok(State::Done),
            Some(0) => reader.consume(1),
            Some(_) => return Ok(State::Gzip(Box::new(GzDecoder::new(reader)))),
        }
    }
}

/// Offsets at which lines start, which cut a plain or BGZF file into about `count` stretches.
/// Other gzip has none.
pub fn cuts(source: &mut dyn Source, count: u64) -> Result<Vec<u64>> {
    let size = source.seek(SeekFrom::End(0))?;
    let places: Vec<_> = (1..count).map(|place| size / count * place).collect();
    let mut found: Vec<_> = line_starts(source, &places)?.into_iter().flatten().collect();
    found.dedup();
    Ok(found)
}

/// For each of some bytes of a file, the offset of a line that starts soon after it, if one does.
pub fn line_starts(source: &mut dyn Source, places: &[u64]) -> Result<Vec<Option<u64>>> {
    let mut window = |offset: u64, len: usize| -> Result<Vec<u8>> {
        let mut bytes = Vec::new();
        source.seek(SeekFrom::Start(offset))?;
        append(&mut &mut *source, len, &mut bytes)?;
        Ok(bytes)
    };
    let first = window(0, bgzf::HEADER)?;
    let blocks = bgzf::block_len(&first).is_some();
    if !blocks && first.starts_with(&GZIP) {
        return Ok(vec![None; places.len()]);
    }
    let mut after = |offset: u64, len: usize| -> Result<Option<u64>> {
        let bytes = window(offset, len)?;
        Ok(match blocks {
            true => line_start_in_blocks(&bytes).map(|at| (offset << 16) + at),
            false => first_line_end(&bytes).map(|at| offset + at as u64),
        })
    };
    let nearest = |&offset: &u64| match after(offset, 2 * bgzf::LARGEST_BLOCK)? {
        None => after(offset, 16 * bgzf::LARGEST_BLOCK),
        found => Ok(found),
    };
    places.iter().map(nearest).collect()
}

/// A block is known by its header and, since text may hold anything, its checksum.
fn line_start_in_blocks(bytes: &[u8]) -> Option<u64> {
    let mut inflater = Inflater::default();
    memchr::memmem::find_iter(bytes, &GZIP).find_map(|at| {
        let block = bytes[at..].get(..bgzf::block_len(&bytes[at..])?)?;
        let text = inflater.inflate(block).ok()?;
        let within = first_line_end(text).filter(|&end| end < text.len())?;
        Some(((at as u64) << 16) + within as u64)
    })
}
