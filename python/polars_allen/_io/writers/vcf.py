"""VCF out: the header and the records of another VCF, with new columns as INFO fields."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import IO

import polars as pl

from polars_allen import _core
from polars_allen._io.formats import vcf
from polars_allen._io.reader import FLOAT, INTEGER, TEXT, refuse, shown
from polars_allen._io.records.layout import RAW, Column, Layout
from polars_allen._io.writers import records
from polars_allen._io.writers.tables import Frame

_EDITABLE = {"id": r"\s", "qual": r"[^-+.0-9eE]", "filter": r"\s"}
"""Each with what it cannot hold."""
_SITE = ("chrom", "pos", "ref", "alt")
_TYPE_NAMES = {INTEGER: "Integer", FLOAT: "Float", TEXT: "String", pl.Boolean(): "Flag"}
# The eight values below these are reserved.
_LEAST_INTEGER, _GREATEST_INTEGER = -(2**31) + 8, 2**31 - 1


def write_vcf(
    frame: Frame, stream: IO[bytes], like: Sequence[Path], headed: bool, as_read: bool
) -> None:
    records.require_raw(frame.collect_schema(), like)
    if like:
        remarks, titles = _shared_header(like)
    else:
        frame = _with_records(frame)
        contigs = frame["chrom"].drop_nulls().unique(maintain_order=True)
        remarks = ["##fileformat=VCFv4.3", *(f"##contig=<ID={name}>" for name in contigs)]
        titles = [field.upper() for field in vcf.FIELDS]
    writer = _Writer(frame.collect_schema(), vcf.Header.of(remarks), titles, as_read)
    filters = _new_filters(frame, remarks)
    header = [*remarks, *filters, *writer.declarations(), "#" + "\t".join(titles)]
    records.write_records(frame, stream, "VCF", header if headed else [], writer.lines)


def _shared_header(like: Sequence[Path]) -> tuple[list[str], list[str]]:
    """The first file's `##` lines and what the others declare besides, and the column titles."""
    remarks: list[str] = []
    titles: list[str] = []
    for path in like:
        head = records.head_of(path, "VCF")
        first, _, own = vcf.find_body(head)
        own = [*map(str.upper, vcf.FIELDS), *own[len(vcf.FIELDS) :]]
        if titles and own != titles:
            raise ValueError(f"{path} and {like[0]} have different samples; write them apart")
        lines = [line for line in map(_untangled, head[:first]) if line.startswith("##")]
        if titles:
            known = set(map(_declared_id, remarks))
            lines = [line for line in lines if _declared_id(line) not in {None} | known]
        remarks, titles = remarks + lines, own
    version = [line for line in remarks if line.startswith("##fileformat=")][:1]
    others = [line for line in remarks if line not in version]
    return [*(version or ["##fileformat=VCFv4.3"]), *others], titles


def _untangled(line: str) -> str:
    """A `##` line without the quotes and the empty cells that a spreadsheet adds."""
    line = line.rstrip("\t")
    return line[1:-1].replace('""', '"') if line.startswith('"##') and line[-1] == '"' else line


def _declared_id(line: str) -> str | None:
    found = re.match(r"##\w+=<ID=[^,>]+", line)
    return found[0] if found else None


def _with_records(frame: Frame) -> pl.DataFrame:
    schema = frame.collect_schema()
    if RAW in schema or not all(name in schema for name in _SITE):
        raise ValueError(
            "a VCF needs a header and records: read one with raw=True, and name it in like=; or "
            f"give the columns {', '.join(_SITE)} and no {RAW}"
        )
    chrom, pos, ref, alt = (pl.col(name).cast(TEXT).fill_null("") for name in _SITE)
    line = pl.format("{}\t{}\t.\t{}\t{}\t.\t.\t.", chrom, pos, ref, alt)
    return frame.lazy().with_columns(line.alias(RAW), alt=pl.col("alt").fill_null(".")).collect()


def _new_filters(frame: Frame, remarks: list[str]) -> list[str]:
    """A LazyFrame's values come too late for the header."""
    if not isinstance(frame, pl.DataFrame) or frame.schema.get("filter") != TEXT:
        return []
    names = {name for value in frame["filter"].drop_nulls().unique() for name in value.split(";")}
    known = set(map(_declared_id, remarks))
    new = sorted(name for name in names - {"PASS", ".", ""} if f"##FILTER=<ID={name}" not in known)
    return [f'##FILTER=<ID={name},Description="Added by polars-allen">' for name in new]


class _Writer:
    def __init__(
        self, schema: pl.Schema, header: vcf.Header, titles: list[str], as_read: bool
    ) -> None:
        self._schema, self._header, self._as_read = schema, header, as_read
        samples = titles[len(vcf.FIELDS) + 1 :]
        named = vcf.sample_columns(samples, {*vcf.COLUMNS, *header.declared, RAW})
        genotypes = {"format": Column("field", len(vcf.FIELDS)), **dict(named.values())}
        fixed = {**vcf.FIXED, **(genotypes if samples and "format" in schema else {})}
        self._fixed = [name for name in schema if name in fixed and name != RAW]
        self._keys = records.key_names([name for name in schema if name not in fixed], self._key)
        columns = {
            name: header.key_column(key) if key in header.declared else Column("key", key=key)
            for name, key in self._keys.items()
        }
        width = len(titles) if samples else len(vcf.FIELDS)
        self._layout = Layout("vcf", width, {**fixed, **columns}, ignore_extra=not samples)

    def _key(self, name: str) -> str:
        bare = name.removeprefix("info_")
        if name in self._header.declared or name == "1000G":
            return name
        if bare in vcf.FIXED:
            return bare
        key = re.sub(r"[^0-9A-Za-z_.]", "_", name)
        return key if re.match("[A-Za-z_]", key) else f"_{key}"

    def declarations(self) -> list[str]:
        lines = []
        for name, key in self._keys.items():
            if key not in self._header.declared:
                dtype = records.plain_type(self._schema[name])
                kind = _type_name(dtype)
                number = "." if dtype.is_nested() else "0" if kind == "Flag" else "1"
                note = f", {vcf.ESCAPED}" if kind == "String" and not self._header.escapes else ""
                lines.append(
                    f"##INFO=<ID={key},Number={number},Type={kind},"
                    f'Description="Added by polars-allen{note}">'
                )
        return lines

    def lines(self, rows: pl.DataFrame) -> _core.Text:
        originals = records.Originals(rows[RAW], self._layout, "vcf")
        values = records.plain_values(rows, [*self._fixed, *self._keys])
        fields, entries = {}, {}
        if not values.width and not self._as_read:
            originals.read({})
        for name, changed in originals.differing(values).items():
            new = records.only(values[name], changed)
            if name in self._keys and self._keys[name] not in vcf.SPAN_KEYS:
                entries[self._keys[name]] = records.only(self._entries(new.alias(name)), changed)
            elif name in _EDITABLE:
                fields[vcf.FIELDS.index(name)] = records.only(_field(new.alias(name)), changed)
            else:
                _refuse_change(values[name], changed)
        return originals.rewritten(fields, entries)

    def _entries(self, values: pl.Series) -> pl.Series:
        """`KEY=value`, or nothing for a missing value."""
        key, kind = self._keys[values.name], _type_name(values.dtype)
        declared = self._header.declared.get(key)
        stated = _type_name(declared.dtype) if declared else kind
        wider = (kind, stated) == ("Integer", "Float") or (stated == "String" and kind != "Flag")
        if kind != stated and not wider:
            raise ValueError(
                f"the column {values.name} is {kind}, but the header declares {key} as {stated}; "
                "rename the column"
            )
        if kind == "Flag":
            return pl.select(pl.when(values).then(pl.lit(key)).otherwise(pl.lit(""))).to_series()
        if stated == "Integer":
            nested = values.dtype.is_nested()
            low, high = (values.list.min(), values.list.max()) if nested else (values, values)
            refuse(
                ((low < _LEAST_INTEGER) | (high > _GREATEST_INTEGER)).fill_null(False),
                lambda _: f"{values.name} is past the 32 bits of VCF's integers; cast it to text",
            )
        if declared and kind == "String" and not self._header.key_column(key).escapes:
            return (f"{key}=" + _unescapable(values)).fill_null("")
        special = ";=," if self._header.escapes else ";=, "

        def escape(text: pl.Expr) -> pl.Expr:
            return records.percent_encoded(text, special).str.replace(r"^\.$", "%2E")

        return (f"{key}=" + records.spelt(values, escape)).fill_null("")


def _type_name(dtype: pl.DataType) -> str:
    inner = dtype.inner if isinstance(dtype, pl.List) else dtype
    return next(name for known, name in _TYPE_NAMES.items() if known == inner)


def _unescapable(values: pl.Series) -> pl.Series:
    text = records.spelt(values)
    refuse(
        text.str.contains(r"[\s;=\x00]").fill_null(False),
        lambda row: (
            f"{values.name} is {shown(text[row])}, and before VCF 4.3 that key has no "
            "escapes; rename the column, to write it as a new key"
        ),
    )
    return text


def _field(values: pl.Series) -> pl.Series:
    text = records.spelt(values).fill_null(".")
    refuse(
        text.str.contains(_EDITABLE[values.name]),
        lambda row: f"{values.name} cannot be {shown(text[row])}",
    )
    return text


def _refuse_change(values: pl.Series, changed: pl.Series) -> None:
    why = (
        "which is not what its record says. A record's place, alleles and genotypes cannot be "
        "changed: drop the column to write the record as it was, rename it to write it in INFO, "
        "or write BED"
    )
    refuse(changed, lambda row: f"{values.name} is {shown(values[row])}, {why}")
