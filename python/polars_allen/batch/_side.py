"""One input's rows on their way into tiles and out again."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import polars as pl

from polars_allen._keys import is_text
from polars_allen._reading import Reading
from polars_allen._tables import PolarsTable
from polars_allen.batch._spill import Array, Segment
from polars_allen.batch._tiling import Tiling

ROW = "row"
"""In a spill, the input's row number, which rows have that lie in several tiles. The input's own
columns are named by their places."""
_LARGEST = 2**63 - 1


@dataclass(frozen=True)
class Block:
    """Rows of a tile: those that stay in it, then those that leave it, then those carried in."""

    table: PolarsTable
    staying: int
    at_home: int
    numbers: Array
    """The input's row numbers, of all but the rows that stay."""

    @property
    def home(self) -> PolarsTable:
        return self.table.slice(0, self.at_home)

    @property
    def carried(self) -> PolarsTable:
        return self.table.slice(self.at_home, self.table.height - self.at_home)


@dataclass(frozen=True)
class Side:
    number: int
    """0 for the left, 1 for the right."""
    reading: Reading
    empty: pl.DataFrame
    """The columns that the job needs."""
    key_types: list[pl.DataType]
    """Text or Int64, in which equal keys of the two sides also have equal hashes."""
    reach: int | float
    """How far past its end a row can still match."""

    def keys(self, table: PolarsTable) -> pl.DataFrame:
        keys = zip(self.reading.keys(table), self.key_types, strict=True)
        return pl.DataFrame({f"key{at}": key.cast(dtype) for at, (key, dtype) in enumerate(keys)})

    def locate(self, tiling: Tiling, table: PolarsTable) -> tuple[Array, Array]:
        """The first and last tile of each row."""
        keys, bounds = self.keys(table), self.reading.coordinates(table)
        starts, ends = ((c.fill_null(0) if c.has_nulls() else c).to_numpy() for c in bounds)
        first, last = tiling.locate(keys, starts, self._reached(ends))
        for column in (*keys, *bounds):
            if column.has_nulls():
                idle = column.is_null().to_numpy()
                first[idle] = last[idle] = self.number
        return first, last

    def _reached(self, ends: Array) -> Array:
        """Too far does no harm, so floats are rounded up and integers saturate."""
        if not self.reach:
            return ends
        if self.reading.domain.is_float and self.reach < np.finfo(float).max:
            with np.errstate(over="ignore"):
                return np.asarray(np.nextafter(ends + np.nextafter(self.reach, np.inf), np.inf))
        if self.reach > _LARGEST:
            return np.full_like(ends, np.inf if self.reading.domain.is_float else _LARGEST)
        return np.asarray(np.minimum(ends, _LARGEST - self.reach) + self.reach)

    @property
    def implied(self) -> dict[str, int]:
        """The key columns that a ranged tile need not store, and their places among the keys."""
        names, types = self.reading.layout.keys, self.empty.schema
        return {name: at for at, name in enumerate(names) if is_text(types[name])}

    def stored(self, frame: pl.DataFrame, *, ranged: bool) -> pl.DataFrame:
        dropped = self.implied if ranged else {}
        columns = {str(at): c for at, c in enumerate(frame) if c.name not in dropped}
        return pl.DataFrame(columns).rechunk()

    def load(self, tiling: Tiling, tile: int, segments: list[Segment]) -> Block:
        frames = [segment.read() for segment in segments]
        numbers = [frame.drop_in_place(ROW).to_numpy() for frame in frames if ROW in frame.columns]
        staying = sum(s.rows for s in segments if s.bucket == tile)
        at_home = sum(s.rows for s in segments if s.bucket <= tiling.leaving_bucket(tile))
        frame = self._restored(tiling, tile, pl.concat(frames)) if frames else self.empty
        return Block(
            PolarsTable(frame), staying, at_home, np.concatenate([np.empty(0, np.int64), *numbers])
        )

    def _restored(self, tiling: Tiling, tile: int, stored: pl.DataFrame) -> pl.DataFrame:
        key, columns = tiling.key_of(tile), {}
        for at, name in enumerate(self.empty.columns):
            if key is not None and name in self.implied:
                value = [tiling.keys.item(key, self.implied[name])]
                # One byte a row, where text takes 16.
                columns[name] = pl.Series(value, dtype=pl.Enum(value)).new_from_index(
                    0, len(stored)
                )
            else:
                columns[name] = stored[str(at)]
        return pl.DataFrame(columns)
