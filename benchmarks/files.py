"""The `allen` command against bedtools, from BED files to a file, on the genome workload.

python -m benchmarks.files [--scale 0.1] [--only time|memory]
"""

import argparse
import multiprocessing
import os
import shutil
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import NamedTuple

from benchmarks import cache

ALLEN = [sys.executable, "-m", "polars_allen", "join"]
BEDTOOLS = ["bedtools", "intersect", "-wa", "-wb"]
REPEATS = 10


class Cost(NamedTuple):
    seconds: float
    peak: int


def write_inputs(folder: Path, scale: float) -> None:
    import polars as pl

    text = {"separator": "\t", "include_header": False}
    for side, path in zip(("left", "right"), cache.tables("genome", scale), strict=True):
        table = pl.read_parquet(path)
        table.sort("chrom", "start").write_csv(folder / f"{side}.bed", **text)
        table.sample(fraction=1, shuffle=True, seed=0).write_csv(
            folder / f"{side}.shuffled.bed", **text
        )


def run(command: list[str], folder: Path) -> Cost:
    """The whole process, start-up included. Its standard output goes to a file."""
    for old in folder.glob("out.*"):
        old.unlink()
    with (folder / "out.txt").open("wb") as out:
        start = time.perf_counter()
        process = subprocess.Popen(command, stdout=out)
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - start
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        sys.exit(f"failed: {' '.join(command)}")
    return Cost(seconds, usage.ru_maxrss * 1024)


def rows_written(folder: Path, header: bool) -> int:
    lines = 0
    for path in folder.glob("out.*"):
        with path.open("rb") as file:
            lines += sum(chunk.count(b"\n") for chunk in iter(lambda: file.read(1 << 20), b""))
    return lines - header


def race(folder: Path, runs: int) -> None:
    left, right, out = (str(folder / name) for name in ("left", "right", "out"))
    ordered = [f"{left}.bed", f"{right}.bed"]
    shuffled = [f"{left}.shuffled.bed", f"{right}.shuffled.bed"]
    commands = {
        "allen, sorted input, to TSV": [*ALLEN, *ordered, "-o", f"{out}.tsv"],
        "allen, shuffled input, to TSV": [*ALLEN, *shuffled, "-o", f"{out}.tsv"],
    }
    peer = "bedtools -sorted, sorted input"
    if shutil.which("bedtools"):
        commands = {peer: [*BEDTOOLS, "-sorted", "-a", ordered[0], "-b", ordered[1]], **commands}
    else:
        print("bedtools is not installed, so there is nothing to compare with.\n")
    costs: dict[str, list[Cost]] = {name: [] for name in commands}
    rows = {}
    for _ in range(runs):
        for name, command in commands.items():
            costs[name].append(run(command, folder))
            rows[name] = rows_written(folder, header=name != peer)
    if len(set(rows.values())) > 1:
        sys.exit(f"the tools disagree on the number of rows: {rows}")
    print("| Command | Rows out | Seconds | Speed against bedtools (target 3) | Peak MB |")
    print("| --- | --- | --- | --- | --- |")
    for name in commands:
        best = min(costs[name])
        ratio = f"{min(costs[peer]).seconds / best.seconds:.1f}" if peer in costs else ""
        print(f"| {name} | {rows[name]:,} | {best.seconds:.2f} | {ratio} | {best.peak / 1e6:.0f} |")


def growth(folder: Path) -> None:
    small, large = folder / "left.bed", folder / "large.bed"
    with large.open("wb") as copy:
        for _ in range(REPEATS):
            with small.open("rb") as source:
                shutil.copyfileobj(source, copy)
    rest = [str(folder / "right.bed"), "-o", str(folder / "out.tsv")]
    costs = {path: run([*ALLEN, str(path), *rest], folder) for path in (small, large)}
    print("| Left file | Seconds | Peak MB | Against the first (target 2 at most) |")
    print("| --- | --- | --- | --- |")
    for path, (seconds, peak) in costs.items():
        size, ratio = path.stat().st_size / 1e6, peak / costs[small].peak
        print(f"| {size:,.0f} MB | {seconds:.2f} | {peak / 1e6:.0f} | {ratio:.2f} |")


def main() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks.files", description=__doc__)
    parser.add_argument("--scale", type=float, default=1)
    parser.add_argument("--runs", type=int, default=3, help="the best of this many counts")
    parser.add_argument("--only", choices=["time", "memory"])
    options = parser.parse_args()
    with tempfile.TemporaryDirectory(dir=cache.folder()) as scratch:
        folder = Path(scratch)
        # In another process, since a child's peak memory starts from its parent's.
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
            pool.submit(write_inputs, folder, options.scale).result()
        if options.only != "memory":
            race(folder, options.runs)
            print()
        if options.only != "time":
            growth(folder)


if __name__ == "__main__":
    main()
