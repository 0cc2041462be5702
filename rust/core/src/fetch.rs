//! Reads from far apart in memory, asked for ahead of their use.

/// Sets each of `slots` to `made` of the value at that one of `places`, less `first`. A place past
/// the end reads as the default. Values are fetched ahead, as they may lie far apart.
#[inline(always)]
pub fn gather<T: Copy + Default, S>(
    slots: &mut [S],
    values: &[T],
    first: usize,
    places: &[u32],
    made: impl Fn(T) -> S,
) {
    const AHEAD: usize = 96;
    const PIECE: usize = 1024;
    let at = |place: u32| (place as usize).wrapping_sub(first);
    let fill = |slots: &mut [S], places: &[u32]| {
        for (slot, &place) in slots.iter_mut().zip(places) {
            *slot = made(values.get(at(place)).copied().unwrap_or_default());
        }
    };
    let pieces = slots[..places.len()].chunks_mut(PIECE).zip(places.chunks(PIECE));
    for (done, (slots, piece)) in (0..).step_by(PIECE).zip(pieces) {
        // The processor follows places that ascend closely by itself.
        let is_near = (1..=4).all(|part| {
            (piece[(piece.len() - 1) * part / 4].wrapping_sub(piece[0]) as usize) < 4 * PIECE
        });
        let coming = places.get(done + AHEAD..).filter(|_| !is_near).unwrap_or_default();
        let mut coming = coming.as_chunks::<8>().0.iter();
        let ((eights, last_slots), (own, last)) =
            (slots.as_chunks_mut::<8>(), piece.as_chunks::<8>());
        for (slots, places) in eights.iter_mut().zip(own) {
            for &place in coming.next().into_iter().flatten() {
                prefetch(values.as_ptr().wrapping_add(at(place)));
            }
            fill(slots, places);
        }
        fill(last_slots, last);
    }
}

/// Appends the `values` at `places`.
pub(crate) fn extend_gathered(all: &mut Vec<u32>, values: &[u32], places: &[u32]) {
    all.reserve(places.len());
    gather(all.spare_capacity_mut(), values, 0, places, std::mem::MaybeUninit::new);
    // SAFETY: `gather` wrote a slot for each place.
    unsafe { all.set_len(all.len() + places.len()) };
}

/// Asks for as much memory again as `block` takes, right after it.
#[inline(always)]
pub fn prefetch_following<T>(block: &[T]) {
    let end = block.as_ptr_range().end;
    (0..size_of_val(block)).step_by(64).for_each(|byte| prefetch(end.wrapping_byte_add(byte)));
}

/// Asks for the cache line at `address`, which need not be valid.
#[inline(always)]
pub fn prefetch<T>(address: *const T) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: a prefetch never faults, and every x86-64 processor has it.
    unsafe {
        std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T0 }>(address.cast());
    }
    let _ = address;
}
