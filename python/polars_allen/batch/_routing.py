"""The second pass over the inputs: each row goes to the buckets of its tiles."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import polars as pl

from polars_allen._tables import PolarsTable
from polars_allen.batch._distant import census_of
from polars_allen.batch._jobs import Job
from polars_allen.batch._side import ROW, Side
from polars_allen.batch._source import Stretch
from polars_allen.batch._spill import NO_BUCKET, Array, spilling
from polars_allen.batch._task import Attempt, Receipt
from polars_allen.batch._tiling import IDLE_TILES, Tiling


def route(job: Job, tiling: Tiling, attempt: Attempt, stretch: Stretch) -> Receipt:
    """Checks a piece's rows and writes them to one scratch file."""
    side, first_row = job.sides[stretch.side], stretch.first_row
    census = np.zeros((2, 2, len(tiling)), np.int64)
    with spilling(attempt) as writer:
        for frame in stretch.piece.chunks(side.empty.columns, attempt.budget.chunk):
            attempt.check()
            table = PolarsTable(frame, first_row)
            first, last = side.locate(tiling, table)
            reverse = side.reading.is_reverse(table).to_numpy() if side.reading.oriented else None
            if job.unbounded:
                census += census_of(tiling, first, last, reverse)
            for buckets, rows in _bucketed(job, side, tiling, table, first, last):
                writer.add(buckets, rows)
            first_row += frame.height
    return {"spill": writer.spill, "census": census.tolist() if job.unbounded else None}


def _bucketed(
    job: Job, side: Side, tiling: Tiling, table: PolarsTable, first: Array, last: Array
) -> Iterator[tuple[Array, pl.DataFrame]]:
    """The rows that stay in a ranged tile, those of the other tiles, and those that cross."""
    stored, keys = side.stored(table.frame)
    leaving, unranged = (first != last).nonzero()[0], first < tiling.key_tiles[0]
    if not unranged.all():
        staying = first.copy()
        staying[leaving] = staying[unranged] = NO_BUCKET
        yield staying, stored

    if not job.keeps_unmatched(side.number):
        unranged &= first >= IDLE_TILES
    if unranged.any():
        yield first[unranged], stored.hstack(keys.get_columns()).filter(unranged)

    if len(leaving):
        crossing = stored[leaving].hstack([pl.Series(ROW, leaving + table.first_row)])
        for buckets, places in tiling.crossing_buckets(first[leaving], last[leaving]):
            yield buckets, crossing[places]
