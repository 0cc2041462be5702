//! Threads, cancellation and tuning for one call.
//!
//! Work runs on scoped threads, not in a work-stealing pool. A probe builds a key's tree when it
//! first needs it, in parallel and under a lock, which a pool can deadlock on; and a global pool
//! would not survive a fork.

use std::mem::MaybeUninit;
use std::ops::Range;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Mutex, PoisonError};

use allen_threads::side_by_side;

use crate::{Error, Result};

const HUGE_PAGE: usize = 2 << 20;

/// Switches for tests and benchmarks. No setting changes which pairs are found.
#[derive(Clone, Copy, Debug)]
pub struct Tuning {
    /// Use AVX2 where the CPU has it.
    pub vector_instructions: bool,
    /// When off, the right side is indexed whole, without the grid's copies, and a rectangle of more
    /// than a leaf's worth of starts descends the tree.
    pub shortcuts: bool,
    /// The most candidates that are always scanned in place of building a tree.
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

    pub fn tuning(&self) -> Tuning {
        self.tuning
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
    fn serial(&self) -> Self {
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
    pub fn map<T: Send, R: Send>(
        &self,
        items: impl IntoIterator<Item = T>,
        work: impl Fn(T) -> Result<R> + Sync,
    ) -> Result<Vec<R>> {
        let tasks = Tasks::new(items);
        self.spread(tasks.len(), &|task| tasks.run(task, &work))?;
        Ok(tasks.results())
    }

    /// Like [`Self::map`], but hands each result to `take` as soon as those before it are taken.
    /// No thread waits for another: whichever finds the next result ready passes it on.
    pub(crate) fn in_order<T: Send, R: Send>(
        &self,
        items: impl IntoIterator<Item = T>,
        work: impl Fn(T) -> Result<R> + Sync,
        take: impl FnMut(R) + Send,
    ) -> Result<()> {
        let (tasks, taker) = (Tasks::new(items), Mutex::new((0, take)));
        let pass_on = || {
            let Ok(mut taker) = taker.try_lock() else { return };
            while let Some(result) = tasks.take_result(taker.0) {
                taker.1(result);
                taker.0 += 1;
            }
        };
        self.spread(tasks.len(), &|task| tasks.run(task, &work).map(|()| pass_on()))?;
        pass_on();
        Ok(())
    }

    /// Like [`Self::map`] for items of very different sizes, whose work can itself use threads:
    /// the large ones get all threads in turn, and the rest one thread each.
    pub(crate) fn map_uneven<T: Send, R: Send>(
        &self,
        items: Vec<T>,
        size: impl Fn(&T) -> usize,
        work: impl Fn(&Context, T) -> Result<R> + Sync,
    ) -> Result<Vec<R>> {
        let sizes: Vec<usize> = items.iter().map(size).collect();
        let tasks = Tasks::new(items);
        self.spread_uneven(&sizes, &|context, task| tasks.run(task, |item| work(context, item)))?;
        Ok(tasks.results())
    }

    // The scheduling itself is not generic, so that it is compiled once.
    fn spread(&self, tasks: usize, run: &(dyn Fn(usize) -> Result<()> + Sync)) -> Result<()> {
        let next = AtomicUsize::new(0);
        let drain = || loop {
            let task = next.fetch_add(1, Relaxed);
            if task >= tasks {
                return None;
            }
            if let Err(error) = self.check().and_then(|()| run(task)) {
                next.store(tasks, Relaxed);
                return Some((task, error));
            }
        };
        let failures = side_by_side(0..self.threads.min(tasks), |_| drain());
        let failure = failures.into_iter().flatten().min_by_key(|(task, _)| *task);
        failure.map_or(Ok(()), |(_, error)| Err(error))
    }

    fn spread_uneven(
        &self,
        sizes: &[usize],
        run: &(dyn Fn(&Context, usize) -> Result<()> + Sync),
    ) -> Result<()> {
        let total: usize = sizes.iter().sum();
        let least_large = (total / (2 * self.threads)).max(8 * self.tuning.grain);
        let mut order: Vec<usize> = (0..sizes.len()).collect();
        order.sort_by_key(|&task| std::cmp::Reverse(sizes[task]));
        let (large, small) =
            order.split_at(order.partition_point(|&task| sizes[task] > least_large));
        let serial = self.serial();
        serial.spread(large.len(), &|i| run(self, large[i]))?;
        let threads = if total > self.tuning.grain { self } else { &serial };
        threads.spread(small.len(), &|i| run(&serial, small[i]))
    }

    /// The vector of `item(0)` to `item(len - 1)`.
    pub fn collect<T: Copy + Send>(
        &self,
        len: usize,
        item: impl Fn(usize) -> T + Sync,
    ) -> Result<Vec<T>> {
        let mut items = Vec::with_capacity(len);
        self.fill(&mut items.spare_capacity_mut()[..len], |place| MaybeUninit::new(item(place)))?;
        // SAFETY: `fill` succeeded, so it wrote every slot.
        unsafe { items.set_len(len) };
        Ok(items)
    }

    pub(crate) fn fill<T: Send>(
        &self,
        slots: &mut [T],
        item: impl Fn(usize) -> T + Sync,
    ) -> Result<()> {
        self.fill_parts(slots, |first, slots| {
            for (slot, place) in slots.iter_mut().zip(first..) {
                *slot = item(place);
            }
        })
    }

    /// Has `write` fill consecutive parts of `slots`, each given with its first place.
    pub fn fill_parts<T: Send>(
        &self,
        slots: &mut [T],
        write: impl Fn(usize, &mut [T]) + Sync,
    ) -> Result<()> {
        // Two threads that first touch the same huge page would both have to clear one.
        let page = HUGE_PAGE / size_of::<T>();
        let step =
            if slots.len() >= 2 * self.threads * page { page } else { self.task_len(slots.len()) };
        self.map(slots.chunks_mut(step).enumerate(), |(task, slots)| {
            write(task * step, slots);
            Ok(())
        })?;
        Ok(())
    }
}

/// For each task, its item until it runs, and then its result.
struct Tasks<T, R>(Vec<Mutex<(Option<T>, Option<R>)>>);

impl<T, R> Tasks<T, R> {
    fn new(items: impl IntoIterator<Item = T>) -> Self {
        Tasks(items.into_iter().map(|item| Mutex::new((Some(item), None))).collect())
    }

    fn len(&self) -> usize {
        self.0.len()
    }

    fn run(&self, task: usize, work: impl Fn(T) -> Result<R>) -> Result<()> {
        let (item, result) = &mut *self.0[task].lock().unwrap_or_else(PoisonError::into_inner);
        *result = item.take().map(work).transpose()?;
        Ok(())
    }

    /// None while the task is waiting or running.
    fn take_result(&self, task: usize) -> Option<R> {
        self.0.get(task)?.try_lock().ok()?.1.take()
    }

    fn results(self) -> Vec<R> {
        self.0.into_iter().filter_map(|task| task.into_inner().ok()?.1).collect()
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
