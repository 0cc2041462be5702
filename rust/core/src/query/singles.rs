//! Searches scattered rows one by one.
//!
//! A block goes through short loops with one job each: find the buckets, list the vectors of
//! points to test, test them. The loops hardly branch and each prefetches for the next, so the
//! processor waits for many rows at once.

use std::array::from_fn;
use std::ops::Range;

use super::plan::Plan;
use super::probe::{Collector, SHORT, Search};
use super::rects::Rects;
use crate::Result;
use crate::fetch::prefetch;
use crate::geometry::{Coord, Point, Rect};
use crate::index::{Key, Lead, Spans, Stretch};
use crate::lanes::{LANES, Lanes};
use crate::source::{BLOCK, Block};

/// The vectors that are listed before they are tested.
const LISTED: usize = 960;
/// With room for one more search's, and for a look past the last.
const VECTORS: usize = LISTED + 2 * SHORT;
const PIECE: usize = 64;
/// How many vectors ahead points are prefetched.
const LOOKAHEAD: usize = 32;

/// One rectangle of one row: [`BLOCK`] times its term, plus its slot.
type Job = u16;

/// Up to [`LANES`] points to test, packed so that four are listed with one store. From the low
/// bits up: the first position (32), the points left in the span (16), and the job.
type Vector = u64;

pub(super) struct Singles<'a, C> {
    plan: &'a Plan<'a, C>,
    /// These four are indexed by job.
    rects: Vec<Rect<C>>,
    keys: Vec<u32>,
    reaches: Vec<[C; 2]>,
    reaches_back: Vec<bool>,
    /// The rectangles that exist, in the order of their slots.
    jobs: Vec<Job>,
    /// For each of them whose key is large, where its spans will be found.
    leads: Vec<Option<Lead<'a>>>,
    vectors: Box<[Vector; VECTORS]>,
}

impl<'a, C: Coord> Singles<'a, C> {
    pub fn new(plan: &'a Plan<'a, C>) -> Self {
        let most = BLOCK * plan.terms.len();
        Singles {
            plan,
            rects: vec![Rect::default(); most],
            keys: vec![0; most],
            reaches: vec![[C::default(); 2]; most],
            reaches_back: vec![false; most],
            jobs: vec![0; most + 1],
            leads: vec![None; most],
            vectors: Box::new([0; VECTORS]),
        }
    }

    #[inline(always)]
    pub fn probe(
        &mut self,
        lanes: impl Lanes,
        block: &Block,
        terms: &[Rects<C>],
        slots: Range<usize>,
        collector: &mut impl Collector<C>,
    ) -> Result<()> {
        let forest = self.plan.forest;
        forest.prefetch_keys(&block.keys[slots.clone()]);
        let len = self.describe(block, terms, slots);
        self.lead(len);
        let short = self.plan.context.tuning.scan_limit.min(SHORT);
        let (mut next, mut listed) = (0, 0);
        while next < len {
            (next, listed) = self.list_plain(lanes, next..len, listed, short);
            let mut long = None;
            if next < len && listed < LISTED {
                let job = usize::from(self.jobs[next]);
                let Key::Large(key) = forest.key(self.keys[job]) else {
                    unreachable!("a small key is plain")
                };
                let known = self.leads[next].and_then(|lead| lead.spans(self.reaches_back[job]));
                let spans = known.unwrap_or_else(|| key.spans(&self.stretch(job)));
                next += 1;
                if spans.len() > short {
                    long = Some(Search { slot: job % BLOCK, key, rect: self.rects[job], spans });
                } else {
                    listed = list(lanes, &mut self.vectors, listed, job as Job, spans);
                    if next < len {
                        continue;
                    }
                }
            }
            if listed > 0 {
                self.test(lanes, std::mem::take(&mut listed), collector);
            }
            if let Some(search) = long {
                collector.long(block, &search)?;
                // Hits may be many, so they are handed on as soon as their row is complete.
                if next < len {
                    collector.reached(block, usize::from(self.jobs[next]) % BLOCK)?;
                }
            }
        }
        Ok(())
    }

    /// Notes what the later loops read of each rectangle, and returns the number of jobs.
    #[inline(always)]
    fn describe(&mut self, block: &Block, terms: &[Rects<C>], slots: Range<usize>) -> usize {
        let slots = slots.start..slots.end.min(BLOCK);
        let carries = self.plan.context.tuning.shortcuts;
        for (term, drawn) in terms.iter().enumerate() {
            let rects = &mut self.rects.as_chunks_mut::<BLOCK>().0[term];
            let keys = &mut self.keys.as_chunks_mut::<BLOCK>().0[term];
            let reaches = &mut self.reaches.as_chunks_mut::<BLOCK>().0[term];
            let reaches_back = &mut self.reaches_back.as_chunks_mut::<BLOCK>().0[term];
            describe(drawn, block, slots.clone(), carries, rects, keys, reaches, reaches_back);
        }
        let (jobs, mut len) = (&mut self.jobs[..], 0);
        if let [drawn] = terms
            && drawn.exists[slots.clone()].iter().fold(true, |all, &one| all & one)
        {
            len = slots.len();
            jobs[..len].iter_mut().zip(slots).for_each(|(job, slot)| *job = slot as Job);
            return len;
        }
        let mut add = |term: usize, drawn: &Rects<C>, slot: usize| {
            jobs[len] = (term * BLOCK + slot) as Job;
            len += usize::from(drawn.exists[slot]);
        };
        match terms {
            [drawn] => slots.for_each(|slot| add(0, drawn, slot)),
            _ => slots.for_each(|slot| {
                terms.iter().enumerate().for_each(|(term, drawn)| add(term, drawn, slot));
            }),
        }
        len
    }

    #[inline(always)]
    fn stretch(&self, job: usize) -> Stretch<C> {
        let [from, to] = self.reaches[job];
        Stretch { from, to, reaches_back: self.reaches_back[job] }
    }

    /// Finds and fetches the buckets of the first `len` jobs.
    #[inline(always)]
    fn lead(&mut self, len: usize) {
        let (forest, jobs, leads) = (self.plan.forest, &self.jobs[..len], &mut self.leads[..len]);
        let keys = &self.keys[..];
        let (reaches, all) = (&self.reaches[..keys.len()], forest.all_keys());
        for (&job, lead) in jobs.iter().zip(&mut *leads) {
            let (key, reach) = (keys[usize::from(job)], reaches[usize::from(job)]);
            *lead = all.large(key).map(|key| key.lead(reach));
        }
        let mut is_unsettled = forest.is_nested;
        while std::mem::take(&mut is_unsettled) {
            for (&job, lead) in jobs.iter().zip(&mut *leads) {
                if let Some(lead) = lead.as_mut().filter(|lead| !lead.is_settled())
                    && let Some(key) = all.large(keys[usize::from(job)])
                {
                    (*lead, is_unsettled) = (key.follow(*lead, reaches[usize::from(job)]), true);
                }
            }
        }
    }

    /// Lists the vectors of the jobs at `places`, until the list is full, or a search is long or
    /// has yet to find its buckets. Returns the next place, and the list's new length.
    #[inline(always)]
    fn list_plain(
        &mut self,
        lanes: impl Lanes,
        places: Range<usize>,
        mut listed: usize,
        short: usize,
    ) -> (usize, usize) {
        let (vectors, reaches_back) = (&mut *self.vectors, &self.reaches_back[..]);
        let (jobs, leads) = (&self.jobs[..places.end], &self.leads[..places.end]);
        let all = self.plan.forest.all_keys();
        let mut next = places.start;
        while next < places.end && listed < LISTED {
            let job = jobs[next];
            let spans = match leads[next] {
                Some(lead) => match lead.spans(reaches_back[usize::from(job)]) {
                    Some(spans) if spans.len() <= short => spans,
                    _ => break,
                },
                None => Spans { carried: 0..0, own: all.positions(self.keys[usize::from(job)]) },
            };
            listed = list(lanes, vectors, listed, job, spans);
            next += 1;
        }
        (next, listed)
    }

    #[inline(always)]
    fn test(&self, lanes: impl Lanes, listed: usize, collector: &mut impl Collector<C>) {
        let (points, rects) = (&self.plan.forest.points[..], &self.rects[..]);
        let rows = self.plan.forest.rows.as_ptr();
        let vectors = &self.vectors[..listed + LOOKAHEAD];
        vectors[..listed.min(LOOKAHEAD)].iter().for_each(|&vector| fetch(points, vector));
        // In pieces, so that the collector's work fills the wait for the next points.
        let (mut hit_masks, mut hit_vectors) = ([0; PIECE], [0; PIECE]);
        for (piece, coming) in
            vectors[..listed].chunks(PIECE).zip(vectors[LOOKAHEAD..].chunks(PIECE))
        {
            let mut masks = [0; PIECE];
            for ((mask, &vector), &coming) in masks.iter_mut().zip(piece).zip(coming) {
                fetch(points, coming);
                let first = vector as u32 as usize;
                let tested = &points[first..first + LANES].as_chunks().0[0];
                let inside = lanes.inside(tested, &rects[(vector >> 48) as usize]);
                *mask = lanes.first(inside, (vector >> 32) as u8);
            }
            let mut with_hits = lanes.with_hits(&masks);
            let len = with_hits.count_ones() as usize;
            for (mask, vector) in hit_masks[..len].iter_mut().zip(&mut hit_vectors) {
                let place = with_hits.trailing_zeros() as usize % PIECE;
                (*mask, *vector) = (masks[place], piece[place]);
                prefetch(rows.wrapping_add(*vector as u32 as usize));
                with_hits &= with_hits - 1;
            }
            collector.some(
                lanes,
                &hit_masks[..len],
                #[inline(always)]
                |i| {
                    let vector = hit_vectors[i % PIECE];
                    (u32::from((vector >> 48) as u8), from_fn(|lane| vector as u32 + lane as u32))
                },
            );
        }
    }
}

/// A function of its own, so that the compiler knows the arrays apart and the loop vectorises.
#[allow(clippy::too_many_arguments, reason = "each array has to be one")]
#[inline(always)]
fn describe<C: Coord>(
    drawn: &Rects<C>,
    block: &Block,
    slots: Range<usize>,
    carries: bool,
    rects: &mut [Rect<C>; BLOCK],
    keys: &mut [u32; BLOCK],
    reaches: &mut [[C; 2]; BLOCK],
    reaches_back: &mut [bool; BLOCK],
) {
    for slot in slots {
        let rect = drawn.rect(slot);
        let stretch = if carries { Stretch::of(&rect) } else { Stretch::of_starts(&rect) };
        (rects[slot], keys[slot]) = (rect, block.keys[slot] | drawn.strand);
        (reaches[slot], reaches_back[slot]) = ([stretch.from, stretch.to], stretch.reaches_back);
    }
}

#[inline(always)]
fn fetch<C>(points: &[Point<C>], vector: Vector) {
    let first = points.as_ptr().wrapping_add(vector as u32 as usize);
    prefetch(first);
    prefetch(first.wrapping_add(LANES - 1));
    if size_of::<C>() > 4 {
        prefetch(first.wrapping_add(LANES / 2));
    }
}

/// Lists the vectors of short `spans` from place `listed` on, and returns the place after them.
#[inline(always)]
fn list(
    lanes: impl Lanes,
    vectors: &mut [Vector; VECTORS],
    mut listed: usize,
    job: Job,
    spans: Spans,
) -> usize {
    const STEP: Vector = (LANES as u64).wrapping_sub((LANES as u64) << 32);
    for span in [spans.carried, spans.own] {
        let len = (span.end - span.start) as usize;
        let first = u64::from(job) << 48 | (len as u64) << 32 | u64::from(span.start);
        let (fours, _) = vectors[listed..listed + SHORT / LANES].as_chunks_mut();
        // Listing too many and keeping the right number spares a branch that is hard to predict.
        fours[0] = lanes.ramp(first, STEP);
        if len > 4 * LANES {
            for (i, four) in (0..).step_by(4).zip(fours) {
                *four = lanes.ramp(first.wrapping_add(STEP.wrapping_mul(i)), STEP);
            }
        }
        listed += len.div_ceil(LANES);
    }
    listed
}
