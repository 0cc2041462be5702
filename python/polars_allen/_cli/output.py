"""Where results and progress go."""

import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, cast

import click
import polars as pl

from polars_allen._cli.catalogue import Rows
from polars_allen._cli.inputs import Input
from polars_allen._cli.parameters import OUTPUT_FORMATS
from polars_allen._frames.lazy import narrowed
from polars_allen._io.catalogue import FAMILIES, Format
from polars_allen._io.detect import BINARY
from polars_allen._io.for_call import own_keywords
from polars_allen._io.records.layout import RAW
from polars_allen._io.span_columns import span_columns
from polars_allen._io.text.column_names import role
from polars_allen._io.writers.file import (
    GENOMIC,
    NAMES,
    RECORDS,
    output_format,
    write_file,
    write_stream,
)
from polars_allen._io.writers.tables import Frame

_REFRESH_SECONDS = 0.25
TO_HALF_OPEN = {"1-based": (-1, 0), "closed": (0, 1)}


class Output:
    """Takes the writing flags out of `flags`."""

    def __init__(self, flags: dict[str, Any]) -> None:
        name = flags.pop("output", None)
        self.name: str | None = None if name in ("-", "/dev/stdout") else name
        self._index, self._escape = flags.pop("index"), flags.pop("escape_formulas")
        self._header = not flags.pop("no_header")
        if self._index and self.name is None:
            raise click.UsageError("--index needs a file; give -o NAME.bed.gz or the like")
        self._stated = cast("Format | None", OUTPUT_FORMATS.get(flags.pop("output_format", "")))
        path = Path(self.name or "standard output")
        default: Format | None = None if self.name else "tsv"
        self._format = output_format(path, self._index, self._escape, self._stated or default)
        if self._format in BINARY and not self._header:
            raise click.UsageError(f"--no-header applies to text, and the output is {self._format}")
        if self._format in BINARY and not self.name and sys.stdout.isatty():
            raise click.UsageError(f"a terminal cannot show {self._format}; give -o FILE")
        self._like: list[Path] = []
        self._kept = {RAW, flags.get("file_column")}

    def prepare(self, first: Input | None, rows: Rows) -> None:
        """Before the first input is read, as its records may have to be written back."""
        if self._format not in RECORDS:
            return
        if self._format == "vcf" and rows != "kept":
            raise click.UsageError(
                "a VCF holds records as they were, and these rows are new; write BED or TSV"
            )
        if first and rows != "new" and first.family == FAMILIES[self._format]:
            first.options["raw"], self._like = True, first.paths
        elif self._format == "vcf":
            raise click.UsageError("a VCF is written from the records of LEFT, which must be a VCF")

    def beyond_records(self, result: Frame, left: pl.LazyFrame) -> Frame:
        """Without the columns that only repeat LEFT's records, which then need not be parsed."""
        if not self._like:
            return result
        repeated = left.collect_schema().keys() - self._kept
        return narrowed(result.lazy(), result.collect_schema().keys() - repeated)

    def half_open(self, result: Frame, flags: dict[str, Any], rows: Rows) -> Frame:
        """Genomic formats are written from half-open rows, and results keep LEFT's convention."""
        own = own_keywords(flags, "left")
        if self._like or self._format not in GENOMIC or own["coords"] not in TO_HALF_OPEN:
            return result
        _, start, end = span_columns(result.collect_schema(), FAMILIES[self._format])
        from_position = rows != "kept" and isinstance(own["on"], str)
        if not from_position and own["on"] not in (None, (start, end)):
            return result
        before, after = TO_HALF_OPEN[own["coords"]]
        return result.with_columns(pl.col(start) + before, pl.col(end) + after)

    def emit(self, result: Frame) -> None:
        # bedtools takes an empty last field for a missing column. `allen` reads both as null.
        is_genomic = "chrom" in map(role, result.collect_schema())
        is_dotted = is_genomic and self._format == "tsv" and not self._header
        as_read = bool(self._like)
        style = self._header, "." if is_dotted else "", as_read
        if self.name:
            write_file(
                result, self.name, self._like, self._index, self._escape, self._stated, *style
            )
            return
        path = Path(f"stdout.{NAMES.get(self._format, self._format)}")
        try:
            stream = sys.stdout.buffer
            write_stream(result, stream, path, self._format, self._like, self._escape, *style)
            stream.flush()
        except (OSError, pl.exceptions.PolarsError) as error:
            # As after `| head`. Polars passes the error on without its class.
            if not isinstance(error, BrokenPipeError) and "Broken pipe" not in str(error):
                raise


@contextmanager
def progress(output: str | None) -> Iterator[Callable[[pl.LazyFrame], pl.LazyFrame]]:
    """Show a status line on a terminal. Yields a wrapper that counts a frame's rows into it."""
    # Rows that go to the same terminal show progress well enough.
    if not sys.stderr.isatty() or (not output and sys.stdout.isatty()):
        yield lambda frame: frame
        return
    heights: list[int] = []
    finished, start = threading.Event(), time.monotonic()

    def count(batch: pl.DataFrame) -> pl.DataFrame:
        heights.append(batch.height)
        return batch

    def show() -> None:
        while True:
            status = f"{sum(heights):,} rows read, {time.monotonic() - start:.0f} s"
            print(f"\r{status}\x1b[K", end="", file=sys.stderr, flush=True)
            if finished.wait(_REFRESH_SECONDS):
                print("\r\x1b[K", end="", file=sys.stderr, flush=True)
                return

    thread = threading.Thread(target=show, daemon=True)
    thread.start()
    try:
        yield lambda frame: frame.map_batches(count, streamable=True, projection_pushdown=True)
    finally:
        finished.set()
        thread.join()
