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

from polars_allen.batch._lookup import CACHED_ROWS, CutTree, key_places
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
            placed = sample.with_columns(place=key_places(keys, sample.select(names)))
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

    def locate(self, keys: pl.DataFrame, starts: Array, ends: Array) -> tuple[Array, Array]:
        """The first and last tile of each row."""
        if not keys.width:
            return self.search(np.zeros(len(starts), np.uint8), starts, ends)
        places = key_places(self.keys, keys)
        if not places.has_nulls():
            return self.search(places.to_numpy(), starts, ends)
        first = (IDLE_TILES + self.hash_cuts.searchsorted(_hashes(keys), "right")).astype(np.int32)
        last, ranged = first.copy(), places.is_not_null().arg_true().to_numpy()
        found = self.search(places.drop_nulls().to_numpy(), starts[ranged], ends[ranged])
        first[ranged], last[ranged] = found
        return first, last

    def search(self, keys: Array, starts: Array, ends: Array) -> tuple[Array, Array]:
        """`locate` for rows of ranged tiles, given their places in `keys`."""
        tree = self._tree
        first, last = np.empty(len(keys), np.int32), np.empty(len(keys), np.int32)
        for at in range(0, len(keys), CACHED_ROWS):
            rows = slice(at, at + CACHED_ROWS)
            roots = tree.roots.take(keys[rows])
            leaves = tree.descend(roots, starts[rows])
            first[rows] = last[rows] = leaves >> 1
            if len(far := (tree.cuts.take(leaves) <= ends[rows]).nonzero()[0]):
                last[rows][far] = tree.descend(roots[far], ends[rows][far]) >> 1
        return first, last

    @functools.cached_property
    def _tree(self) -> CutTree:
        return CutTree(self.key_tiles, self.floors)

    @property
    def bucket_count(self) -> int:
        """A bucket for the rows that stay in each tile, one for those that leave, and the tree."""
        return 4 * len(self)

    def leaving_bucket(self, tile: int) -> int:
        return len(self) + tile

    def carried_buckets(self, tile: int) -> list[int]:
        leaf = len(self) + tile
        return [2 * len(self) + (leaf >> level) for level in range(leaf.bit_length())]

    def carry(self, rows: Array, first: Array, last: Array) -> Iterator[tuple[Array, Array]]:
        """Buckets and the rows for them, such that each tile after `first` gets a row once."""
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
