"""`join`, `self_join` and `pairs`."""

from __future__ import annotations

import copy
from collections.abc import Collection, Iterator, Sequence
from typing import Literal, TypeAlias, Unpack, cast

import polars as pl

from polars_allen._basics.arguments import as_names, check_choice, check_type
from polars_allen._basics.relations import RelationLike, parse_relations
from polars_allen._columns.keys import coalesced
from polars_allen._columns.keywords import MatchKeywords, Names, SelfKeywords, takes
from polars_allen._engine.matcher import PIECE_PAIRS, Pairs
from polars_allen._engine.measures import INCLUDED_COLUMNS, Include
from polars_allen._engine.target import Target
from polars_allen._frames import Column, Frame, FrameT, PolarsTable, Rows, Table
from polars_allen._frames.gather import unless_all
from polars_allen._frames.lazy import Frames, narrowed
from polars_allen._verbs.shared.pair_rows import PairedVerb
from polars_allen._verbs.shared.two_tables import Other, Verb, with_new_columns

How: TypeAlias = Literal["inner", "left", "right", "full", "semi", "anti"]
SelfHow: TypeAlias = Literal["inner", "left", "semi", "anti"]
Order: TypeAlias = Literal["left", "left_right", "none"]

_LAST_ROW_NUMBER = 2**32 - 1


@takes(MatchKeywords)
def join(
    frame: FrameT,
    other: Other,
    relation: RelationLike = "intersects",
    *,
    how: How = "inner",
    columns: Names | None = None,
    suffix: str = "_right",
    include: Include | Sequence[Include] = (),
    maintain_order: Order = "left",
    **keywords: Unpack[MatchKeywords],
) -> FrameT:
    """Join the rows for which `left RELATION right` holds.

    Args:
        frame: The left table. The result is of its kind: Polars eager or lazy, pandas or Arrow.
        other: The right table, of any kind, or an `IntervalIndex`.
        relation: A symbol (`"oi"`), a name (`"overlapped_by"`), a `Relation`, a group
            (`"intersects"`, `"touches"`, `"within"`, `"covers"`, `"all"`), or a list of these.
        how: `"inner"`, `"left"`, `"right"`, `"full"`, `"semi"` or `"anti"`. Keys are coalesced,
            and unmatched right rows come last.
        columns: The right columns to keep. By default all but the keys.
        suffix: Added to the right names that the left table also has.
        include: Columns to add: any of `"relation"`, `"overlap"` (the shared length),
            `"distance"` (the gap) and `"intersection"` (`overlap_start` and `overlap_end`, null
            for pairs that do not intersect).
        maintain_order: `"left"` keeps the left rows' order, `"left_right"` also orders each row's
            matches, and `"none"` promises nothing.

    Raises:
        MemoryError: If the result cannot fit in memory, before it is built.

    Examples:
        >>> variants = pl.DataFrame({"chrom": "chr1", "start": [8, 40], "end": [12, 41]})
        >>> peaks = pl.DataFrame({"chrom": "chr1", "start": [0, 30], "end": [10, 50]})
        >>> variants.allen.join(peaks, "oi", include="overlap").rows()
        [('chr1', 8, 12, 0, 10, 2)]
    """
    check_choice("how", how, How)
    included = _checked_options(how, maintain_order, columns, suffix, include)
    if how in ("semi", "anti"):
        return cast(FrameT, Filter(frame, other, relation, how == "semi", keywords).run())
    verb = Join(frame, other, parse_relations(relation), keywords)
    verb.configure(how, maintain_order, columns, suffix, included)
    return cast(FrameT, verb.run())


@takes(MatchKeywords)
def pairs(
    frame: FrameT,
    other: Other,
    relation: RelationLike = "intersects",
    **keywords: Unpack[MatchKeywords],
) -> FrameT:
    """The row numbers of the matching pairs, in left order: UInt32 columns `left` and `right`.

    Args:
        frame: The left table.
        other: The right table, or an `IntervalIndex`.
        relation: As in `join`.

    Examples:
        >>> left = pl.DataFrame({"start": [0, 5], "end": [5, 9]})
        >>> left.allen.pairs(left, "meets").rows()
        [(0, 1)]
    """
    return cast(FrameT, RowNumbers(frame, other, parse_relations(relation), keywords).run())


@takes(SelfKeywords)
def self_join(
    frame: FrameT,
    relation: RelationLike = "intersects",
    *,
    once: bool = False,
    how: SelfHow = "inner",
    columns: Names | None = None,
    suffix: str = "_right",
    include: Include | Sequence[Include] = (),
    maintain_order: Order = "left",
    **keywords: Unpack[SelfKeywords],
) -> FrameT:
    """Join a table to itself, with no row matched to itself: double bookings, overlapping genes.

    Rows are told apart by their place, so two equal rows do match each other.

    Args:
        frame: The table. A LazyFrame is read once, and the columns in use are held in memory.
        relation: As in `join`.
        once: Where two rows match each other both ways, keep only the pair that has the earlier
            row on the left.
        how: `"inner"` or `"left"`; `"semi"` for the rows that match another, and `"anti"` for
            those that match none.
        columns: The columns to keep of the right row. By default all but the keys.
        suffix: Added to their names.
        include: As in `join`.
        maintain_order: As in `join`.

    Raises:
        MemoryError: If the result cannot fit in memory.

    Examples:
        >>> bookings = pl.DataFrame({"start": [9, 10, 14], "end": [11, 12, 15], "id": [1, 2, 3]})
        >>> bookings.allen.self_join(once=True, columns="id", include="overlap").rows()
        [(9, 11, 1, 2, 1)]
        >>> bookings.allen.self_join(how="semi")["id"].to_list()
        [1, 2]
    """
    check_choice("how", how, SelfHow)
    check_type("once", once, bool)
    if once and how != "inner":
        raise ValueError(
            f"once=True chooses among pairs, and how={how!r} would then take the later row of a "
            'pair for unmatched; use how="inner", or leave once out'
        )
    included = _checked_options(how, maintain_order, columns, suffix, include)
    shared = cast(MatchKeywords, keywords)
    verb: Verb
    if how in ("semi", "anti"):
        verb = SelfFilter(frame, frame, relation, how == "semi", shared)
    else:
        verb = SelfJoin(frame, frame, parse_relations(relation), shared)
        verb.configure(how, maintain_order, columns, suffix, included)
    verb.matcher.itself = "once" if once else "both ways"
    return cast(FrameT, verb.run())


def _checked_options(
    how: How, order: Order, columns: Names | None, suffix: str, include: Names
) -> tuple[str, ...]:
    """Returns the names in `include`."""
    check_choice("maintain_order", order, Order)
    included = as_names("include", include)
    for name in included:
        check_choice("include", name, Include)
    if how in ("semi", "anti") and (included or columns is not None or suffix != "_right"):
        raise ValueError(
            f"how={how!r} returns left columns only, so it takes no include, columns or "
            'suffix; use how="inner" to see the pairs'
        )
    return included


class RowNumbers(PairedVerb):
    columns = [Column("left"), Column("right")]  # noqa: RUF012

    def match(self, right: Target, left: Table, limit: int) -> Pairs:
        if left.first_row + left.height > _LAST_ROW_NUMBER:
            raise ValueError(
                f"row numbers are UInt32, and the left table has over {_LAST_ROW_NUMBER:,} rows; "
                "use join with an identifying column"
            )
        return self.matcher.pairs(left, right, limit)

    def describe(self, left: Table, right: Table, pairs: Pairs, wanted: Collection[str]) -> Rows:
        numbers = pairs[0] + left.first_row if left.first_row else pairs[0]
        return Rows(computed={"left": numbers, "right": pairs[1]})


class Filter(Verb):
    gathers_right = False

    def __init__(
        self,
        frame: Frame,
        other: Other,
        relation: RelationLike,
        keep: bool,
        keywords: MatchKeywords,
    ) -> None:
        super().__init__(frame, other, parse_relations(relation), keywords)
        self.columns = self.left.left_columns()
        self._keep_matched = keep

    def rows(self, left: Table, right: Target, wanted: Collection[str]) -> Rows:
        rows = self.matcher.filter(left, right, matched=self._keep_matched)
        return Rows(None if len(rows) == left.height else rows)


class Join(PairedVerb):
    def configure(
        self, how: How, order: Order, columns: Names | None, suffix: str, include: Sequence[str]
    ) -> None:
        self._order = order
        self._keeps_left, self._keeps_right = how in ("left", "full"), how in ("right", "full")
        self._measured = [name for measure in include for name in INCLUDED_COLUMNS[measure]]
        self.tells_relations = "relation" in include or "intersection" in include
        self.columns = with_new_columns(
            self.joined_columns(columns, suffix),
            self._measured,
            "rename it, or leave a right one out with columns=",
        )

    def match(self, right: Target, left: Table, limit: int) -> Pairs:
        return self.matcher.pairs(left, right, limit, self._order, self._keeps_left)

    def describe(self, left: Table, right: Table, pairs: Pairs, wanted: Collection[str]) -> Rows:
        rows = Rows(*pairs)
        if self._order != "none":
            rows.left = unless_all(pairs[0], left.height)
        if measured := [name for name in self._measured if name in wanted]:
            rows.computed = self.measures(left, right, rows).named(measured)
        if self._keeps_right:
            keys = zip(self.matcher.left.layout.keys, self.matcher.right.layout.keys, strict=True)
            for ours, theirs in keys:
                if ours in wanted:
                    rows.computed[ours] = _coalesce(
                        left.column(ours), right.column(theirs), pairs, not self.has_fixed_schema
                    )
        return rows

    def rows(self, left: Table, right: Target, wanted: Collection[str]) -> Rows:
        pairs = self.all_pairs(left, right, wanted)
        if self._keeps_right:
            unmatched = Unmatched(right.table.height)
            unmatched.strike(pairs[1])
            first, second = (pl.concat(both) for both in zip(pairs, unmatched.pairs(), strict=True))
            pairs = first, second
        return self.describe(left, right.table, pairs, wanted)

    def stream(
        self, lefts: Iterator[PolarsTable], right: Target, wanted: Collection[str]
    ) -> Iterator[tuple[Table, Rows]]:
        if not self._keeps_right:
            yield from super().stream(lefts, right, wanted)
            return
        unmatched = Unmatched(right.table.height)
        for left, rows in super().stream(lefts, right, wanted):
            assert rows.right is not None
            unmatched.strike(rows.right)
            yield left, rows
        for part in pl.DataFrame(list(unmatched.pairs())).iter_slices(PIECE_PAIRS):
            yield left, self.describe(left, right.table, (part["left"], part["right"]), wanted)


class ReadOnce(Verb):
    """Two runs of one lazy query need not give their rows in the same order."""

    def _produce(self, wanted: set[str], hurried: bool) -> Frames:
        assert self._lazy_left is not None
        names = [*self._inputs("left", wanted), *self._inputs("right", wanted)]
        held = copy.copy(self)
        held._lazy_left = held._lazy_right = narrowed(self._lazy_left, names).collect().lazy()
        yield from Verb._produce(held, wanted, hurried)


class SelfJoin(ReadOnce, Join):
    counts_exactly = False


class SelfFilter(ReadOnce, Filter):
    pass


class Unmatched:
    """The right rows that no pair has named so far."""

    def __init__(self, height: int) -> None:
        import numpy as np

        self._open = np.ones(height, dtype=bool)

    def strike(self, rows: pl.Series) -> None:
        self._open[rows.drop_nulls().to_numpy()] = False

    def pairs(self) -> Pairs:
        rows = pl.Series("right", self._open.nonzero()[0], pl.UInt32)
        return rows.clear(len(rows)).alias("left"), rows


def _coalesce(left: pl.Series, right: pl.Series, pairs: Pairs, may_widen: bool) -> pl.Series:
    """The key of each row: the left's, or in the unmatched rows at the end, the right's."""
    with_left = pairs[0].count()
    ours, theirs = left[pairs[0].head(with_left)], right[pairs[1].slice(with_left)]
    return coalesced(ours, theirs, may_widen=may_widen)
