"""`count` and `profile`, which build no pairs."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Iterator, Mapping
from typing import Unpack, cast

import polars as pl

from polars_allen._basics.arguments import check_type
from polars_allen._basics.relations import (
    ALL,
    RELATION_DTYPE,
    RELATIONS,
    Relation,
    RelationLike,
    parse_relations,
)
from polars_allen._columns.keywords import MatchKeywords, takes
from polars_allen._engine.target import Target
from polars_allen._frames import Column, FrameT, PolarsTable, Rows, Table
from polars_allen._verbs.shared.two_tables import Other, Verb, with_new_columns


@takes(MatchKeywords)
def count(
    frame: FrameT,
    other: Other,
    relation: RelationLike = "intersects",
    *,
    name: str = "count",
    **keywords: Unpack[MatchKeywords],
) -> FrameT:
    """Add each left row's number of matches, as Int64, without building the pairs.

    Args:
        frame: The left table.
        other: The right table, or an `IntervalIndex`.
        relation: As in `join`.
        name: The new column's name.

    Examples:
        >>> genes = pl.DataFrame({"start": [0, 50], "end": [20, 60]})
        >>> sites = pl.DataFrame({"start": [3, 7, 19], "end": [4, 8, 25]})
        >>> genes.allen.count(sites, "covers").rows()
        [(0, 20, 2), (50, 60, 0)]
    """
    check_type("name", name, str)
    verb = Count(frame, other, parse_relations(relation), keywords)
    verb.columns = with_new_columns(verb.left.left_columns(), [name], "choose another name=")
    return cast(FrameT, verb.run())


@takes(MatchKeywords)
def profile(frame: FrameT, other: Other, **keywords: Unpack[MatchKeywords]) -> FrameT:
    """Count the pairs in each relation, without building them.

    Args:
        frame: The left table.
        other: The right table, or an `IntervalIndex`.

    Returns:
        13 rows, from `<` to `>`, with the columns `relation`, `name` and `count`.

    Examples:
        >>> shifts = pl.DataFrame({"start": [0, 8], "end": [8, 16]})
        >>> shifts.allen.profile(shifts).filter(pl.col("count") > 0).rows()
        [('m', 'meets', 1), ('=', 'equals', 2), ('mi', 'met_by', 1)]
    """
    return cast(FrameT, Profile(frame, other, ALL, keywords).run())


class Count(Verb):
    gathers_right = False

    def rows(self, left: Table, right: Target, wanted: Collection[str]) -> Rows:
        counts = self.matcher.counts(left, right)
        return Rows(computed={self.columns[-1].name: counts}, keeps_labels=True)


class Profile(Verb):
    columns = [Column("relation"), Column("name"), Column("count")]  # noqa: RUF012
    tells_relations = True

    def rows(self, left: Table, right: Target, wanted: Collection[str]) -> Rows:
        return Rows(computed=profile_frame(self.matcher.profile(left, right)).to_dict())

    def stream(
        self, lefts: Iterator[PolarsTable], right: Target, wanted: Collection[str]
    ) -> Iterator[tuple[Table, Rows]]:
        totals: Counter[Relation] = Counter()
        for left in lefts:
            totals.update(self.matcher.profile(left, right))
        yield self.left, Rows(computed=profile_frame(totals).to_dict())


def profile_frame(counts: Mapping[Relation, int]) -> pl.DataFrame:
    return pl.DataFrame(
        [(relation.value, relation.name.lower(), counts[relation]) for relation in RELATIONS],
        schema={"relation": RELATION_DTYPE, "name": pl.String, "count": pl.Int64},
        orient="row",
    )
