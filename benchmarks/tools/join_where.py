"""Polars' `join_where`, once per chromosome.

Switches: `swap`; `in-memory`, that engine in place of the streaming one; `together`, all
chromosomes in one query.
"""

import polars as pl

from benchmarks.task import Task
from benchmarks.tools.common import Call, comparisons, in_order, polars_frames


def prepare(task: Task) -> Call:
    left, right = polars_frames(task)
    right = right.rename(lambda name: name if name == task.key else f"{name}_right")
    where = comparisons(task.relation, *map(pl.col, ["start", "end", "start_right", "end_right"]))
    engine = "in-memory" if "in-memory" in task.setting else "streaming"

    def join() -> pl.DataFrame:
        rights = right.partition_by(task.key, as_dict=True, include_key=False)
        queries = []
        for key, part in left.partition_by(task.key, as_dict=True).items():
            first, second = in_order(task, part, rights.get(key, right.clear().drop(task.key)))
            queries.append(first.lazy().join_where(second.lazy(), *where))
        if "together" in task.setting:
            return pl.concat(queries).collect(engine=engine)
        return pl.concat(query.collect(engine=engine) for query in queries)

    return join
