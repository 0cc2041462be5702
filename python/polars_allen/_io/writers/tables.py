"""CSV and TSV out, and values as the text that every writer gives them."""

import itertools
from collections.abc import Iterable
from typing import IO

import polars as pl

from polars_allen._frames.lazy import collected
from polars_allen._frames.times import times_as_text
from polars_allen._io.catalogue import Format
from polars_allen._io.reader import TEXT
from polars_allen._io.text.formulas import escaped

Frame = pl.DataFrame | pl.LazyFrame


def write_table(
    frame: Frame,
    stream: IO[bytes],
    format: Format,
    escape_formulas: bool,
    header: bool = True,
    missing: str = "",
) -> None:
    schema = frame.collect_schema()
    # These are floats here, but mostly whole numbers in the files that they come from.
    columns = [as_text(name, schema, name.startswith(("score", "qual"))) for name in schema]
    separator = "," if format == "csv" else "\t"
    # The header waits for the first batch, so that an early failure writes nothing.
    for batch in itertools.chain(batches(frame), [pl.DataFrame(schema=schema)]):
        text = escaped(batch.select(columns)) if escape_formulas else batch.select(columns)
        if missing:
            text = text.with_columns(pl.col(pl.String).replace("", None))
        text.write_csv(
            stream,
            separator=separator,
            include_header=header,
            null_value=missing,
            quote_style="never" if missing and not _breaks_lines(text) else "necessary",
        )
        header = False


def _breaks_lines(text: pl.DataFrame) -> bool:
    """Tools that want a mark for a missing value, as bedtools does, know no quotes."""
    columns = text.select(pl.col(pl.String, pl.Categorical, pl.Enum).cast(TEXT))
    return any(column.str.contains_any(["\t", "\n", "\r"]).any() for column in columns)


def batches(frame: Frame) -> Iterable[pl.DataFrame]:
    found = frame.iter_slices(1 << 20) if isinstance(frame, pl.DataFrame) else collected(frame)
    times = pl.selectors.date() | pl.selectors.datetime(["ms", "us"])
    times |= pl.selectors.list(times) | pl.selectors.array(times)
    names = pl.selectors.expand_selector(frame.collect_schema(), times)
    return (_checked(batch, names) for batch in found)


def _checked(batch: pl.DataFrame, times: Iterable[str]) -> pl.DataFrame:
    """Polars panics when it prints a time outside its calendar."""
    for column in map(batch.get_column, times):
        column = column.explode(empty_as_null=False) if column.dtype.is_nested() else column
        extremes = {column.arg_min(), column.arg_max()}
        ends = times_as_text(column.gather([at for at in extremes if at is not None]))
        if far := [text for text in ends if text and text.endswith("from 1970")]:
            raise ValueError(
                f"text cannot hold {column.name}, which has a time {far[0]}; make that null, or "
                "write Parquet"
            )
    return batch


def column_at(name: str, schema: pl.Schema) -> pl.Expr:
    """By position, since `pl.col` takes some names for patterns."""
    return pl.nth(schema.names().index(name))


def as_text(name: str, schema: pl.Schema, trim_zero: bool) -> pl.Expr:
    """A column in a type that a text file can hold."""
    column, dtype = column_at(name, schema), schema[name]
    if isinstance(dtype, pl.List | pl.Array) and not dtype.inner.is_nested():
        return column.cast(pl.List(TEXT)).list.eval(pl.element().fill_null(".")).list.join(",")
    if dtype.is_nested() or dtype in (pl.Binary, pl.Object):
        raise ValueError(f"text cannot hold {name}, a {dtype} column; drop it or write Parquet")
    if dtype == pl.Duration:
        return column.dt.to_string("iso")
    if dtype.is_float() and trim_zero:
        return column.cast(TEXT).str.strip_suffix(".0")
    return column
