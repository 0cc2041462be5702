//! A slice that several threads write at once, each to places of its own.

use std::marker::PhantomData;

use crate::fetch::prefetch;

const AHEAD: usize = 256;

pub(crate) struct Scatter<'a, T> {
    first: *mut T,
    len: usize,
    borrow: PhantomData<&'a mut [T]>,
}

// SAFETY: the only access is writing, and callers promise that no two threads share a place.
unsafe impl<T: Send> Sync for Scatter<'_, T> {}

impl<'a, T: Copy> Scatter<'a, T> {
    pub fn new(slice: &'a mut [T]) -> Self {
        Scatter { first: slice.as_mut_ptr(), len: slice.len(), borrow: PhantomData }
    }

    /// # Safety
    /// No other thread may write `place`.
    #[inline(always)]
    pub unsafe fn write(&self, place: usize, value: T) {
        assert!(place < self.len);
        // Callers write many ascending streams, which are too many for the processor to follow.
        prefetch(self.first.wrapping_add(place).wrapping_byte_add(AHEAD));
        // SAFETY: in bounds by the assertion, and unshared by the caller's promise.
        unsafe { self.first.add(place).write(value) }
    }

    /// Writes `value(0)` to `value(len - 1)` from `place` on.
    ///
    /// # Safety
    /// No other thread may write those places.
    #[inline(always)]
    pub unsafe fn write_all(&self, place: usize, len: usize, value: impl Fn(usize) -> T) {
        assert!(place + len <= self.len);
        // SAFETY: as in `write`.
        (0..len).for_each(|i| unsafe { self.first.add(place + i).write(value(i)) });
    }
}
