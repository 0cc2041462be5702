//! Threads, cancellation and tuning for one call.
//!
//! Work runs on scoped threads, not in a work-stealing pool. A probe builds a key's tree when it
//! first needs it, in parallel and under a lock, which a pool can deadlock on; and a global pool
//! would not survive a fork.

use std::ops::Range;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Mutex, PoisonError};

use crate::{Error, Result};

/// Switches for tests and benchmarks. No setting changes which pairs are found.
#[derive(Clone, Copy, Debug)]
pub struct Tuning {
    /// Use AVX2 where the CPU has it.
    pub vector_instructions: bool,
    /// When off, the right side is indexed whole and every rectangle descends the tree.
    pub shortcuts: bool,
    /// The most candidates that are scanned in place of a descent.
    pub scan_limit: usize,
    /// The fewest rows that are worth a task of their own.
    pub grain: usize,
}

impl Default for Tuning {
    fn default() -> Self {
        Tuning { vector_instructions: true, shortcuts: true, scan_limit: 1024, grain: 1 << 14 }
    }
}

#[derive(Clone, Debug)]
pub struct Context {
    pub(crate) threads: usize,
    pub(crate) tuning: Tuning,
    cancelled: Arc<AtomicBool>,
}

impl Context {
    pub fn new(threads: usize) -> Self {
        Context { threads: threads.max(1), tuning: Tuning::default(), cancelled: Arc::default() }
    }

    pub fn with_tuning(self, tuning: Tuning) -> Self {
        Context { tuning, ..self }
    }

    /// Makes the running call return [`Error::Cancelled`] soon.
    pub fn cancel(&self) {
        self.cancelled.store(true, Relaxed);
    }

    #[inline]
    pub(crate) fn check(&self) -> Result<()> {
        if self.cancelled.load(Relaxed) { Err(Error::Cancelled) } else { Ok(()) }
    }

    /// The same call on one thread, for work that is already one of many tasks.
    pub(crate) fn serial(&self) -> Self {
        Context { threads: 1, ..self.clone() }
    }

    /// A task length that gives each thread several short tasks of `len` rows.
    pub(crate) fn task_len(&self, len: usize) -> usize {
        let grain = self.tuning.grain;
        (len / (16 * self.threads)).clamp(grain, 16 * grain)
    }

    /// `0..len` in short tasks.
    pub(crate) fn tasks(&self, len: usize) -> Vec<Range<usize>> {
        ranges(0..len, self.task_len(len)).collect()
    }

    /// `0..len` in one share a thread, for tasks that each need a table of their own.
    pub(crate) fn shares(&self, len: usize) -> Vec<Range<usize>> {
        ranges(0..len, len.div_ceil(self.threads).max(self.tuning.grain)).collect()
    }

    /// Runs `work` on every item. Results keep the items' order; the earliest item's error wins.
    pub(crate) fn map<T: Send, R: Send>(
        &self,
        items: impl IntoIterator<Item = T>,
        work: impl Fn(T) -> Result<R> + Sync,
    ) -> Result<Vec<R>> {
        let items: Vec<T> = items.into_iter().collect();
        let helpers = self.threads.min(items.len()).saturating_sub(1);
        let queue = Mutex::new(items.into_iter().enumerate());
        let failed = AtomicBool::new(false);
        let drain = || {
            let mut done = Vec::new();
            while !failed.load(Relaxed) {
                let next = queue.lock().unwrap_or_else(PoisonError::into_inner).next();
                let Some((place, item)) = next else { break };
                let result = self.check().and_then(|()| work(item));
                failed.fetch_or(result.is_err(), Relaxed);
                done.push((place, result));
            }
            done
        };
        let mut done = std::thread::scope(|scope| {
            // Where the system refuses a thread, the others take its share.
            let spawned: Vec<_> = (0..helpers)
                .filter_map(|_| std::thread::Builder::new().spawn_scoped(scope, drain).ok())
                .collect();
            let mut done = drain();
            for helper in spawned {
                done.extend(helper.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)));
            }
            done
        });
        done.sort_unstable_by_key(|(place, _)| *place);
        done.into_iter().map(|(_, result)| result).collect()
    }

    /// Like [`Self::map`] for items of very different sizes, whose work can itself use threads:
    /// the large ones get all threads in turn, and the rest one thread each.
    pub(crate) fn map_uneven<T: Send, R: Send>(
        &self,
        items: Vec<T>,
        size: impl Fn(&T) -> usize,
        work: impl Fn(&Context, T) -> Result<R> + Sync,
    ) -> Result<Vec<R>> {
        let total: usize = items.iter().map(&size).sum();
        let large = (total / (2 * self.threads)).max(8 * self.tuning.grain);
        let mut items: Vec<_> = items.into_iter().enumerate().collect();
        items.sort_by_key(|(_, item)| std::cmp::Reverse(size(item)));
        let small = items.split_off(items.partition_point(|(_, item)| size(item) > large));
        let serial = self.serial();
        let spread = if total > self.tuning.grain { self } else { &serial };
        let mut done = serial.map(items, |(place, item)| Ok((place, work(self, item)?)))?;
        done.extend(spread.map(small, |(place, item)| Ok((place, work(&serial, item)?)))?);
        done.sort_unstable_by_key(|(place, _)| *place);
        Ok(done.into_iter().map(|(_, result)| result).collect())
    }

    /// The vector of `item(0)` to `item(len - 1)`.
    pub(crate) fn collect<T: Copy + Default + Send>(
        &self,
        len: usize,
        item: impl Fn(usize) -> T + Sync,
    ) -> Result<Vec<T>> {
        let mut items = vec![T::default(); len];
        self.fill(&mut items, item)?;
        Ok(items)
    }

    pub(crate) fn fill<T: Send>(
        &self,
        slots: &mut [T],
        item: impl Fn(usize) -> T + Sync,
    ) -> Result<()> {
        let step = self.task_len(slots.len());
        self.map(slots.chunks_mut(step).enumerate(), |(task, slots)| {
            for (slot, place) in slots.iter_mut().zip(task * step..) {
                *slot = item(place);
            }
            Ok(())
        })?;
        Ok(())
    }
}

/// `whole` in pieces of `step`.
pub(crate) fn ranges(whole: Range<usize>, step: usize) -> impl Iterator<Item = Range<usize>> {
    let end = whole.end;
    whole.step_by(step).map(move |first| first..end.min(first + step))
}

/// `slice` in consecutive pieces of the given lengths.
pub(crate) fn split_mut<T>(
    mut slice: &mut [T],
    lengths: impl IntoIterator<Item = usize>,
) -> impl Iterator<Item = &mut [T]> {
    lengths.into_iter().map(move |len| {
        let (piece, rest) = std::mem::take(&mut slice).split_at_mut(len);
        slice = rest;
        piece
    })
}
