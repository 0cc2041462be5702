"""The two passes over the inputs."""

from __future__ import annotations

from contextlib import suppress
from typing import NamedTuple

import numpy as np
import polars as pl

from polars_allen._tables import PolarsTable
from polars_allen.batch._budget import cost
from polars_allen.batch._jobs import Job
from polars_allen.batch._side import ROW, Side
from polars_allen.batch._source import Piece
from polars_allen.batch._spill import Array, Writer, groups, serialized, spilling
from polars_allen.batch._task import Attempt, Receipt
from polars_allen.batch._tiling import IDLE_TILES, Tiling

# Gives a tile's size to about 6%.
_SAMPLES_A_TILE = 256
_LEAST_SAMPLES = 32


class Stretch(NamedTuple):
    side: int
    piece: Piece
    first_row: int = 0
    """In the whole input. Known once the survey is done."""


def survey(job: Job, attempt: Attempt, stretch: Stretch) -> Receipt:
    """Counts a piece's rows and samples them, from the columns that decide their tiles."""
    side, budget = job.sides[stretch.side], attempt.budget
    head = next(stretch.piece.chunks(side.empty.columns, budget.chunk // 64), side.empty)
    row_cost = cost(side.stored(head)[0]) / max(head.height, 1)
    random, samples, rows = np.random.default_rng(0), [sample_of(side, side.empty, 0)], 0
    for frame in stretch.piece.chunks(list(dict.fromkeys(side.reading.inputs)), budget.chunk):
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


def sample_of(side: Side, frame: pl.DataFrame, weight: int) -> pl.DataFrame:
    """Weights are whole, so that their sums, and so the tiles, are the same on resuming."""
    table = PolarsTable(frame)
    starts = side.reading.coordinates(table)["start"]
    costs = pl.Series("cost", np.full(frame.height, weight, np.int64))
    # Written and read again, so that the sample's text does not keep the whole chunk's alive.
    return pl.read_ipc_stream(serialized(pl.DataFrame([*side.keys(table), starts, costs])))


def route(job: Job, tiling: Tiling, attempt: Attempt, stretch: Stretch) -> Receipt:
    """Checks a piece's rows and writes each to the buckets of its tiles."""
    side, first_row, tiles = job.sides[stretch.side], stretch.first_row, len(tiling)
    census = np.zeros((2, 2 * tiles), np.int64)
    with spilling(attempt) as writer:
        for frame in stretch.piece.chunks(side.empty.columns, attempt.budget.chunk):
            attempt.check()
            table = PolarsTable(frame, first_row)
            first, last = side.locate(tiling, table)
            reverse = side.reading.is_reverse(table).to_numpy() if side.reading.oriented else None
            if job.unbounded:
                for totals, ends in zip(census, (first, last), strict=True):
                    cells = ends if reverse is None else ends + tiles * reverse
                    totals += np.bincount(cells, minlength=2 * tiles)

            _write_rows(job, side, tiling, table, (first, last), writer)
            first_row += frame.height
    return {"spill": writer.spill, "census": census.tolist() if job.unbounded else None}


def _write_rows(
    job: Job,
    side: Side,
    tiling: Tiling,
    table: PolarsTable,
    tiles: tuple[Array, Array],
    writer: Writer,
) -> None:
    (first, last), (stored, keys) = tiles, side.stored(table.frame)
    leaving, buckets = (first != last).nonzero()[0], first.copy()
    buckets[leaving] = len(tiling)
    for tile, places, rows in groups(buckets, stored):
        if tile == len(tiling):
            crossing = rows.hstack([pl.Series(ROW, leaving + table.first_row)])
            for found, at in tiling.crossing_buckets(first[leaving], last[leaving]):
                for bucket, _, some in groups(found, crossing[at]):
                    writer.add(bucket, some)
        elif tile >= tiling.key_tiles[0]:
            writer.add(tile, rows)
        elif tile >= IDLE_TILES or job.keeps_unmatched(side.number):
            writer.add(tile, rows.hstack([column[places] for column in keys]))
