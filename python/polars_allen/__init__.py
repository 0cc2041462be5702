"""Interval joins by any of Allen's 13 relations.

Importing this package adds `.allen` to Polars' DataFrame and LazyFrame, and importing
`polars_allen.pandas` adds it to pandas.
"""

import importlib as _importlib
import typing as _typing

import polars as _pl

from polars_allen import _core
from polars_allen._accessor import Namespace as _Namespace
from polars_allen._index import IntervalIndex, index
from polars_allen._io import read, scan, scan_bed, scan_gff, scan_gtf, scan_vcf, write
from polars_allen._measures import relation
from polars_allen._relations import Relation
from polars_allen._verbs._annotate import annotate
from polars_allen._verbs._complement import complement
from polars_allen._verbs._count import count, profile
from polars_allen._verbs._join import join, pairs
from polars_allen._verbs._merge import cluster, merge
from polars_allen._verbs._nearest import nearest
from polars_allen._verbs._pad import flank, pad
from polars_allen._verbs._subtract import coverage, subtract

__all__ = [
    "IntervalIndex",
    "Relation",
    "annotate",
    "cluster",
    "complement",
    "count",
    "coverage",
    "flank",
    "index",
    "join",
    "merge",
    "nearest",
    "pad",
    "pairs",
    "profile",
    "read",
    "relation",
    "scan",
    "scan_bed",
    "scan_gff",
    "scan_gtf",
    "scan_vcf",
    "subtract",
    "write",
]
__version__ = _core.VERSION

_pl.DataFrame.allen = _pl.LazyFrame.allen = _Namespace()  # type: ignore[attr-defined]

# These load on first use. Type checkers see them as imports, and so still catch a misspelt name.
_LAZY_SUBMODULES = {"batch", "plot"}

if _typing.TYPE_CHECKING:
    from polars_allen import batch as batch
    from polars_allen import plot as plot
else:

    def __getattr__(name):
        if name in _LAZY_SUBMODULES:
            return _importlib.import_module(f"{__name__}.{name}")
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__():
        return sorted({*globals(), *_LAZY_SUBMODULES})
