//! A file as batches, a round of loads at a time.
//!
//! Each thread takes a load, inflates it block by block and parses its whole lines. The line
//! that two loads share is then added to the first one's table, so rows stay in order. No thread
//! outlives a round: memory is bounded, and the caller can stop, or fork, between any two.

use std::mem;
use std::sync::{Mutex, PoisonError};

use allen_threads::side_by_side;
use arrow_array::RecordBatch;

use crate::error::{Error, Result};
use crate::input::{Input, Load, Source, Stretch};
use crate::layout::Layout;
use crate::lines::Lines;
use crate::table::{Seen, Sequences, Size, Table};

const LOADS_A_THREAD: usize = 4;
const LEAST_SHARED_LOAD: usize = 1 << 18;
const LARGEST_LOAD: usize = 4 << 20;
const GROWTH: usize = 8;

/// How much text is parsed at a time.
#[derive(Clone, Copy)]
pub struct Pace {
    pub threads: usize,
    /// The first load, which is all that a look at the first rows costs.
    pub first_bytes: usize,
    /// The most in one round.
    pub round_bytes: usize,
}

pub struct Scan {
    layout: Layout,
    input: Input,
    pace: Pace,
    loads: Vec<Load>,
    load_bytes: usize,
    progress: Progress,
}

#[derive(Default)]
struct Progress {
    lines: u64,
    /// The lines above the first record that are still to come.
    skip: u64,
    /// The start of the line that the last round did not finish.
    carry: Vec<u8>,
    in_sequences: bool,
    /// The columns of a recent table, to size the next ones by.
    sizes: Vec<Size>,
    seen: Seen,
}

type Part<'a> = (Lines<'a>, Result<()>);

impl Scan {
    pub fn new(
        source: Box<dyn Source>,
        layout: Layout,
        stretches: Option<Vec<Stretch>>,
        pace: Pace,
    ) -> Result<Self> {
        layout.check()?;
        let from_start = stretches.as_ref().is_none_or(|s| s.first().is_some_and(|s| s.start == 0));
        let skip = if from_start { layout.skip_lines } else { 0 };
        Ok(Scan {
            input: Input::new(source, stretches).map_err(|error| error.at_line(1))?,
            layout,
            pace,
            loads: Vec::new(),
            load_bytes: pace.first_bytes.max(1),
            progress: Progress { skip, ..Progress::default() },
        })
    }

    /// The keys and chromosomes that have come by, if the layout asks for them.
    pub fn seen(&self) -> &Seen {
        &self.progress.seen
    }

    /// The next rows, which may be none; `None` at the end of the file.
    pub fn next_round(&mut self) -> Result<Option<Vec<RecordBatch>>> {
        if self.input.is_done() {
            return Ok(None);
        }
        let Pace { threads, round_bytes, .. } = self.pace;
        let most = threads.max(1) * LOADS_A_THREAD;
        let least = LEAST_SHARED_LOAD.min(round_bytes / LOADS_A_THREAD).max(1);
        let largest = (round_bytes / most).clamp(least, LARGEST_LOAD);
        let size = self.load_bytes.min(largest);
        self.load_bytes = size * GROWTH;
        // Only a load that knows its first line's number can skip the lines above the records.
        let opening = self.progress.lines == 0 || self.progress.skip > 0;
        let count = if opening { 1 } else { (round_bytes / size).clamp(1, most) };
        let threads = threads.clamp(1, count);
        if self.loads.len() < threads {
            self.loads.resize_with(threads, Load::default);
        }
        let round = Round {
            layout: &self.layout,
            skip: self.progress.skip,
            sizes: mem::take(&mut self.progress.sizes),
            queue: Mutex::new((&mut self.input, 0, mem::take(&mut self.progress.carry))),
            count,
            size,
        };
        let parts = round.run(&mut self.loads[..threads]);
        self.progress.stitch(parts, self.input.is_done()).map(Some)
    }
}

struct Round<'a, 'i> {
    layout: &'a Layout,
    skip: u64,
    sizes: Vec<Size>,
    /// The input, the number of loads taken, and the carry for the first.
    queue: Mutex<(&'i mut Input, usize, Vec<u8>)>,
    count: usize,
    size: usize,
}

impl<'a> Round<'a, '_> {
    fn run(self, loads: &mut [Load]) -> Vec<Part<'a>> {
        let mut parts: Vec<_> =
            side_by_side(loads, |load| self.work(load)).into_iter().flatten().collect();
        parts.sort_by_key(|(place, _)| *place);
        parts.into_iter().map(|(_, part)| part).collect()
    }

    fn work(&self, load: &mut Load) -> Vec<(usize, Part<'a>)> {
        let mut parts = Vec::new();
        loop {
            let mut queue = self.queue.lock().unwrap_or_else(PoisonError::into_inner);
            let (input, taken, carry) = &mut *queue;
            if *taken == self.count || input.is_done() {
                return parts;
            }
            let (place, pending) = (*taken, mem::take(carry));
            *taken += 1;
            let filled = input.fill(load, self.size);
            drop(queue);
            let table = Table::new(self.layout, self.skip, &self.sizes);
            let mut lines = Lines { table, pending, head: (place == 0).then(Vec::new) };
            let outcome = load.unpack(|text| lines.feed(text)).and(filled);
            parts.push((place, (lines, outcome)));
        }
    }
}

impl Progress {
    fn stitch(&mut self, parts: Vec<Part<'_>>, last: bool) -> Result<Vec<RecordBatch>> {
        let mut batches = Vec::new();
        let mut parts = parts.into_iter();
        let Some((mut open, mut outcome)) = parts.next() else { return Ok(batches) };
        self.sizes = open.table.sizes();
        for (mut next, next_outcome) in parts {
            let Some(head) = next.head.replace(Vec::new()) else {
                outcome = outcome.and_then(|()| open.feed(&next.pending)).and(next_outcome);
                continue;
            };
            outcome = outcome.and_then(|()| open.feed(&head)).and_then(|()| open.flush());
            batches.extend(self.settle(open.table, outcome)?);
            (open, outcome) = (next, next_outcome);
        }
        if last {
            outcome = outcome.and_then(|()| open.flush());
        }
        self.carry = open.pending;
        batches.extend(self.settle(open.table, outcome)?);
        Ok(batches)
    }

    /// Judges a table in the light of those before it.
    fn settle(&mut self, mut table: Table<'_>, outcome: Result<()>) -> Result<Option<RecordBatch>> {
        let Sequences { begun, stray, first_feature } = mem::take(&mut table.sequences);
        let fault = match self.in_sequences {
            true => first_feature.map(|line| (line, Sequences::late_feature())),
            false => stray,
        };
        let fault: Option<(u64, Error)> = fault.or(outcome.err().map(|e| (table.lines, e)));
        if let Some((line, error)) = fault {
            return Err(error.at_line(self.lines + line + 1));
        }
        let first_line = self.lines;
        self.lines += table.lines;
        self.skip = self.skip.saturating_sub(table.lines);
        self.in_sequences |= begun;
        self.seen.absorb(mem::take(&mut table.seen));
        table.finish(first_line)
    }
}
