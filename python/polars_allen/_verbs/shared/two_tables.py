"""Runs a two-table verb on eager and lazy frames."""

from __future__ import annotations

import copy
from abc import ABC, abstractmethod
from collections.abc import Collection, Iterable, Iterator
from typing import Any, TypeAlias

import polars as pl

from polars_allen._basics.relations import Relation
from polars_allen._basics.warning import Caller
from polars_allen._columns.keywords import MatchKeywords
from polars_allen._engine.doubts import Doubts
from polars_allen._engine.index import IntervalIndex
from polars_allen._engine.matcher import Matcher
from polars_allen._engine.target import Target
from polars_allen._frames import Column, Frame, PolarsTable, Rows, Table, as_table
from polars_allen._frames.lazy import Frames, batches, deferred, is_full, narrowed

Other: TypeAlias = "Frame | IntervalIndex"


class Verb(ABC):
    """A subclass sets `columns` from the tables' columns, and finds the rows in `rows`."""

    columns: list[Column]
    right_inputs: Collection[str] = ()
    """Right columns that the verb reads, besides the matcher's and the result's."""
    gathers_right = True
    """Whether right values are read by row number, which is slow across chunks."""
    holds_left = False
    """Whether `rows` needs all rows of a lazy left table at once."""
    tells_relations = False
    """Whether the result hangs on which of the asked relations a pair is in."""

    def __init__(
        self, frame: Frame, other: Other, relations: frozenset[Relation], keywords: MatchKeywords
    ) -> None:
        index = other if isinstance(other, IntervalIndex) else None
        self._prebuilt = None if index is None else index._target
        # A lazy side has no rows in these two.
        self.left = as_table(frame, "left")
        if self._prebuilt:
            self.right = copy.copy(self._prebuilt.table)  # A call may add to its columns.
        else:  # A stream can be read only once.
            self.right = copy.copy(self.left) if other is frame else as_table(other, "right")
        indexed = None if index is None else index._indexed
        self.matcher = Matcher(self.left, self.right, indexed, relations, keywords)
        self._lazy_left = self.left.with_derived(frame) if isinstance(frame, pl.LazyFrame) else None
        self._lazy_right = (
            self.right.with_derived(other) if isinstance(other, pl.LazyFrame) else None
        )
        self._caller = Caller()
        self.has_fixed_schema = self._lazy_left is not None

    @abstractmethod
    def rows(self, left: Table, right: Target, wanted: Collection[str]) -> Rows:
        """The whole result for `left`. Computed columns that are not `wanted` may be left out."""

    def stream(
        self, lefts: Iterator[PolarsTable], right: Target, wanted: Collection[str]
    ) -> Iterator[tuple[Table, Rows]]:
        """The result in parts, each with the left rows that it refers to."""
        for left in lefts:
            yield left, self.rows(left, right, wanted)

    def run(self) -> Any:
        names = {column.name for column in self.columns}
        if self._lazy_left is None:
            right = self._target(names)
            rows, doubts = self.rows(self.left, right, names), Doubts()
            self._review(doubts, self.left, right)
            self._caller.warn(**doubts.told(self.matcher, complete=True))
            return self.left.assemble(self.columns, rows, right.table)
        empty = PolarsTable(self.right.select(self._inputs("right", names)).clear())
        nothing = self.rows(self.left, Target(empty), names)
        schema = self.left.assemble(self.columns, nothing, empty).schema
        return deferred(schema, self._produce)

    def _review(self, doubts: Doubts, left: Table, right: Target) -> None:
        for reading, table in ((self.matcher.left, left), (self.matcher.right, right.table)):
            doubts.of_ends(reading, table)
            doubts.of_keys(reading, table)
        doubts.of_boundaries(self.matcher, left, right, self.tells_relations)
        doubts.of_names(self.matcher, left, right)

    def _produce(self, wanted: set[str], hurried: bool) -> Frames:
        assert self._lazy_left is not None
        right = self._target(wanted)
        left = narrowed(self._lazy_left, self._inputs("left", wanted))
        caller, doubts = self._caller.anew(), Doubts()

        unreviewed: list[Table] = []

        def review() -> None:
            """After the engine, which notes the keys, and before any result, after which `head`
            may ask for no more."""
            while unreviewed:
                self._review(doubts, unreviewed.pop(), right)
                caller.warn(**doubts.told(self.matcher, complete=False))

        def lefts() -> Iterator[PolarsTable]:
            whole = self.holds_left
            for batch in [PolarsTable(left.collect())] if whole else batches(left, hurried=hurried):
                # A left table of one batch has no second use for an index.
                is_one_of_many = batch.first_row > 0 or is_full(
                    batch.height, batch.frame.estimated_size()
                )
                right.reused |= not whole and (hurried or is_one_of_many)
                unreviewed.append(batch)
                yield batch
                review()
            caller.warn(**doubts.told(self.matcher, complete=True))

        columns = [column for column in self.columns if column.name in wanted]
        for table, rows in self.stream(lefts(), right, wanted):
            review()
            yield table.assemble(columns, rows, right.table)

    def _inputs(self, side: str, wanted: Collection[str]) -> list[str]:
        shown = [c.source for c in self.columns if c.side == side and c.name in wanted]
        if side == "left":
            return [*self.matcher.left.inputs, *shown]
        return [*self.matcher.right.inputs, *self.right_inputs, *shown]

    def _target(self, wanted: Collection[str]) -> Target:
        if self._lazy_right is None:
            return self._prebuilt or Target(self.right)
        right = narrowed(self._lazy_right, self._inputs("right", wanted)).collect()
        return Target(PolarsTable(right.rechunk() if self.gathers_right else right))


def with_new_columns(columns: list[Column], names: Iterable[str], mend: str) -> list[Column]:
    """`columns` and computed ones after them. No column is ever overwritten."""
    columns = list(columns)
    for name in names:
        if any(column.name == name for column in columns):
            raise ValueError(f"the result already has a column {name!r}; {mend}")
        columns.append(Column(name))
    return columns
