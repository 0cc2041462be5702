"""The `regions` option: from text or a frame to spans on each chromosome."""

import re
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from typing import Any

import polars as pl

from polars_allen._io.reader import INTEGER, SPAN, TEXT, shown
from polars_allen._io.span_columns import span_columns

_FAR = 1 << 62
_RANGE = re.compile(r"(.+):\s*([0-9][0-9,]*)?\s*(?:-\s*([0-9][0-9,]*)?)?")


@dataclass(frozen=True)
class Regions:
    spans: dict[str, tuple[list[int], list[int]]]
    """Each chromosome's starts and ends: 0-based, half-open, in order and not overlapping."""
    named: tuple[tuple[str, ...], ...]
    """For each region, the chromosomes that it may mean. A name may hold a colon of its own."""

    @classmethod
    def of(cls, given: Any) -> "Regions":
        if isinstance(given, pl.LazyFrame) or hasattr(given, "columns"):
            frame = _from_frame(given)
            named = [(chrom,) for chrom in frame["chrom"].unique(maintain_order=True)]
        else:
            texts = given if isinstance(given, Iterable) and not isinstance(given, str) else [given]
            readings = [_readings(text) for text in texts]
            frame = pl.DataFrame([row for rows in readings for row in rows], SPAN, orient="row")
            named = [tuple(chrom for chrom, *_ in rows) for rows in readings]
        reach = pl.col("end").cum_max().shift().over("chrom")
        merged = (
            frame.lazy()
            .sort("chrom", "start", "end")
            .group_by("chrom", run=(pl.col("start") >= reach).fill_null(True).cum_sum())
            .agg(pl.col("start").min(), pl.col("end").max())
            .sort("run")
            .group_by("chrom", maintain_order=True)
            .agg("start", "end")
            .collect(engine="in-memory")
        )
        return cls({chrom: (starts, ends) for chrom, starts, ends in merged.rows()}, tuple(named))

    def touched_by(self, rows: pl.DataFrame) -> pl.Series:
        """Which rows touch a region, by the rule of `rust/formats/src/regions.rs`."""
        touched = pl.repeat(False, rows.height, eager=True)
        for chrom in self.spans.keys() & set(rows["chrom"].unique()):
            starts, ends = (pl.Series([*each, _FAR + 1]) for each in self.spans[chrom])
            first = ends.search_sorted(rows["start"].fill_null(_FAR).clip(0, _FAR), "right")
            touched |= (rows["chrom"] == chrom) & (starts.gather(first) < rows["end"].clip(1))
        return touched.fill_null(False)

    def doubt(self, chroms: Collection[str], path: object) -> str | None:
        """A warning, if a region finds nothing only for the way that it is written."""
        present = set(chroms)
        spellings = {_plain(chrom): chrom for chrom in present}
        for names in self.named:
            if not present.isdisjoint(names):
                continue
            if own := spellings.get(_plain(names[0])):
                return f"regions names {names[0]!r}, but {path} calls it {own!r}; write it so"
            if names[0].rpartition(":")[0] in present:
                return (
                    f"{shown(names[0])} is no chromosome of {path}, and no region such as "
                    "'chr7:5,000,001-6,000,000', so it selects nothing"
                )
        return None


def _plain(chrom: str) -> str:
    name = chrom.lower().removeprefix("chr")
    return "m" if name == "mt" else name


def _readings(text: object) -> list[tuple[str, int, int]]:
    """As tabix reads it: from 1, with both ends inside, and either may be left out."""
    if not isinstance(text, str) or not text.strip():
        raise TypeError(
            "regions takes text such as 'chr7:5,000,001-6,000,000', a list of such, or a frame "
            f"with chrom, start and end, not {text!r}"
        )
    text = text.strip()
    if not (match := _RANGE.fullmatch(text)):
        return [(text, 0, _FAR)]
    first, last = (min(int(n.replace(",", "")), _FAR) if n else None for n in match.groups()[1:])
    if first and last is not None and last < first:
        raise ValueError(f"the region {text!r} ends before it starts")
    return [(match[1], max((first or 1) - 1, 0), _FAR if last is None else last), (text, 0, _FAR)]


def _from_frame(given: Any) -> pl.DataFrame:
    frame = given.lazy() if isinstance(given, pl.LazyFrame) else pl.DataFrame(given).lazy()
    names = span_columns(frame.collect_schema(), "regions")
    spans = frame.select(**dict(zip(SPAN, map(pl.col, names), strict=True))).collect()
    spans = spans.cast({"chrom": TEXT, "start": INTEGER, "end": INTEGER})
    bad = spans.select(pl.any_horizontal(pl.all().is_null(), pl.col("start") > pl.col("end")))
    if bad.to_series().any():
        row = bad.to_series().arg_true()[0]
        raise ValueError(f"row {row} of regions is no interval: {spans.row(row)}")
    return spans.with_columns(pl.col("start", "end").clip(0, _FAR))
