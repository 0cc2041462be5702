import os
from collections.abc import Mapping, Sequence
from typing import Any, Self, final

import polars as pl
from typing_extensions import Buffer

__all__ = [
    "VERSION",
    "Batches",
    "BgzfWriter",
    "Column",
    "Fault",
    "Index",
    "Inverted",
    "Overflow",
    "Query",
    "Scan",
    "Table",
    "Text",
    "Tiles",
    "TooManyPairs",
    "cuts",
    "gather",
    "group",
    "holds_data",
    "line_starts",
    "look_up",
    "rewrite",
    "split_line",
    "write_index",
]

VERSION: str

class Inverted(ValueError): ...
class Overflow(ValueError): ...
class TooManyPairs(MemoryError): ...

@final
class Column:
    def __arrow_c_array__(
        self, requested_schema: object | None = None
    ) -> tuple[object, object]: ...

@final
class Table:
    def __new__(
        cls,
        starts: tuple[pl.Series, int, int],
        ends: tuple[pl.Series, int, int],
        floats: bool,
        keys: list[pl.Series],
        reverse: pl.Series | None,
    ) -> Self: ...
    def note_keys(self) -> None: ...
    def key_rows(self) -> Column | None: ...
    def measures(
        self,
        right: Table,
        rows: tuple[pl.Series | None, pl.Series | None],
        wanted: list[str],
        labels: list[int],
        threads: int,
    ) -> tuple[list[Column], bool]: ...
    def addresses(self) -> list[list[int]]: ...

@final
class Index:
    def __new__(cls, table: Table, complete: bool, threads: int) -> Self: ...
    @property
    def nbytes(self) -> int: ...

@final
class Query:
    def __new__(
        cls,
        relations: int,
        floats: bool,
        max_distance: int | None,
        overlap: tuple[int, float, float] | None,
        threads: int,
    ) -> Self: ...
    def against_itself(self, first_row: int, once: bool) -> Query: ...
    def pairs(
        self, left: Table, right: Table | Index, order: str, keep_left: bool, limit: int
    ) -> tuple[Column, Column]: ...
    def nearest(
        self, left: Table, right: Table | Index, wanted: tuple[int, str, bool, bool], limit: int
    ) -> tuple[Column, Column]: ...
    def counts(self, left: Table, right: Table | Index) -> Column: ...
    def filter(self, left: Table, right: Table | Index, matched: bool) -> Column: ...
    def aggregate(
        self, left: Table, right: Table | Index, wanted: list[tuple[str, pl.Series]]
    ) -> list[Column]: ...
    def coverage(self, left: Table, right: Table | Index) -> tuple[list[Column], bool]: ...
    def subtract(self, left: Table, right: Table | Index, limit: int) -> list[Column]: ...
    def profile(self, left: Table, right: Table | Index) -> list[int]: ...
    def clusters(self, table: Table, needs_length: bool, numbered: bool) -> list[Column]: ...

@final
class Tiles:
    def __new__(cls, floors: Table) -> Self: ...
    def locate(
        self, table: Table, floats: bool, reach: int, relations: int | None, threads: int
    ) -> tuple[Column, list[Column]]: ...

def gather(columns: list[pl.Series], rows: pl.Series, threads: int) -> list[Column | None]: ...
def group(
    buckets: pl.Series, columns: list[pl.Series], threads: int
) -> tuple[list[tuple[int, int]], list[Column | None]]: ...

# Files. A source is a path, bytes or a binary file object. Layouts and columns are those of
# `_io/records/layout.py`. A stretch is two byte offsets, or two virtual offsets in BGZF.

class Fault(ValueError):
    """The line, the cause, the column, the value, and whether it needs a float."""

@final
class Batches:
    def __arrow_c_stream__(self, requested_schema: object = None) -> object: ...

@final
class Scan:
    """`pace` is the threads, the bytes of the first step, and the most bytes of any."""

    def __new__(
        cls,
        source: Any,
        layout: Any,
        columns: Sequence[tuple[str, Any, str, bool]],
        pace: tuple[int, int, int],
        spans: Mapping[str, tuple[list[int], list[int]]] | None = None,
        stretches: Sequence[tuple[int, int]] | None = None,
        census: bool = False,
    ) -> Self: ...
    def __iter__(self) -> Self: ...
    def __next__(self) -> Batches: ...
    def other_keys(self) -> list[tuple[str, bool]]:
        """With `census`: the keys that no column has read, and whether each had a value."""
    def chroms(self) -> list[str]:
        """With `spans`: the chromosomes that have come by."""

@final
class BgzfWriter:
    def __new__(cls, path: os.PathLike[str], threads: int) -> Self: ...
    def write(self, text: bytes) -> None: ...
    def finish(self) -> None: ...

def split_line(line: str, separator: str) -> list[str]: ...
def holds_data(line: str, separator: str) -> bool: ...
def cuts(data: Any, count: int) -> list[int]: ...
def line_starts(data: Any, places: Sequence[int]) -> list[int | None]: ...
def look_up(
    index: Any,
    data: Any,
    layout: Any,
    spans: Mapping[str, tuple[list[int], list[int]]],
    from_start: bool,
    threads: int,
) -> tuple[list[tuple[int, int]], list[str]]:
    """The stretches that may hold the spans, and the index's chromosomes."""

@final
class Text(Buffer):
    """Read-only bytes."""

def rewrite(
    records: pl.Series,
    dialect: str,
    fields: Sequence[tuple[int, pl.Series]],
    entries: Sequence[tuple[str, pl.Series]],
) -> Text:
    """The records as lines. Each Series is text in one chunk, and a null changes nothing."""

def write_index(data: os.PathLike[str], dialect: str, output: os.PathLike[str]) -> None: ...
