"""pyranges 1.x, free to return rows in any order.

Switches: `swap`; `contained`, its own containment join where the relation is that.
"""

import pyranges1 as pr

from benchmarks.task import Task
from benchmarks.tools.common import Call, in_order, keep_related, pandas_frames


def prepare(task: Task) -> Call:
    names = {task.key: "Chromosome", "start": "Start", "end": "End"}
    left, right = (pr.PyRanges(frame.rename(columns=names)) for frame in pandas_frames(task))
    if task.verb == "count":
        return lambda: left.count_overlaps(right, strand_behavior="ignore", overlap_col="count")
    inside = "di" if "swap" in task.setting else "d"
    first, second = in_order(task, left, right)

    def join() -> pr.PyRanges:
        joined = first.join_overlaps(
            second,
            strand_behavior="ignore",
            contained_intervals_only="contained" in task.setting and task.relation == inside,
            preserve_input_order=False,
        )
        return keep_related(joined, task, ["Start", "End", "Start_b", "End_b"])

    return join
