"""What writing VCF, GFF3 and GTF shares.

A row's `raw` line is read back with the reader's own parser. Only where a column differs from
what that gives is the line changed, so a record that was not touched is written as it was.
"""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import IO

import polars as pl

from polars_allen import _core
from polars_allen._frames.gather import frame_of
from polars_allen._io.catalogue import FAMILIES
from polars_allen._io.detect import detect
from polars_allen._io.reader import FLOAT, INTEGER, TEXT, RowError, refuse
from polars_allen._io.records.layout import RAW, Layout, Parse
from polars_allen._io.text.blocks import TextFile
from polars_allen._io.writers.tables import Frame, as_text, batches

CONTROLS = ("\t", "\n", "\r", "\0")
_NO_RECORD = f"{RAW} does not hold one record"
_BATCH_BYTES = 4 << 20


def head_of(path: Path, family: str) -> list[str]:
    file = TextFile(path)
    if (found := detect(file).format) == "bcf" or FAMILIES.get(found) != family:
        raise ValueError(f"like must name a {family} file as text, but {path} is {found}")
    return file.head()


def require_raw(schema: pl.Schema, like: Sequence[Path]) -> None:
    if like and schema.get(RAW) != TEXT:
        raise ValueError(
            f"the frame has no records to write like those of {like[0]}; read that file with "
            f"raw=True, and keep the column {RAW}"
        )


def write_records(
    frame: Frame,
    stream: IO[bytes],
    name: str,
    header: list[str],
    lines: Callable[[pl.DataFrame], _core.Text],
) -> None:
    """The header waits for the first rows, so that an early failure writes nothing."""
    opening, written = "".join(line + "\n" for line in header).encode(), 0
    for batch in batches(frame):
        size = max(int(batch.estimated_size()), 1)
        for rows in batch.iter_slices(max(batch.height * _BATCH_BYTES // size, 1)):
            try:
                text = lines(rows)
            except RowError as fault:
                row = written + fault.row
                raise ValueError(f"{name} cannot hold row {row}: {fault.cause}") from None
            stream.write(opening)
            stream.write(text)
            opening, written = b"", written + rows.height
    stream.write(opening)


class Originals:
    """The records that some rows came from."""

    def __init__(self, raw: pl.Series, layout: Layout, dialect: str) -> None:
        if raw.has_nulls():
            refuse(
                raw.is_null(),
                lambda _: f"it has no record, as after a right join; drop rows whose {RAW} is null",
            )
        self._raw, self._layout, self._dialect = raw.rechunk(), layout, dialect
        try:
            self._text = _core.rewrite(self._raw, dialect, [], [])
        except _core.Fault as fault:
            raise RowError(fault.args[0] - 1, _NO_RECORD) from None

    def read(self, types: Mapping[str, pl.DataType]) -> pl.DataFrame:
        found = Parse(self._text, self._layout, types).whole()
        if found.height != len(self._raw):
            odd = self._raw.str.contains(r"^\s*(#|$)")
            raise RowError(odd.arg_max() or 0, _NO_RECORD)
        return found

    def differing(self, values: pl.DataFrame) -> dict[str, pl.Series]:
        """For each column that is not what the records say, the rows in which it is not."""
        try:
            own = self.read(values.schema) if values.width else values
        except RowError as fault:
            if fault.column not in values.columns:
                raise
            # The record's text is not even of the column's type.
            every = pl.repeat(True, values.height, eager=True)
            return {fault.column: every, **self.differing(values.drop(fault.column))}
        masks = {column.name: column.ne_missing(own[column.name]) for column in values}
        return {name: mask for name, mask in masks.items() if mask.any()}

    def rewritten(
        self, fields: Mapping[int, pl.Series], entries: Mapping[str, pl.Series]
    ) -> _core.Text:
        """The lines, with the values that are not null in place of their own."""
        if not fields and not entries:
            return self._text
        return _core.rewrite(
            self._raw,
            self._dialect,
            [(at, values.rechunk()) for at, values in fields.items()],
            [(key, values.rechunk()) for key, values in entries.items()],
        )


def plain_values(rows: pl.DataFrame, names: Sequence[str]) -> pl.DataFrame:
    """Columns as Int64, Float64, Boolean or text, or as lists of numbers or text."""

    def plain(name: str) -> pl.Series:
        values, dtype = rows[name], rows.schema[name]
        if isinstance(dtype, pl.Array):
            values = values.arr.to_list()
        if plain_type(dtype) == TEXT:
            return rows.select(as_text(name, rows.schema, False)).to_series().cast(TEXT).alias(name)
        if pl.Float32 in (dtype, getattr(dtype, "inner", None)):
            # Through text, so that 0.1 does not become 0.10000000149.
            values = values.cast(pl.List(TEXT) if dtype.is_nested() else TEXT)
        return values.cast(plain_type(dtype))

    return frame_of(map(plain, names))


def plain_type(dtype: pl.DataType) -> pl.DataType:
    if isinstance(dtype, pl.List | pl.Array) and not dtype.inner.is_nested():
        inner = plain_type(pl.Series(dtype=dtype.inner).dtype)
        return pl.List(TEXT if inner == pl.Boolean else inner)
    if dtype.is_numeric():
        return INTEGER if dtype.is_integer() else FLOAT
    return dtype if dtype == pl.Boolean else TEXT


def spelt(values: pl.Series, escape: Callable[[pl.Expr], pl.Expr] = lambda text: text) -> pl.Series:
    """Plain values as text; an empty text or list is null."""

    def text(value: pl.Expr, dtype: object) -> pl.Expr:
        if dtype == TEXT:
            return escape(value)
        return value.cast(TEXT).str.strip_suffix(".0") if dtype == FLOAT else value.cast(TEXT)

    if isinstance(values.dtype, pl.List):
        items = text(pl.element(), values.dtype.inner).fill_null(".")
        written = values.list.eval(items).list.join(",")
    else:
        written = values.to_frame().select(text(pl.first(), values.dtype)).to_series()
    return written.replace("", None).alias(values.name)


def percent_encoded(text: pl.Expr, special: Sequence[str]) -> pl.Expr:
    """Readers trim spaces from the ends of a value, so those are encoded too."""
    marks = ["%", *CONTROLS, *special]
    encoded = text.str.replace_many(marks, [f"%{ord(mark):02X}" for mark in marks])
    return encoded.str.replace_all("^ | $", "%20")


def only(values: pl.Series, rows: pl.Series) -> pl.Series:
    """Null but in `rows`."""
    return pl.select(pl.when(rows).then(values)).to_series()


def key_names(columns: Sequence[str], key_of: Callable[[str], str]) -> dict[str, str]:
    """Each column's key."""
    owners: dict[str, str] = {}
    for name in columns:
        if (other := owners.setdefault(key := key_of(name), name)) != name:
            raise ValueError(f"{other!r} and {name!r} would both be written as {key}; rename one")
    return {name: key for key, name in owners.items()}
