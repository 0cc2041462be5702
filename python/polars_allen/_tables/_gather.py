"""Rows by number, the quickest way for each column."""

from __future__ import annotations

from collections.abc import Iterable

import polars as pl

from polars_allen import _core

_FEW_VALUES = 1 << 12
_LARGE_RESULT_ROWS = 1 << 18


def frame_of(columns: Iterable[pl.Series]) -> pl.DataFrame:
    """Several times quicker than the constructor, which counts in a join of a few rows."""
    listed = list(columns)
    return listed[0].to_frame().hstack(listed[1:], in_place=True) if listed else pl.DataFrame()


def gather(frame: pl.DataFrame, rows: pl.Series) -> pl.DataFrame:
    if len(rows) * frame.width <= _FEW_VALUES:
        return frame_of(column[rows] for column in frame)  # Not worth waking Polars' threads.
    if len(rows) > max(frame.height // 4, _LARGE_RESULT_ROWS):
        # Gathering from many chunks is several times slower than from one.
        frame = frame.rechunk()
    if len(rows) < _LARGE_RESULT_ROWS:
        return frame[rows]
    rows = rows.rechunk()
    plain = [column for column in frame if _is_plain(column.dtype)]
    taken = _core.gather(plain, rows, pl.thread_pool_size())
    found = {c.name: pl.Series(values) for c, values in zip(plain, taken, strict=True) if values}
    if rest := [column for column in frame if column.name not in found]:
        found |= frame_of(rest)[rows].to_dict()
    return frame_of(found[name].alias(name) for name in frame.columns)


def _is_plain(dtype: pl.DataType) -> bool:
    """Whether the type crosses to Arrow and back unchanged, and without a copy."""
    number = (dtype.is_integer() or dtype.is_float()) and not str(dtype).endswith("128")
    return number or dtype.is_temporal() or dtype == pl.String
