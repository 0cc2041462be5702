"""The peak memory of `allen.batch` on synthetic tables that resist being cut into tiles.

    python -m benchmarks.budget

Each shape runs at one and at ten times the size, in a new process. The run fails if a peak is
above the budget plus the overhead that docs/scale.md states.
"""

import argparse
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np
import polars as pl
import polars_allen as allen
from polars_allen.batch._budget import Budget

from benchmarks import cache, workloads
from benchmarks.scale import processes
from benchmarks.worker import memory

OVERHEAD = 300 * 10**6
BASES_A_ROW, LENGTH = 200, 100
CONTIGS = 100_000


def scattered(rows: int, seed: int) -> pl.DataFrame:
    rng = np.random.default_rng(seed)
    chrom, start = workloads._scatter(rng, rows, BASES_A_ROW * rows)
    return workloads._table(chrom, start, rng.integers(1, 2 * LENGTH, rows))


def hot_spot(rows: int, seed: int) -> pl.DataFrame:
    """On the right, equal intervals, which three left rows meet."""
    spot = scattered(rows if seed else 3, seed).with_columns(
        chrom=pl.lit("chr1"), start=-2 * LENGTH, end=-LENGTH
    )
    return spot if seed else pl.concat([spot, scattered(rows, seed)])


def whole_chromosomes(rows: int, seed: int) -> pl.DataFrame:
    is_whole = pl.col("id") % 10 == 0
    return scattered(rows, seed).with_columns(
        start=pl.when(is_whole).then(0).otherwise("start"),
        end=pl.when(is_whole).then(2**31 - 1).otherwise("end"),
    )


def tiny_contigs(rows: int, seed: int) -> pl.DataFrame:
    start = pl.col("start") % (BASES_A_ROW * rows // CONTIGS)
    contig = pl.format("scaffold_{}", pl.col("id") * CONTIGS // rows)
    return scattered(rows, seed).with_columns(chrom=contig, start=start, end=start + LENGTH)


def wide_rows(rows: int, seed: int) -> pl.DataFrame:
    return scattered(rows // 4, seed).with_columns(note=pl.col("id").cast(pl.String).str.zfill(500))


def long_lines(rows: int, seed: int) -> pl.DataFrame:
    return named(rows // 100, seed).with_columns(pl.col("name").str.pad_end(8000, "x"))


def named(rows: int, seed: int) -> pl.DataFrame:
    return scattered(rows, seed).select(pl.exclude("id"), name=pl.format("peak_{}", "id"))


class Shape(NamedTuple):
    make: Callable[[int, int], pl.DataFrame]
    verb: str = "join"
    suffix: str = "parquet"


SHAPES = {
    "scattered": Shape(scattered),
    "hot-spot": Shape(hot_spot),
    "whole-chromosomes": Shape(whole_chromosomes, verb="count"),
    "tiny-contigs": Shape(tiny_contigs),
    "wide-rows": Shape(wide_rows),
    "bed-gz": Shape(named, suffix="bed.gz"),
    "long-lines": Shape(long_lines, suffix="bed"),
}


def generate(name: str, rows: int, folder: Path) -> tuple[list[Path], int]:
    """The two files, and the rows of the right one."""
    paths = [folder / f"{side}.{SHAPES[name].suffix}" for side in ("left", "right")]
    for seed, path in enumerate(paths):
        allen.write(table := SHAPES[name].make(rows, seed), path)
    return paths, table.height


def measure(name: str, paths: list[Path], out: Path, budget: str) -> tuple[int, int, float]:
    """The peak memory, the rows written and the seconds."""
    began = time.perf_counter()
    if SHAPES[name].verb == "count":
        summary = allen.batch.count(*paths, out=out, memory=budget, progress=False)
    else:
        summary = allen.batch.join(*paths, how="full", out=out, memory=budget, progress=False)
    return memory("VmHWM"), summary.rows, time.perf_counter() - began


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--rows", type=int, default=10**6, help="a side, at the smaller size")
    parser.add_argument("--memory", default="300MB", help="the budget (default: %(default)s)")
    parser.add_argument("--shape", choices=SHAPES, action="append", help="by default, all")
    arguments = parser.parse_args()
    limit, exceeded = Budget.parse(arguments.memory).memory + OVERHEAD, []
    for name in arguments.shape or SHAPES:
        for rows in (arguments.rows, 10 * arguments.rows):
            with tempfile.TemporaryDirectory(dir=cache.folder()) as folder:
                with processes(1) as pool:
                    paths, height = pool.submit(generate, name, rows, Path(folder)).result()
                with processes(1) as pool:
                    run = pool.submit(measure, name, paths, Path(folder, "out"), arguments.memory)
                    peak, written, seconds = run.result()
            print(
                f"{name:18} {height:>12,} rows: peak {peak / 1e9:.2f} GB, "
                f"{written:>12,} rows written, {seconds:.1f} s",
                flush=True,
            )
            exceeded += [f"{name} at {height:,} rows"] * (peak > limit)
    if exceeded:
        sys.exit(f"Above {limit / 1e9:.2f} GB: {', '.join(exceeded)}")


if __name__ == "__main__":
    main()
