//! Seeded synthetic intervals on one chromosome, in the shapes of `benchmarks/workloads.py`.

use rand::{Rng, SeedableRng, rngs::SmallRng};
use rand_distr::{Geometric, LogNormal, Normal};

use crate::rectangle::Interval;

pub struct Workload {
    pub name: &'static str,
    pub queries: Vec<Interval>,
    pub indexed: Vec<Interval>,
}

fn interval(start: f64, length: f64) -> Interval {
    let start = start.max(0.0) as i32;
    [start, start + length as i32]
}

fn length(rng: &mut SmallRng, median: f64, sigma: f64, cap: f64) -> f64 {
    rng.sample(LogNormal::new(median.ln(), sigma).expect("a finite sigma")).clamp(1.0, cap)
}

/// Sorted variants, most of one base, against clustered peaks: about 196 around each variant.
pub fn encode(len: usize) -> Workload {
    let rng = &mut SmallRng::seed_from_u64(0);
    let genome = len as f64 / 0.44;
    let sites: Vec<f64> = (0..len.div_ceil(400)).map(|_| rng.random_range(0.0..genome)).collect();
    let spread = Normal::new(0.0, 300.0).expect("a finite deviation");
    let peak = |_| {
        let centre = sites[rng.random_range(0..sites.len())] + rng.sample(spread);
        let length = length(rng, 322.0, 0.8, 5e4);
        interval(centre - length / 2.0, length)
    };
    let indexed = (0..len).map(peak).collect();
    let deletion = Geometric::new(0.22).expect("a probability");
    let variant = |_| {
        let length = if rng.random_bool(0.07) { 2 + rng.sample(deletion) } else { 1 };
        interval(rng.random_range(0.0..genome), length as f64)
    };
    let mut queries: Vec<_> = (0..len * 18 / 100).map(variant).collect();
    queries.sort_unstable();
    Workload { name: "encode", queries, indexed }
}

/// Unsorted queries against features of every length, the whole chromosome among them.
pub fn nested(len: usize) -> Workload {
    let rng = &mut SmallRng::seed_from_u64(0);
    let genome = 3000.0 * len as f64;
    assert!(genome < 2e9, "the coordinates must fit 32 bits");
    let mut scatter = |len, sigma, cap| -> Vec<Interval> {
        let feature = |_| interval(rng.random_range(0.0..genome), length(rng, 1000.0, sigma, cap));
        (0..len).map(feature).collect()
    };
    let (queries, mut indexed) = (scatter(len / 3, 2.0, 5e6), scatter(len, 2.5, 2e7));
    indexed[0] = interval(0.0, genome);
    Workload { name: "nested", queries, indexed }
}
