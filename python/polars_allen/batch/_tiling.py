"""Which rows belong to which tile.

Tiles are numbered in three runs:

    0, 1     the left and the right rows that match nothing, for a null key or endpoint
    shared   whole keys with few rows, by ranges of their hash
    ranged   one key with many rows, from one coordinate up to the next tile's

A row is at home in the tile of its start, and is carried into each later one that it reaches. Two
rows that come near each other both lie in the tile of the later start, and only there is one of
them at home. So a tile reports its pairs but for those of two carried rows.

The tiles that a row is carried into are a range, which a segment tree covers with O(log n) nodes.
Each node is a bucket on disk, so even a whole chromosome is written only a few times.
"""

from __future__ import annotations

import functools
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import polars as pl

from polars_allen import _core
from polars_allen.batch._spill import Array

IDLE_TILES = 2
_MOST_TILES = 10_000
# A key gets tiles of its own, which need not store it, from this share of one or from this cost.
_OWN_SHARE, _OWN_COST = 1 / 4, 20 * 10**6


@dataclass(frozen=True)
class Tiling:
    hash_cuts: Array
    """The least hash of each shared tile but the first."""
    keys: pl.DataFrame
    """The keys that have ranged tiles. Without key columns, there is one all the same."""
    key_tiles: Array
    """The first tile of each of those keys, and then the number of tiles."""
    floors: Array
    """For a ranged tile that is not its key's first, the least coordinate."""

    @classmethod
    def from_sample(cls, sample: pl.DataFrame, size: float) -> Tiling:
        """`sample` has key columns, `start`, and the `cost` of the rows that each stands for."""
        names = sample.columns[:-2]
        size = max(size, int(sample["cost"].sum()) / _MOST_TILES, 1)
        keys, hash_cuts, many = pl.DataFrame(), np.empty(0, np.uint64), [sample]
        if names:
            totals = sample.group_by(names).agg(pl.col("cost").sum()).sort(names)
            keys = totals.filter(pl.col("cost") > min(size * _OWN_SHARE, _OWN_COST)).select(names)
            placed = sample.join(keys.with_row_index("place"), names, "left", maintain_order="left")
            few = placed.filter(pl.col("place").is_null())
            hash_cuts = _cuts(_hashes(few.select(names)), few["cost"].to_numpy(), size)
            many = placed.drop_nulls("place").sort("place").partition_by("place")
        cuts = [_cuts(rows["start"].to_numpy(), rows["cost"].to_numpy(), size) for rows in many]
        key_tiles = np.cumsum([IDLE_TILES + len(hash_cuts) + 1, *(len(c) + 1 for c in cuts)])
        floors = np.zeros(key_tiles[-1], sample["start"].to_numpy().dtype)
        for first, values in zip(key_tiles, cuts, strict=False):
            floors[first + 1 : first + 1 + len(values)] = values
        return cls(hash_cuts, keys, key_tiles, floors)

    def __len__(self) -> int:
        return len(self.floors)

    def key_of(self, tile: int) -> int | None:
        """The row of `keys`, for a ranged tile."""
        place = int(self.key_tiles.searchsorted(tile, "right")) - 1
        return None if place < 0 else place

    def key_range(self, tile: int) -> range:
        """The tiles that hold rows of this tile's keys."""
        key = self.key_of(tile)
        return range(tile, tile + 1) if key is None else range(*self.key_tiles[key : key + 2])

    def shared_tiles(self, keys: pl.DataFrame) -> Array:
        """For rows whose keys have no ranged tiles."""
        return IDLE_TILES + self.hash_cuts.searchsorted(_hashes(keys), "right")

    @functools.cached_property
    def ranged(self) -> _core.Tiles:
        """The engine's form, in which the tiles that are not ranged have no floor."""
        places = np.arange(len(self.key_tiles) - 1).repeat(np.diff(self.key_tiles))
        others = np.arange(self.key_tiles[0])
        floors = pl.Series(self.floors).scatter(others, None)
        keys = [column.clear(len(others)).append(column[places]) for column in self.keys]
        floats = floors.dtype.is_float()
        return _core.Tiles(_core.Table((floors, 0, 1), (floors, 0, 1), floats, keys, None))

    @property
    def bucket_count(self) -> int:
        """A bucket for the rows that stay in each tile, one for those that leave, and the tree."""
        return 4 * len(self)

    def leaving_bucket(self, tile: int) -> int:
        return len(self) + tile

    def carried_buckets(self, tile: int) -> list[int]:
        leaf = len(self) + tile
        return [2 * len(self) + (leaf >> level) for level in range(leaf.bit_length())]

    def crossing_buckets(self, first: Array, last: Array) -> Iterator[tuple[Array, Array]]:
        """For rows that leave their first tile: buckets, and the places of the rows for them.

        Each tile from `first` to `last` gets a row once.
        """
        rows = np.arange(len(first))
        yield first + self.leaving_bucket(0), rows
        low, high = first + len(self) + 1, last + len(self) + 1
        while len(rows):
            lone_low, lone_high = low % 2 == 1, high % 2 == 1
            yield 2 * len(self) + low[lone_low], rows[lone_low]
            yield 2 * len(self) + high[lone_high] - 1, rows[lone_high]
            low, high = (low + 1) // 2, high // 2
            rows, low, high = rows[low < high], low[low < high], high[low < high]


def _hashes(keys: pl.DataFrame) -> Array:
    return keys.hash_rows().to_numpy()


def _cuts(values: Array, costs: Array, size: float) -> Array:
    """The values at which to begin new ranges, so that each costs up to about `size`."""
    count = int(np.ceil(costs.sum() / size))
    if count < 2:
        return values[:0]
    order = values.argsort(kind="stable")
    totals = costs[order].cumsum()
    places = totals.searchsorted(totals[-1] * np.arange(1, count) / count, "right")
    cuts = values[order[places]]
    return np.unique(cuts[cuts > values[order[0]]])
