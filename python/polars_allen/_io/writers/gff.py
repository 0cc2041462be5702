"""GFF3 and GTF out: the records of another such file, with new columns as attributes."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import IO

import polars as pl

from polars_allen import _core
from polars_allen._io.formats import gff
from polars_allen._io.reader import SPAN, TEXT, refuse, shown
from polars_allen._io.records.head import content
from polars_allen._io.records.layout import RAW, Layout
from polars_allen._io.span_columns import span_columns
from polars_allen._io.text.blocks import HEAD_ROWS
from polars_allen._io.writers import records
from polars_allen._io.writers.tables import Frame

_VERSION = "##gff-version 3"
_BLANK_RECORD = ".\t.\t.\t1\t1\t.\t.\t.\t."
_SHAPES = {"strand": r"^[-+.?]$", "phase": r"^[012.]$", "score": r"^[-+.0-9eE]+$"}


def write_gff(
    frame: Frame, stream: IO[bytes], extension: str, like: Sequence[Path], headed: bool = True
) -> None:
    schema = frame.collect_schema()
    records.require_raw(schema, like)
    gtf, header = extension == ".gtf", []
    if like:
        head = records.head_of(like[0], "GFF")
        first, _ = gff.find_body(head)
        body = [(number, line) for number, line in content(head) if number >= first]
        opening = head[: body[0][0]] if body else head
        header = [line for line in opening if line.startswith("#") and line != "##FASTA"]
        # Many a .gff holds GTF.
        gtf |= extension == ".gff" and gff.is_gtf((line for _, line in body), "\t", "gff")
    if not gtf and not any(line.startswith("##gff-version") for line in header):
        header.insert(0, _VERSION)
    if RAW not in schema:
        frame = frame.rename(dict(zip(span_columns(schema, "GFF"), SPAN, strict=True)))
        frame = frame.with_columns(pl.lit(_BLANK_RECORD).alias(RAW))
    writer = _Writer(frame.collect_schema(), gtf)
    name = "GTF" if gtf else "GFF3"
    records.write_records(frame, stream, name, header if headed else [], writer.lines)


class _Writer:
    def __init__(self, schema: pl.Schema, gtf: bool) -> None:
        self._gtf = gtf
        self._fixed = [name for name in schema if name in gff.COLUMNS]
        others = [name for name in schema if name not in gff.COLUMNS and name != RAW]
        self._keys = records.key_names(others, self._key)
        self._layout = Layout("gff", len(gff.FIELDS), gff.columns(self._keys, gtf))

    def _key(self, name: str) -> str:
        bare = name.removeprefix("attribute_")
        unfit = r'[\s;="#]' if self._gtf else r'[^\S ]|[;=",&%#]|^ | $'
        return bare if bare in (*gff.COLUMNS, RAW) else re.sub(unfit, "_", name) or "_"

    def lines(self, rows: pl.DataFrame) -> _core.Text:
        originals = records.Originals(rows[RAW], self._layout, "gtf" if self._gtf else "gff")
        self._check_dialect(rows[RAW])
        values = records.plain_values(rows, [*self._fixed, *self._keys])
        values = values.cast({pl.Boolean: TEXT})
        differing = originals.differing(values)
        fields, entries = {}, {}
        if not values.width or differing.keys() & SPAN.keys():
            _check_span(originals.read(SPAN), values, differing)
        for name, changed in differing.items():
            new = records.only(values[name], changed).alias(name)
            if name in self._keys:
                entries[self._keys[name]] = records.only(self._entries(new), changed)
            else:
                fields[gff.FIELDS.index(name)] = records.only(self._field(new), changed)
        return originals.rewritten(fields, entries)

    def _check_dialect(self, raw: pl.Series) -> None:
        if gff.is_gtf(raw.head(HEAD_ROWS), "\t", "gtf" if self._gtf else "gff") != self._gtf:
            own, other = ("GFF3", ".gff3") if self._gtf else ("GTF", ".gtf")
            raise ValueError(
                f"the records are {own}, and their attributes are not converted; write {other}, "
                f"or read them with attributes=True in place of {RAW}=True"
            )

    def _spelt(self, values: pl.Series, special: str) -> pl.Series:
        if not self._gtf:
            return records.spelt(values, lambda text: records.percent_encoded(text, special))
        text = records.spelt(values)
        refuse(
            text.str.contains_any(['"', *records.CONTROLS]).fill_null(False),
            lambda row: (
                f"{values.name} is {shown(text[row])}, and GTF has no escape for a quote, "
                "a tab or a line break; write GFF3"
            ),
        )
        return text

    def _entries(self, values: pl.Series) -> pl.Series:
        key, text = self._keys[values.name], self._spelt(values, ";=&,")
        return (f'{key} "' + text + '"' if self._gtf else f"{key}=" + text).fill_null("")

    def _field(self, values: pl.Series) -> pl.Series:
        name = values.name
        text = self._spelt(values + 1 if name == "start" else values, "#>").fill_null(".")
        refuse(
            ~text.str.contains(_SHAPES.get(name, "^[^#>]")),
            lambda row: f"{name} cannot be {shown(text[row])}",
        )
        return text


def _check_span(own: pl.DataFrame, values: pl.DataFrame, differing: dict[str, pl.Series]) -> None:
    """Of the records, with the changes to them."""
    span = own.with_columns(values[name] for name in SPAN if name in differing)
    for name in SPAN:
        refuse(span[name].is_null(), lambda _, name=name: f"{name} is null")  # type: ignore[misc]
    start, end = span["start"], span["end"]
    if not (start.dtype.is_integer() and end.dtype.is_integer()):
        raise ValueError("GFF needs whole numbers for start and end")
    moved = (start != own["start"]) | (end != own["end"])
    refuse(start < 0, lambda row: f"start is {start[row]}, before the first base")
    refuse(
        moved & (start >= end),
        lambda row: f"it runs from {start[row]} to {end[row]}, but a feature has at least one base",
    )
