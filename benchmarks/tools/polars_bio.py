"""polars-bio, with one partition for each thread.

Switches: `swap`; `superintervals`, that algorithm in place of Coitrees; `lazy`, filter its lazy
result as it streams; `low-memory`, its option of that name.
"""

import polars as pl
import polars_bio as pb

from benchmarks.task import Task
from benchmarks.tools.common import Call, comparisons, in_order, polars_frames


def native(frame: pl.DataFrame, key: str) -> pl.DataFrame:
    frame = frame.rename({key: "chrom"}).with_columns(
        pl.col("chrom").cast(pl.String), pl.col(pl.Datetime).dt.epoch("s").cast(pl.Int32)
    )
    frame.config_meta.set(coordinate_system_zero_based=True)
    return frame


def prepare(task: Task) -> Call:
    pb.set_option("datafusion.execution.target_partitions", task.threads)
    left, right = (native(frame, task.key) for frame in polars_frames(task))
    output = "polars.LazyFrame" if "lazy" in task.setting else "polars.DataFrame"

    def join() -> pl.DataFrame | pl.LazyFrame:
        algorithm = "SuperIntervals" if "superintervals" in task.setting else "Coitrees"
        joined = pb.overlap(
            *in_order(task, left, right),
            algorithm=algorithm,
            low_memory="low-memory" in task.setting,
            output_type=output,
        )
        if task.relation == "intersects":
            return joined
        names = [end + side for side in in_order(task, "_1", "_2") for end in ("start", "end")]
        return joined.filter(comparisons(task.relation, *map(pl.col, names)))

    verb = {
        "join": join,
        "count": lambda: pb.count_overlaps(left, right, output_type=output),
        "nearest": lambda: pb.nearest(left, right, output_type=output),
        # Touching intervals merge only from a distance of 1.
        "merge": lambda: pb.merge(right, min_dist=1, output_type=output),
    }[task.verb]
    return (lambda: verb().collect(engine="streaming")) if "lazy" in task.setting else verb
