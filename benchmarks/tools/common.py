"""The relations as comparisons, and the loaders that several tools share."""

import functools
import operator
from collections.abc import Callable
from typing import Any

from benchmarks.task import Task

Call = Callable[[], Any]

# Left is [x, y) and right is [u, v). The selective pair comes last: in other orders Polars is up
# to 20 times slower. These suffice because no benchmark input has zero length.
COMPARISONS = {
    "intersects": ["u < y", "x < v"],
    "o": ["y < v", "x < u", "u < y"],
    "oi": ["u < x", "x < v", "v < y"],
    "d": ["y < v", "u < x"],
    "di": ["v < y", "x < u"],
    "m": ["y = u"],
    "s": ["x = u", "y < v"],
    "=": ["x = u", "y = v"],
}
OPERATORS = {"<": operator.lt, "=": operator.eq}


def comparisons(relation: str, x: Any, y: Any, u: Any, v: Any) -> list[Any]:
    """The relation's comparisons, over columns or expressions."""
    endpoints = {"x": x, "y": y, "u": u, "v": v}
    parts = map(str.split, COMPARISONS[relation])
    return [OPERATORS[sign](endpoints[a], endpoints[b]) for a, sign, b in parts]


def keep_related(joined: Any, task: Task, names: list[str]) -> Any:
    """Filter a pandas overlap join; `names` are its first table's endpoints, then its second's."""
    if task.relation == "intersects":
        return joined
    columns = [joined[name].to_numpy() for name in names]
    if "swap" in task.setting:
        columns = columns[2:] + columns[:2]
    return joined[functools.reduce(operator.and_, comparisons(task.relation, *columns))]


def in_order(task: Task, left: Any, right: Any) -> tuple[Any, Any]:
    """The two sides as arguments: the switch `swap` passes the right one first."""
    return (right, left) if "swap" in task.setting else (left, right)


def polars_frames(task: Task) -> list[Any]:
    import polars as pl

    def load(path: str) -> Any:
        # A column at a time, so that rechunking never holds a table twice.
        return pl.DataFrame(
            pl.read_parquet(path, columns=[name], n_rows=task.limit).to_series().rechunk()
            for name in pl.read_parquet_schema(path)
        )

    return [load(task.left), load(task.right)]


def arrow_tables(task: Task) -> list[Any]:
    """Both sides, with text keys as dictionaries."""
    import pyarrow.parquet as pq

    def load(path: str) -> Any:
        with pq.ParquetFile(path, read_dictionary=["chrom"] * (task.key == "chrom")) as file:
            return file.read_row_group(0).slice(0, task.limit) if task.limit else file.read()

    return [load(task.left), load(task.right)]


def pandas_frames(task: Task) -> list[Any]:
    """Both sides as the genomic peers like them: one categorical key type, integer endpoints."""
    frames = [table.to_pandas() for table in arrow_tables(task)]
    keys = sorted(set().union(*(f[task.key].unique() for f in frames)))
    for frame in frames:
        frame[task.key] = frame[task.key].astype("category").cat.set_categories(keys)
        for name in ("start", "end"):
            if frame[name].dtype.kind == "M":
                frame[name] = frame[name].dt.as_unit("s").astype("int64").astype("int32")
    return frames
