"""The right table of a call, with the engine indexes that are kept for it."""

from __future__ import annotations

import contextlib
import functools
import threading
from collections.abc import Iterator

import polars as pl

from polars_allen import _core
from polars_allen._columns.chromosomes import names_a_chromosome
from polars_allen._columns.intervals import Reading
from polars_allen._frames import Table

# Smaller tables are quickly read again.
_NOTED_FROM_ROWS = 1 << 12


class Target:
    """Unless `reused`, the engine gets the bare rows, and indexes what one query needs."""

    def __init__(self, table: Table, *, reused: bool = False) -> None:
        self.table = table
        self.reused = reused
        # A finer time unit, a float or a strand on the left needs the rows read another way.
        self._indexes: dict[Reading, _core.Index] = {}
        self._names: dict[str, pl.Series] = {}
        self._building = threading.Lock()

    def engine_side(self, reading: Reading, *, complete: bool = False) -> _core.Table | _core.Index:
        if not self.reused:
            return reading.engine_table(self.table)
        same = reading.as_indexed
        with self._building:
            if same not in self._indexes:
                rows = reading.engine_table(self.table)
                with noting_keys(self.table, reading, rows):
                    self._indexes[same] = _core.Index(rows, complete, pl.thread_pool_size())
            return self._indexes[same]

    def __reduce__(self) -> tuple[object, ...]:
        """A lazy result can be pickled. Its indexes are then built again."""
        return functools.partial(Target, reused=self.reused), (self.table,)

    def names(self, column: str) -> pl.Series:
        """The values of a key column."""
        if column not in self._names:
            self._names[column] = key_names(self.table, column)
        return self._names[column]

    @property
    def nbytes(self) -> int:
        return sum(index.nbytes for index in list(self._indexes.values()))


@contextlib.contextmanager
def noting_keys(table: Table, reading: Reading, side: _core.Table | _core.Index) -> Iterator[None]:
    """Keeps what a query learns of a table's chromosomes as it looks them up."""
    keys = reading.layout.keys
    is_new = table.height >= _NOTED_FROM_ROWS and table.key_rows is None
    if not (is_new and isinstance(side, _core.Table) and names_a_chromosome(*keys)):
        yield
        return
    side.note_keys()
    yield
    if (rows := side.key_rows()) is not None:
        table.key_rows = dict.fromkeys(keys, pl.Series(rows))


def key_names(table: Table, column: str) -> pl.Series:
    """A key column's distinct values. Those only of rows that could never match may be left out."""
    values, rows = table.column(column), (table.key_rows or {}).get(column)
    values = values if rows is None else values[rows]
    values = values.unique() if len(values) > 1 else values
    return values.drop_nulls() if values.has_nulls() else values
