"""bioframe. Switches: `swap`."""

import bioframe

from benchmarks.task import Task
from benchmarks.tools.common import Call, in_order, keep_related, pandas_frames


def prepare(task: Task) -> Call:
    left, right = (frame.rename(columns={task.key: "chrom"}) for frame in pandas_frames(task))
    if task.verb == "count":
        return lambda: bioframe.count_overlaps(left, right)

    def join() -> object:
        joined = bioframe.overlap(*in_order(task, left, right), how="inner")
        return keep_related(joined, task, ["start", "end", "start_", "end_"])

    return join
