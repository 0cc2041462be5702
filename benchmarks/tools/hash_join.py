"""Polars' hash join on the key and on any endpoints that the relation fixes, then a filter.

Switches: `swap`; `in-memory`, that engine in place of the streaming one.
"""

import polars as pl

from benchmarks.task import Task
from benchmarks.tools.common import Call, comparisons, in_order, polars_frames


def prepare(task: Task) -> Call:
    left, right = polars_frames(task)
    right = right.rename(lambda name: f"{name}_right")
    where = comparisons(task.relation, *map(pl.col, ["start", "end", "start_right", "end_right"]))
    first, second = in_order(task, left.lazy(), right.lazy())
    # Polars plans the equalities of a `join_where` as the keys of a hash join.
    query = first.join_where(second, pl.col(task.key) == pl.col(f"{task.key}_right"), *where)
    engine = "in-memory" if "in-memory" in task.setting else "streaming"
    return lambda: query.drop(f"{task.key}_right").collect(engine=engine)
