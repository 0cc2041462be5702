"""From a path to the writer of its format."""

import os
from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import IO

from polars_allen import _core
from polars_allen._io.atomic import atomic_path
from polars_allen._io.catalogue import EXTENSIONS, Format
from polars_allen._io.formats import bed, xlsx
from polars_allen._io.paths import PathLike, extension
from polars_allen._io.text.compression import write_bgzf
from polars_allen._io.writers.bed import write_bed
from polars_allen._io.writers.gff import write_gff
from polars_allen._io.writers.tables import Frame, write_table
from polars_allen._io.writers.vcf import write_vcf

RECORDS = ("vcf", "gff", "gtf")
GENOMIC = (*bed.COLUMNS, *RECORDS)
_WRITABLE = (*GENOMIC, "tsv", "csv", "xlsx", "parquet", "ipc")
NAMES = {"gff": "gff3", "ipc": "arrow"}
"""The formats whose usual extension is not their name."""
_GZIP_SUFFIXES = (".gz", ".bgz", ".bgzf", ".gzip")


def write_file(
    frame: Frame,
    path: PathLike,
    like: Sequence[Path],
    index: bool,
    escape_formulas: bool,
    stated: Format | None = None,
    header: bool = True,
    missing: str = "",
    as_read: bool = False,
) -> None:
    path = Path(path).expanduser()
    format = output_format(path, index, escape_formulas, stated)
    if like and format not in RECORDS:
        raise ValueError(f"like applies to VCF, GFF3 and GTF output, but {path} is {format}")
    with ExitStack() as files:
        # Entered first, so that the index is in place last.
        beside = files.enter_context(atomic_path(f"{path}.tbi")) if index else None
        temporary = files.enter_context(atomic_path(path))
        with write_bgzf(temporary) if _is_gzipped(path) else _open_empty(temporary) as stream:
            named = path.with_name(f"{path.name}.{NAMES.get(stated, stated)}") if stated else path
            write_stream(
                frame, stream, named, format, like, escape_formulas, header, missing, as_read
            )
        if beside:
            try:
                _core.write_index(temporary, format if format in RECORDS else "bed", beside)
            except _core.Fault as fault:
                row, cause, *_ = fault.args
                raise ValueError(f"cannot index {path} at row {row}: {cause}") from None


def output_format(
    path: Path, index: bool = False, escape_formulas: bool = False, stated: Format | None = None
) -> Format:
    format = stated or EXTENSIONS.get(extension(path))
    packed = path.suffix.lower() in (".bz2", ".xz") or (format == "xlsx" and _is_gzipped(path))
    if format is None or format not in _WRITABLE or packed:
        raise ValueError(
            f"cannot write {path}: end its name with .bed, .vcf, .gff3, .gtf, .tsv, .csv, .parquet "
            "or .arrow, and then .gz if you like, or with .xlsx"
        )
    if index and not (format in GENOMIC and _is_gzipped(path)):
        raise ValueError(f"cannot index {path}: name it .bed.gz, .vcf.gz, .gff3.gz or .gtf.gz")
    if escape_formulas and format not in ("csv", "tsv", "xlsx"):
        raise ValueError(f"escape_formulas applies to CSV and TSV, but {path} is {format}")
    return format


def _open_empty(path: Path) -> IO[bytes]:
    """ext4 is slow to close a file that was truncated, even an empty one."""
    return open(path, "wb", opener=lambda name, flags: os.open(name, flags & ~os.O_TRUNC))


def _is_gzipped(path: Path) -> bool:
    return path.suffix.lower() in _GZIP_SUFFIXES


def write_stream(
    frame: Frame,
    stream: IO[bytes],
    path: Path,
    format: Format,
    like: Sequence[Path],
    escape_formulas: bool,
    header: bool,
    missing: str,
    as_read: bool,
) -> None:
    """`missing` stands for a null in CSV and TSV. With `as_read`, no one has edited `raw`."""
    match format:
        # Given the path, Polars may create the file anew after a failure has removed it.
        case "parquet":
            frame.lazy().sink_parquet(stream)
        case "ipc":
            frame.lazy().sink_ipc(stream)
        case "xlsx":
            xlsx.write_xlsx(frame.lazy(), stream, path)
        case "csv" | "tsv":
            write_table(frame, stream, format, escape_formulas, header, missing)
        case "vcf":
            write_vcf(frame, stream, like, header, as_read)
        case "gff" | "gtf":
            write_gff(frame, stream, extension(path), like, header)
        case _:
            write_bed(frame, stream, format, header)
