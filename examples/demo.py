"""`make demo`: a join of seeded synthetic tables, in Python and then from the shell."""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

import polars as pl
import polars_allen as allen

from benchmarks import workloads


def join_frames(variants: pl.DataFrame, peaks: pl.DataFrame) -> None:
    print(f"Synthetic data: {variants.height:,} variants and {peaks.height:,} peaks.\n")
    print('>>> variants.allen.join(peaks, "oi")  # variants that cross the end of a peak')
    began = time.perf_counter()
    joined = allen.join(variants, peaks, "oi")
    seconds = time.perf_counter() - began
    print(joined)
    print(f"{joined.height:,} rows in {seconds:.3f} s, building the index included.\n")

    print(">>> variants.allen.profile(peaks)  # the pairs in each relation")
    with pl.Config(tbl_rows=13, thousands_separator=True):
        print(allen.profile(variants, peaks))


def write_vcf(variants: pl.DataFrame, path: Path) -> None:
    length = pl.col("end") - pl.col("start")
    records = variants.select(
        pl.col("chrom").alias("#CHROM"),
        POS=pl.col("start") + 1,
        ID=pl.format("v{}", "id"),
        REF=pl.lit("A").repeat_by(length).list.join(""),
        ALT=pl.when(length > 1).then(pl.lit("A")).otherwise(pl.lit("G")),
        QUAL=pl.lit("."),
        FILTER=pl.lit("PASS"),
        INFO=pl.lit("."),
    )
    path.write_text("##fileformat=VCFv4.3\n" + records.write_csv(separator="\t"))


def join_files(variants: pl.DataFrame, peaks: pl.DataFrame) -> None:
    arguments = ["join", "variants.vcf", "peaks.bed", "-r", "oi", "-o", "joined.parquet"]
    print("\n$ allen", *arguments, flush=True)
    with tempfile.TemporaryDirectory() as folder:
        write_vcf(variants, Path(folder, "variants.vcf"))
        allen.write(peaks.drop("id"), Path(folder, "peaks.bed"))
        subprocess.run([sys.executable, "-m", "polars_allen", *arguments], cwd=folder, check=True)
        joined = allen.read(Path(folder, "joined.parquet"))
    print(joined.select("chrom", "pos", "id", "ref", "alt", "start_right", "end_right"))


if __name__ == "__main__":
    tables = workloads.encode()
    join_frames(*tables)
    join_files(*tables)
