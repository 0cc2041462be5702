"""Any number of files as one table."""

import difflib
from collections.abc import Collection, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import polars as pl

from polars_allen._frames.forks import refuse_forked_child
from polars_allen._frames.lazy import Frames, deferred
from polars_allen._io.catalogue import FAMILIES
from polars_allen._io.column_types import pooled_types
from polars_allen._io.formats import arrow
from polars_allen._io.opening import open_file
from polars_allen._io.options import AllOptions, checked_options
from polars_allen._io.reader import SPAN, TEXT, FileError, Reader, Types

# Small files are gathered into batches of about this many rows, or bytes.
_BATCH_ROWS, _BATCH_BYTES = 100_000, 4 << 20


class Pool:
    """Looks at the start of each file when made; reads the rest on request."""

    def __init__(self, paths: list[Path], given: AllOptions, **settings: Any) -> None:
        """`settings` are the fields of `Options` that users do not give."""
        refuse_forked_child()
        options = replace(checked_options(given), **settings)
        self._paths, self._options = paths, options
        opened = [open_file(path, options) for path in paths]
        self._formats = [format for format, _ in opened]
        self._readers = [reader for _, reader in opened]
        self._check_options()
        self._check_alike()
        self.guessed = frozenset().union(*(reader.guessed for reader in self._readers))
        self.schema = self._pooled_schema()
        self.keys = {name: key for reader in self._readers for name, key in reader.keys.items()}
        self.known_keys = list(dict.fromkeys(k for each in self._readers for k in each.known_keys))

    def cuts(self, count: int) -> list[int]:
        """Offsets that cut the one file into about `count` stretches, if it can be cut."""
        (reader,) = self._readers
        return reader.cuts(count) if reader.cuts else []

    def lazy(self) -> pl.LazyFrame:
        if (native := self.native()) is not None:
            return native
        return deferred(pl.Schema(self.schema), self.batches)

    def eager(self) -> pl.DataFrame:
        if (native := self.native()) is not None:
            return native.collect()
        batches = self.batches(self.schema, hurried=True)
        return pl.concat([pl.DataFrame(schema=self.schema), *batches])

    def native(self) -> pl.LazyFrame | None:
        format, schema = self._formats[0], self._readers[0].schema
        if format not in ("parquet", "ipc") or len(set(self._formats)) > 1:
            return None
        if any(r.schema != schema for r in self._readers):
            return None
        if not all(map(arrow.is_native, self._paths)):
            return None
        frame = arrow.scan_native(self._paths, format, self._options.file_column)
        return frame.cast(pl.Schema(self._options.overrides)) if self._options.overrides else frame

    def batches(self, columns: Collection[str], hurried: bool) -> Frames:
        held: list[pl.DataFrame] = []
        rows = size = 0
        types = {name: dtype for name, dtype in self.schema.items() if name in columns}
        unseen = self.unknown_columns() & types.keys()
        for path, reader in zip(self._paths, self._readers, strict=True):
            wanted = {name: dtype for name, dtype in types.items() if name in reader.schema}
            for batch in self._in_regions(reader, wanted, path):
                held.append(self._conform(batch, types, wanted, path))
                unseen = {name for name in unseen if not _has_values(held[-1][name])}
                if not hurried:
                    rows, size = rows + batch.height, size + int(batch.estimated_size())
                if rows >= _BATCH_ROWS or size >= _BATCH_BYTES or hurried:
                    yield pl.concat(held)
                    held, rows, size = [], 0, 0
        self.warn_of_keys(
            unseen, sure=self._options.regions is None and not self._options.batch_bytes
        )
        if held:
            yield pl.concat(held)

    def unknown_columns(self) -> set[str]:
        """Those of keys that no header declares and no file's first rows have."""
        known = set(self.known_keys)
        return {name for name, key in self.keys.items() if key not in known}

    def warn_of_keys(self, unseen: Collection[str], sure: bool) -> None:
        """Unless it is `sure` that no record has a key, only a likely misspelling counts."""
        spellings = {key.lower(): key for key in self.known_keys}
        doubts = []
        for key in sorted(self.keys[name] for name in unseen):
            close = difflib.get_close_matches(key.lower(), spellings, 1, 0.7 if sure else 0.95)
            if close or sure:
                doubts.append(
                    f"{key!r} (did you mean {spellings[close[0]]!r}?)" if close else repr(key)
                )
        if doubts:
            files = self._paths[0] if len(self._paths) == 1 else "these files"
            self._options.caller.warn(
                keys=f"{', '.join(doubts)} is neither declared nor seen in {files}, so its column "
                "is empty; `allen.describe` lists the keys"
            )

    def _in_regions(self, reader: Reader, wanted: Types, path: Path) -> Iterator[pl.DataFrame]:
        regions = self._options.regions
        if regions is None or reader.selects_regions:
            yield from reader.batches(wanted)
            return
        chroms: set[str] = set()
        for batch in reader.batches({**{name: reader.schema[name] for name in SPAN}, **wanted}):
            spans = batch.select(*SPAN).cast(pl.Schema(SPAN))
            chroms.update(spans["chrom"].drop_nulls().unique())
            yield batch.filter(regions.touched_by(spans))
        self._options.caller.warn(regions=regions.doubt(chroms, path))

    def _conform(self, batch: pl.DataFrame, types: Types, own: Types, path: Path) -> pl.DataFrame:
        if own == types and batch.columns == [*types] and batch.dtypes == [*types.values()]:
            return batch

        def column(name: str, dtype: pl.DataType) -> pl.Series:
            if name not in own:
                value = str(path) if name == self._options.file_column else None
                return pl.Series(name, [value], dtype).new_from_index(0, batch.height)
            values = batch[name]
            try:
                return values if values.dtype == dtype else values.cast(dtype)
            except pl.exceptions.PolarsError as error:
                raise FileError(f"{path}: {name} cannot be read as {dtype}: {error}") from None

        return pl.DataFrame([column(name, dtype) for name, dtype in types.items()])

    def _check_options(self) -> None:
        options, families = self._options, {FAMILIES.get(format) for format in self._formats}
        for name, value, family in (
            ("info", options.info, "VCF"),
            ("samples", options.samples, "VCF"),
            ("split_alleles", options.split_alleles, "VCF"),
            ("attributes", options.attributes, "GFF"),
            ("raw", options.raw, "VCF and GFF"),
        ):
            if value and families.isdisjoint(family.split()):
                raise ValueError(
                    f"{name} applies to {family} files, but {self._paths[0]} is {self._formats[0]}"
                )
        for path, format, reader in zip(self._paths, self._formats, self._readers, strict=True):
            placed = format in FAMILIES and SPAN.keys() <= reader.schema.keys()
            if options.regions is not None and not placed:
                raise ValueError(
                    f"regions applies to genomic formats with one interval a row, but {path} is "
                    f"{format}; filter its rows, or join them with how='semi'"
                )

    def _check_alike(self) -> None:
        """A table's coordinates are whatever its author meant, so it pools only with its like."""
        files = list(zip(self._paths, self._formats, self._readers, strict=True))
        first, first_format, first_reader = files[0]
        for path, format, reader in files[1:]:
            if (format in FAMILIES) != (first_format in FAMILIES):
                raise FileError(
                    f"{path} is {format} but {first} is {first_format}, so their coordinates "
                    "may differ; read them apart, or choose the files with a glob"
                )
            if format not in FAMILIES and (odd := reader.schema.keys() ^ first_reader.schema):
                raise FileError(
                    f"{path} and {first} have different columns ({', '.join(sorted(odd))}); "
                    "read them apart"
                )

    def _pooled_schema(self) -> dict[str, pl.DataType]:
        schema = pooled_types(self._paths, self._readers, self._options.overrides)
        options = self._options
        if unknown := [name for name in options.overrides if name not in schema]:
            raise ValueError(
                f"schema_overrides names {unknown[0]!r}, but the columns are {', '.join(schema)}"
            )
        if options.file_column in schema:
            raise ValueError(f"{options.file_column!r} is a column already; change file_column")
        added = {} if options.file_column is None else {options.file_column: TEXT}
        return {**schema, **options.overrides, **added}


def _has_values(column: pl.Series) -> bool:
    return column.any() if column.dtype == pl.Boolean else column.null_count() < len(column)
