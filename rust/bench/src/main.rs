//! The comparison of Mao, Eran and Luo (2019), on one thread, printed as Markdown.
//!
//! coitrees picks its vector code when it is compiled, so build this with
//! `-C target-cpu=native`, as `python -m benchmarks` does.

mod contenders;
mod interval_tree;
mod range_tree;
mod rectangle;
mod workloads;

use std::alloc::System;
use std::time::{Duration, Instant};

use allen_core::Relation;
use stats_alloc::{INSTRUMENTED_SYSTEM, Region, StatsAlloc};

use contenders::{Build, CONTENDERS, Join, Table};
use rectangle::RELATIONS;
use workloads::Workload;

#[global_allocator]
static ALLOCATOR: &StatsAlloc<System> = &INSTRUMENTED_SYSTEM;

/// Queries a call: few enough that the search is timed, and not the paging in of its result.
const BATCH: usize = 4096;
/// Quick steps are repeated for this long, and the best counts.
const BUDGET: Duration = Duration::from_millis(150);

/// The number of pairs, and a checksum that ignores their order.
type Answer = (usize, u64);

fn best<T>(mut run: impl FnMut() -> (Duration, T)) -> (String, T) {
    let began = Instant::now();
    let (mut least, value) = run();
    while began.elapsed() < BUDGET {
        least = least.min(run().0);
    }
    (format!("{:.1}", least.as_secs_f64() * 1e3), value)
}

fn timed<T>(work: impl FnOnce() -> T) -> (Duration, T) {
    let began = Instant::now();
    let value = work();
    (began.elapsed(), value)
}

fn query(join: &Join, batches: &[Table], relation: Relation) -> (Duration, Answer) {
    let (mut spent, mut count, mut checksum) = (Duration::ZERO, 0, 0u64);
    for batch in batches {
        let (time, pairs) = timed(|| join(batch, relation));
        spent += time;
        count += pairs.left.len();
        for (left, right) in pairs.left.into_iter().zip(pairs.right) {
            checksum = checksum.wrapping_add((u64::from(left) + 1) * (u64::from(right) + 1));
        }
    }
    (spent, (count, checksum))
}

/// One contender's cells, and its answers.
fn measure(build: Build, indexed: &Table, batches: &[Table]) -> (Vec<String>, Vec<Answer>) {
    let heap = Region::new(ALLOCATOR);
    let (build_time, join) = best(|| timed(|| build(indexed)));
    let (times, answers): (Vec<_>, Vec<_>) =
        RELATIONS.iter().map(|&(relation, _)| best(|| query(&join, batches, relation))).unzip();
    let heap = heap.change();
    let bytes =
        (heap.bytes_allocated - heap.bytes_deallocated) as f64 / indexed.intervals.len() as f64;
    ([vec![build_time, format!("{bytes:.0}")], times].concat(), answers)
}

fn print_row(name: &str, cells: impl IntoIterator<Item = String>) {
    let cells: Vec<_> = cells.into_iter().map(|cell| format!("{cell:>8}")).collect();
    println!("| {name:<16} | {} |", cells.join(" | "));
}

fn compare(workload: &Workload) -> Result<(), String> {
    let Workload { name, queries, indexed } = workload;
    println!("{name}: {} queries against {} intervals.\n", queries.len(), indexed.len());
    let symbols = RELATIONS.map(|(_, symbol)| format!("`{symbol}`"));
    let header = [&["Build".into(), "Bytes".into()], &symbols[..]].concat();
    let columns = header.len();
    print_row("", header);
    print_row("---", vec!["---:".into(); columns]);

    let indexed = Table::new(indexed);
    let batches: Vec<_> = queries.chunks(BATCH).map(Table::new).collect();
    let mut agreed = Vec::new();
    for (contender, build) in CONTENDERS {
        let (cells, answers) = measure(build, &indexed, &batches);
        print_row(contender, cells);
        if !agreed.is_empty() && answers != agreed {
            return Err(format!("{contender} on {name} found {answers:?}, the others {agreed:?}"));
        }
        agreed = answers;
    }
    let counts = agreed.iter().map(|(count, _)| count.to_string());
    print_row("Pairs", [String::new(), String::new()].into_iter().chain(counts));
    println!();
    Ok(())
}

fn main() -> Result<(), String> {
    compare(&workloads::encode(1_000_000))?;
    compare(&workloads::nested(400_000))?;
    let vectors = cfg!(any(target_feature = "avx2", target_feature = "neon"));
    println!(
        "Milliseconds on one thread, on synthetic data; bytes are heap bytes an interval. A column \
         is the time to list every pair where the query has that relation to the indexed interval. \
         coitrees gets the narrowest overlap query and a filter, {} its vector code.",
        if vectors { "with" } else { "WITHOUT" }
    );
    Ok(())
}
