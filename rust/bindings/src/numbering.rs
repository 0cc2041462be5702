//! A hash table that numbers keys in the order of their arrival.
//!
//! Every row of both tables is looked up here, mostly among a few dozen chromosomes. A sparse
//! table with linear probing then needs one comparison.

use allen_core::{NONE, prefetch};

/// A key that is not null, but has no number.
pub const UNSEEN: u32 = NONE - 1;
const CACHED_KEYS: usize = 4096;
const LEAST_SLOTS: usize = 64;
/// Small tables are kept this sparse, so that collisions are rare.
const SPARSE_UP_TO: usize = 1024;

#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Key {
    low: u64,
    high: u64,
    previous: u32,
}

impl Key {
    #[inline(always)]
    pub fn new(previous: u32, bits: u128) -> Self {
        Key { low: bits as u64, high: (bits >> 64) as u64, previous }
    }

    /// The top bits are the good ones. Consecutive integers spread with no collision.
    #[inline(always)]
    fn hash(&self) -> u64 {
        let rest = (self.high ^ u64::from(self.previous).rotate_right(24))
            .wrapping_mul(0xD6E8_FEB8_6659_FD93);
        (self.low ^ rest.rotate_left(29)).wrapping_mul(0x9E37_79B9_7F4A_7C15)
    }
}

pub struct Numbering {
    /// A power of two of them, at most a quarter in use: a key's number, or [`NONE`].
    slots: Vec<u32>,
    keys: Vec<Key>,
}

impl Default for Numbering {
    fn default() -> Self {
        Numbering { slots: vec![NONE; LEAST_SLOTS], keys: Vec::new() }
    }
}

impl Numbering {
    /// The key's number, or else the free slot where it belongs.
    #[inline(always)]
    pub fn find(&self, key: Key) -> Result<u32, usize> {
        let mut slot = self.home(key);
        loop {
            slot &= self.slots.len() - 1;
            let number = self.slots[slot];
            match self.keys.get(number as usize) {
                Some(known) if *known == key => return Ok(number),
                Some(_) => slot += 1,
                None => return Err(slot),
            }
        }
    }

    /// Replaces each of `numbers` by that of the key that it makes with its value, or by
    /// [`UNSEEN`]. Those that are [`NONE`] or unseen stay so.
    #[inline(never)]
    pub fn find_all(&self, values: &[u128], numbers: &mut [u32]) {
        if self.keys.len() > CACHED_KEYS {
            // A look-up misses the cache twice, so each step is fetched for all values first.
            let homes = || {
                values.iter().zip(&*numbers).map(|(&v, &n)| &self.slots[self.home(Key::new(n, v))])
            };
            homes().for_each(|slot| prefetch(slot));
            homes().for_each(|&number| prefetch(self.keys.as_ptr().wrapping_add(number as usize)));
        }
        for (bits, number) in values.iter().zip(numbers) {
            prefetch(std::ptr::from_ref(bits).wrapping_add(values.len()));
            let key = Key::new(*number, *bits);
            let first = self.slots[self.home(key)];
            *number = match self.keys.get(first as usize) {
                Some(known) if *known == key => first,
                _ => self.find_further(key),
            };
        }
    }

    #[cold]
    #[inline(never)]
    fn find_further(&self, key: Key) -> u32 {
        if key.previous < UNSEEN { self.find(key).unwrap_or(UNSEEN) } else { key.previous }
    }

    #[inline(always)]
    fn home(&self, key: Key) -> usize {
        (key.hash() >> (u64::BITS - self.slots.len().trailing_zeros())) as usize
    }

    pub fn add(&mut self, key: Key) -> u32 {
        let slot = match self.find(key) {
            Ok(number) => return number,
            Err(slot) => slot,
        };
        let number = self.keys.len() as u32;
        self.slots[slot] = number;
        self.keys.push(key);
        let wanted = (32 * self.keys.len()).min(SPARSE_UP_TO).max(4 * self.keys.len());
        if wanted > self.slots.len() {
            self.slots = vec![NONE; 2 * self.slots.len()];
            for number in 0..self.keys.len() {
                if let Err(slot) = self.find(self.keys[number]) {
                    self.slots[slot] = number as u32;
                }
            }
        }
        number
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&self.slots[..]) + self.keys.capacity() * size_of::<Key>()
    }
}
