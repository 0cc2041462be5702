//! One row for each distinct key that a query has read, noted as the keys are looked up.

use std::sync::atomic::{AtomicBool, AtomicU32, Ordering::Relaxed};

use allen_core::NONE;

use crate::arrow::Chunks;
use crate::keys::Dictionary;

/// With more keys than one for this many rows, the notes are given up.
const ROWS_A_KEY: usize = 8;

pub struct Seen {
    /// By the key's number, a row or [`NONE`].
    known: Vec<AtomicU32>,
    /// The same for the keys that the other side lacks, which get numbers of their own.
    strays: Vec<AtomicU32>,
    stray_numbers: Dictionary,
    too_many: AtomicBool,
    /// No later note of either kind is in use.
    in_use: AtomicU32,
    /// All known keys below this number have a row, so most blocks need no closer look.
    noted_below: AtomicU32,
}

impl Seen {
    pub fn new(columns: usize, rows: usize) -> Self {
        let blank =
            || (0..(rows / ROWS_A_KEY).min(1 << 18)).map(|_| AtomicU32::new(NONE)).collect();
        Seen {
            known: blank(),
            strays: blank(),
            stray_numbers: Dictionary::new(columns),
            too_many: AtomicBool::new(false),
            in_use: AtomicU32::new(0),
            noted_below: AtomicU32::new(0),
        }
    }

    pub fn note(&self, columns: &[Chunks], rows: &[u32], keys: &[u32]) {
        let below = self.noted_below.load(Relaxed);
        if keys.iter().fold(true, |all, &key| all & (key < below)) || self.too_many.load(Relaxed) {
            return;
        }
        let is_run = keys.iter().fold(true, |all, &key| all & (key == keys[0]));
        if self.mark(&self.known, rows, if is_run { &keys[..1] } else { keys }) {
            let unknown = rows.iter().zip(keys).filter(|(_, key)| **key == NONE);
            let unknown: Vec<u32> = unknown.map(|(&row, _)| row).collect();
            let mut numbers = vec![0; unknown.len()];
            self.stray_numbers.number(columns, &unknown, true, &mut numbers);
            self.mark(&self.strays, &unknown, &numbers);
        }
        let noted = self.known[below as usize..].iter().take_while(|row| row.load(Relaxed) != NONE);
        if let more @ 1.. = noted.count() as u32 {
            self.noted_below.fetch_max(below + more, Relaxed);
        }
    }

    /// Returns whether any key is [`NONE`].
    fn mark(&self, notes: &[AtomicU32], rows: &[u32], keys: &[u32]) -> bool {
        let mut any_missing = false;
        for (&key, &row) in keys.iter().zip(rows) {
            match notes.get(key as usize) {
                Some(note) if note.load(Relaxed) == NONE => {
                    note.store(row, Relaxed);
                    self.in_use.fetch_max(key + 1, Relaxed);
                }
                Some(_) => {}
                None if key == NONE => any_missing = true,
                None => self.too_many.store(true, Relaxed),
            }
        }
        any_missing
    }

    pub fn rows(&self) -> Option<Vec<u32>> {
        let in_use = self.in_use.load(Relaxed) as usize;
        let notes = self.known[..in_use].iter().chain(&self.strays[..in_use]);
        let rows = notes.map(|note| note.load(Relaxed));
        (!self.too_many.load(Relaxed)).then(|| rows.filter(|&row| row != NONE).collect())
    }
}
