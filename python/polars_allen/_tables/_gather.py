"""Rows by number, the quickest way for each column."""

from __future__ import annotations

from collections.abc import Iterable

import polars as pl

from polars_allen import _core
from polars_allen._domain import is_128_bit

_FEW_VALUES = 1 << 12
_LARGE_RESULT_ROWS = 1 << 18


def frame_of(columns: Iterable[pl.Series]) -> pl.DataFrame:
    """Several times quicker than the constructor, which counts in a join of a few rows."""
    listed = list(columns)
    return listed[0].to_frame().hstack(listed[1:], in_place=True) if listed else pl.DataFrame()


def gather(frame: pl.DataFrame, rows: pl.Series) -> pl.DataFrame:
    if len(rows) * frame.width <= _FEW_VALUES:
        return frame_of(column[rows] for column in frame)  # Not worth waking Polars' threads.
    frame = _for_gathering(frame, rows)
    if len(rows) < _LARGE_RESULT_ROWS:
        return frame[rows]
    rows = rows.rechunk()
    plain = [column for column in frame if _is_plain(column.dtype)]
    taken = _core.gather(plain, rows, pl.thread_pool_size())
    return _completed(frame, rows, zip(plain, taken, strict=True))


def group(frame: pl.DataFrame, buckets: pl.Series) -> tuple[pl.Series, pl.Series, pl.DataFrame]:
    """The size of each bucket up to the last, the row numbers by bucket, and those rows."""
    plain = [column for column in frame if _is_plain(column.dtype)]
    sizes, order, moved = _core.group(buckets, plain, pl.thread_pool_size())
    rows = pl.Series(order)
    return pl.Series(sizes), rows, _completed(frame, rows, zip(plain, moved, strict=True))


def _completed(
    frame: pl.DataFrame, rows: pl.Series, done: Iterable[tuple[pl.Series, _core.Column | None]]
) -> pl.DataFrame:
    """Polars gathers the columns that the engine has not."""
    found = {column.name: pl.Series(values) for column, values in done if values}
    if rest := [column for column in frame if column.name not in found]:
        found |= _for_gathering(frame_of(rest), rows)[rows].to_dict()
    return frame_of(found[name].alias(name) for name in frame.columns)


def _for_gathering(frame: pl.DataFrame, rows: pl.Series) -> pl.DataFrame:
    """Gathering from many chunks is several times slower than from one."""
    return frame.rechunk() if len(rows) > max(frame.height // 4, _LARGE_RESULT_ROWS) else frame


def _is_plain(dtype: pl.DataType) -> bool:
    """Whether the type crosses to Arrow and back unchanged, and without a copy."""
    number = (dtype.is_integer() or dtype.is_float()) and not is_128_bit(dtype)
    return number or dtype.is_temporal() or dtype == pl.String
