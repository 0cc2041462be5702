"""The experiment of Mao, Eran and Luo (2019) on synthetic data, through `allen.batch`.

    python -m benchmarks.scale --scale 0.1

Scale 1 is that study's size: 241 million variants against 1.34 billion annotations, at its
density, in the shapes of the `encode` workload. It needs about 45 GB of disk. The profile and the
`oi` join each run in a new process.
"""

import argparse
import logging
import multiprocessing
import shutil
import sys
import tempfile
import threading
import time
from concurrent.futures import ProcessPoolExecutor
from contextlib import suppress
from pathlib import Path

import numpy as np
import polars as pl

from benchmarks import cache, workloads
from benchmarks.worker import memory

VARIANTS, ANNOTATIONS = 241_056_551, 1_340_125_581
ANNOTATIONS_A_BASE, ANNOTATIONS_A_SITE = 0.44, 400
FILE_ROWS = 10_000_000
INPUT_ROW_BYTES, SCRATCH_ROW_BYTES = 10, 17
SIDES = ("variants", "annotations")


def write_variants(path: Path, scale: float, chrom: int) -> None:
    """One chromosome, in order, as gnomAD publishes them."""
    bounds = np.rint(np.cumsum([0, *workloads.SHARE]) * VARIANTS * scale).astype(np.int64)
    rng, rows = np.random.default_rng([1, chrom]), bounds[chrom + 1] - bounds[chrom]
    start = np.sort(rng.random(rows)) * workloads.SHARE[chrom] * genome(scale)
    length = np.where(rng.random(rows) < 0.07, 1 + rng.geometric(0.22, rows), 1)
    write(workloads._table(np.full(rows, chrom), start, length), path, bounds[chrom])


def write_annotations(path: Path, scale: float, first: int) -> None:
    """Peaks from all over the genome, in no order at all. Every file draws on the same sites."""
    total = round(ANNOTATIONS * scale)
    site_count = max(total // ANNOTATIONS_A_SITE, 1)
    chroms, sites = workloads._scatter(np.random.default_rng(0), site_count, genome(scale))
    rng, rows = np.random.default_rng([2, first]), min(FILE_ROWS, total - first)
    site = rng.integers(site_count, size=rows)
    length = workloads._lognormal(rng, rows, 322, 0.8, 50_000)
    start = rng.normal(sites[site], 300) - length / 2
    write(workloads._table(chroms[site], start, length), path, first)


def genome(scale: float) -> float:
    return ANNOTATIONS * scale / ANNOTATIONS_A_BASE


def write(table: pl.DataFrame, path: Path, first_id: int) -> None:
    partial = path.with_suffix(".partial")
    table.with_columns(pl.col("id") + first_id).write_parquet(partial, compression_level=1)
    partial.replace(path)


def processes(count: int) -> ProcessPoolExecutor:
    return ProcessPoolExecutor(count, multiprocessing.get_context("spawn"))


def inputs(scale: float) -> list[Path]:
    """A folder of Parquet files for each side, generated on first use."""
    left, right = (cache.folder() / "data" / f"scale-{scale:g}" / side for side in SIDES)
    chroms, firsts = range(len(workloads.CHROMS)), range(0, round(ANNOTATIONS * scale), FILE_ROWS)
    files = [(write_variants, left / f"{chrom:02}.parquet", chrom) for chrom in chroms]
    files += [(write_annotations, right / f"{first:011}.parquet", first) for first in firsts]
    missing = [file for file in files if not file[1].exists()]

    row_bytes = SCRATCH_ROW_BYTES + INPUT_ROW_BYTES * len(missing) / len(files)
    needed, free = (
        (VARIANTS + ANNOTATIONS) * scale * row_bytes,
        shutil.disk_usage(cache.folder())[2],
    )
    if needed > free:
        sys.exit(
            f"This needs {needed / 1e9:.0f} GB in {cache.folder()}, which has {free / 1e9:.0f} GB "
            "free. Lower --scale, or name another folder in ALLEN_BENCH_CACHE."
        )
    if missing:
        print(f"Generating {len(missing)} files in {left.parent}", file=sys.stderr)
        for folder in (left, right):
            folder.mkdir(parents=True, exist_ok=True)
        with processes(min(pl.thread_pool_size(), 4)) as pool:
            for future in [pool.submit(make, path, scale, at) for make, path, at in missing]:
                future.result()
    return [left, right]


class Stages(logging.Handler):
    """Keeps the tasks and seconds that a run logs for each stage."""

    def __init__(self) -> None:
        super().__init__()
        self.found: dict[str, tuple[int, float]] = {}

    def emit(self, record: logging.LogRecord) -> None:
        stage, tasks, _, seconds = record.args
        self.found[stage] = tasks, seconds


def measure(verb: str, sources: list[Path], out: Path, budget: str) -> dict:
    import polars_allen as allen

    log, stages, sizes = logging.getLogger("polars_allen.batch"), Stages(), [0]
    log.addHandler(stages)
    log.setLevel(logging.INFO)

    def watch_disk() -> None:
        while True:
            with suppress(FileNotFoundError):
                sizes.append(sum(path.stat().st_size for path in out.rglob("*.spill")))
            time.sleep(0.5)

    threading.Thread(target=watch_disk, daemon=True).start()
    began = time.perf_counter()
    if verb == "profile":
        counts = allen.batch.profile(*sources, out=out, memory=budget)
        answer = dict(counts.select("relation", "count").rows())
    else:
        answer = {"oi": allen.batch.join(*sources, "oi", out=out, memory=budget).rows}
    seconds = time.perf_counter() - began
    figures = {"peak": memory("VmHWM"), "scratch": max(sizes), "stages": stages.found}
    return {"seconds": seconds, "answer": answer, **figures}


def report(verb: str, result: dict, rows: int, budget: str) -> None:
    stages, (tiles, tile_seconds) = result["stages"], result["stages"]["join"]
    print(f"\n{verb}: {result['seconds']:.1f} s, {result['seconds'] / rows * 1e9:.0f} ns a row")
    print("  " + ", ".join(f"{name} {s:.1f} s ({n} tasks)" for name, (n, s) in stages.items()))
    print(f"  a tile: {rows / tiles / 1e6:.2f} million rows, {tile_seconds / tiles:.3f} s")
    print(f"  peak memory {result['peak'] / 1e9:.2f} GB of a budget of {budget}")
    print(f"  scratch files {result['scratch'] / 1e9:.2f} GB", flush=True)


def pairs_on_one_chromosome(sources: list[Path]) -> int:
    left, right = (
        dict(
            pl.scan_parquet(side / "*.parquet")
            .group_by("chrom")
            .len()
            .collect(engine="streaming")
            .rows()
        )
        for side in sources
    )
    return sum(rows * right.get(chrom, 0) for chrom, rows in left.items())


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--scale", type=float, default=0.01, help="share of the study's size")
    parser.add_argument("--memory", default="4GB", help="the budget (default: %(default)s)")
    arguments = parser.parse_args()
    sources = inputs(arguments.scale)
    heights = [
        pl.scan_parquet(side / "*.parquet").select(pl.len()).collect().item() for side in sources
    ]
    print(f"{heights[0]:,} synthetic variants against {heights[1]:,} synthetic annotations")

    results = {}
    for verb in ("profile", "join"):
        with tempfile.TemporaryDirectory(dir=cache.folder()) as out, processes(1) as pool:
            results[verb] = pool.submit(
                measure, verb, sources, Path(out), arguments.memory
            ).result()
        report(verb, results[verb], sum(heights), arguments.memory)
    print(f"\nboth: {sum(result['seconds'] for result in results.values()):.1f} s")
    print("\npairs, variant REL annotation:")
    for relation, pairs in results["profile"]["answer"].items():
        print(f"  {relation:2} {pairs:>24,}")
    if (written := results["join"]["answer"]["oi"]) != results["profile"]["answer"]["oi"]:
        sys.exit(f"The join wrote {written:,} rows, which is not the profile's count.")
    print(f"The oi join wrote {written:,} rows, as the profile counted.")
    if sum(results["profile"]["answer"].values()) != (possible := pairs_on_one_chromosome(sources)):
        sys.exit(f"The profile does not add up to the {possible:,} pairs that share a chromosome.")
    print(f"The profile adds up to the {possible:,} pairs that share a chromosome.")


if __name__ == "__main__":
    main()
