"""The two look-ups that routing makes for every row: its key, and its tile within that key."""

from __future__ import annotations

import itertools

import numpy as np
import polars as pl

from polars_allen.batch._spill import Array

CACHED_ROWS = 1 << 15
"""NumPy's steps are several times faster on arrays that stay in the cache."""

# Arrow keeps text of up to this many bytes within its 16-byte view, padded with zeros.
_INLINE_BYTES = 12
_SLOT_BITS, _MIXER = 14, np.uint64(0x9E3779B97F4A7C15)


class CutTree:
    """A search tree over each key's tiles, which all rows descend in step, without branches.

    A node is an even number, and its children stand at it and after it. Tile t is the leaf 2t,
    which is its own child, and whose cut is where the tile ends.
    """

    def __init__(self, key_tiles: Array, floors: Array) -> None:
        self._count = len(floors)
        self._children = np.arange(4 * self._count) & ~1
        self.cuts = np.concatenate([np.roll(floors, -1), floors]).repeat(2)
        self.cuts[2 * (key_tiles - 1)] = np.inf if floors.dtype.kind == "f" else 2**63 - 1
        spans = list(itertools.pairwise(key_tiles.tolist()))
        self.roots = np.array([self._grow(*span) for span in spans], np.intp)
        self._depth = max(((stop - first - 1).bit_length() for first, stop in spans), default=0)

    def _grow(self, first: int, stop: int) -> int:
        if stop - first == 1:
            return 2 * first
        middle = (first + stop) // 2
        node = 2 * (self._count + middle)
        self._children[node : node + 2] = self._grow(first, middle), self._grow(middle, stop)
        return node

    def descend(self, nodes: Array, values: Array) -> Array:
        for _ in range(self._depth):
            nodes = self._children.take(nodes + (self.cuts.take(nodes) <= values))
        return nodes


def key_places(known: pl.DataFrame, keys: pl.DataFrame) -> pl.Series:
    """For each row of `keys`, its place in `known`, or null."""
    if keys.dtypes == [pl.String]:
        names, column = known.to_series(), keys.to_series()
        found = _places_by_view(names, column)
        return column.cast(pl.Enum(names), strict=False).to_physical() if found is None else found
    numbered = known.with_row_index("place")
    return keys.join(numbered, on=keys.columns, how="left", maintain_order="left")["place"]


def _places_by_view(names: pl.Series, column: pl.Series) -> pl.Series | None:
    """Compares short names, such as chromosomes, as two integers. None where that cannot be."""
    if names.is_empty() or column.has_nulls() or (names.str.len_bytes() > _INLINE_BYTES).any():
        return None
    lows, highs = _views(names.rechunk()).T.copy()
    slots = _slots(lows, highs)
    if len(np.unique(slots)) < len(slots):
        return None
    table = np.zeros(1 << _SLOT_BITS, np.intp)
    table[slots] = np.arange(len(slots))
    places, unknown, done = np.empty(len(column), np.uint16), np.empty(len(column), bool), 0
    for views in map(_views, filter(len, column.get_chunks())):
        for at in range(0, len(views), CACHED_ROWS):
            low, high = views[at : at + CACHED_ROWS].T
            rows = slice(done, done := done + len(low))
            places[rows] = guess = table.take(_slots(low, high))
            unknown[rows] = (lows.take(guess) != low) | (highs.take(guess) != high)
    found = pl.Series(places)
    return found.set(pl.Series(unknown), None) if unknown.any() else found


def _views(chunk: pl.Series) -> Array:
    array = chunk.to_arrow(compat_level=pl.CompatLevel.newest())
    words = np.frombuffer(array.buffers()[1], np.uint64, 2 * len(array), 16 * array.offset)
    return words.reshape(-1, 2)


def _slots(low: Array, high: Array) -> Array:
    mixed = low * _MIXER
    mixed ^= high
    mixed *= _MIXER
    mixed >>= np.uint64(64 - _SLOT_BITS)
    return mixed.view(np.int64)
