"""The first pass over the inputs: how many rows there are, and where they lie."""

from __future__ import annotations

from contextlib import suppress

import numpy as np
import polars as pl

from polars_allen._tables import PolarsTable
from polars_allen.batch._budget import cost
from polars_allen.batch._jobs import Job
from polars_allen.batch._side import Side
from polars_allen.batch._source import Stretch, nulls
from polars_allen.batch._spill import serialized
from polars_allen.batch._task import Attempt, Receipt

# Gives a tile's size to about 6%.
_SAMPLES_A_TILE = 256
_LEAST_SAMPLES = 32


def survey(job: Job, attempt: Attempt, stretch: Stretch) -> Receipt:
    """Counts a piece's rows and samples them, from their keys and starts alone."""
    side, budget = job.sides[stretch.side], attempt.budget
    head = next(stretch.piece.chunks(side.empty.columns, budget.chunk // 64), side.empty)
    row_cost = cost(side.stored(head)[0]) / max(head.height, 1)
    random, samples, rows = np.random.default_rng(0), [sample_of(side, side.empty, 0)], 0
    for frame in stretch.piece.chunks(_sampled_columns(side), budget.chunk):
        attempt.check()
        rows += frame.height
        wanted = frame.height * row_cost * _SAMPLES_A_TILE / max(budget.tile, 1)
        count = min(max(int(wanted), _LEAST_SAMPLES), frame.height)
        # One row from each of equal stretches: even on sorted rows, and blind to any period.
        bounds = np.arange(count + 1) * frame.height // count
        chosen = frame[random.integers(bounds[:-1], bounds[1:])]
        # Routing meets the same bad row, and knows its number in the input.
        with suppress(ValueError):
            samples.append(sample_of(side, chosen, round(row_cost * frame.height / count)))
    with attempt.create("sample") as file:
        file.write(serialized(pl.concat(samples).drop_nulls()))
    return {"rows": rows}


def _sampled_columns(side: Side) -> list[str]:
    reading = side.reading
    strand = [reading.strand] if reading.strand and reading.strand_key else []
    return list(dict.fromkeys([reading.layout.span.on[0], *reading.layout.keys, *strand]))


def sample_of(side: Side, frame: pl.DataFrame, weight: int) -> pl.DataFrame:
    """Weights are whole, so that their sums, and so the tiles, are the same on resuming."""
    unread = [nulls(c.name, c.dtype, frame.height) for c in side.empty if c.name not in frame]
    table = PolarsTable(frame.hstack(unread))
    starts = side.reading.coordinates(table)["start"]
    costs = pl.Series("cost", np.full(frame.height, weight, np.int64))
    # Written and read again, so that the sample's text does not keep the whole chunk's alive.
    return pl.read_ipc_stream(serialized(pl.DataFrame([*side.keys(table), starts, costs])))
