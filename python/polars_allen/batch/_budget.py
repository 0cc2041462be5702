"""The memory budget, and how a task spends its share."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass
from numbers import Integral

import polars as pl

LANES = 2
"""The tasks that a process runs at once, so that one computes while the other waits for a disk."""
THREADS = 2 * LANES
"""A task that only waits for its files to reach the disk holds no memory, and leaves its lane."""
LEAST_MEMORY = 16 * 10**6

_PREFIXES = "kmgt"
_TEXT_VIEW_BYTES = 16
# The engine's index at its peak, and a count.
_ENGINE_ROW_BYTES = 64
# Past these, larger steps are no faster, and there are fewer tasks to share out.
_LARGEST_CHUNK, _LARGEST_TILE = 200 * 10**6, 800 * 10**6


@dataclass(frozen=True)
class Budget:
    """Sizes in the units of `cost`. What they leave is for memory that allocators hold on to."""

    memory: int

    @classmethod
    def parse(cls, memory: str | int) -> Budget:
        size = int(memory) if isinstance(memory, Integral) else _parse_size(memory)
        if size < LEAST_MEMORY:
            raise ValueError(
                f"memory={memory!r} is {size:,} bytes, and the least is {LEAST_MEMORY // 10**6}MB; "
                'give a size such as "4GB"'
            )
        return cls(size)

    @property
    def chunk(self) -> int:
        """The input rows that are read together, and the most that one segment on disk has."""
        return min(self.block // 2, _LARGEST_CHUNK)

    @property
    def held(self) -> int:
        """The routed rows that are written together."""
        return self.block // 2

    @property
    def block(self) -> int:
        """The rows of both sides that the engine gets in one call."""
        return self.memory * 6 // (10 * LANES)

    @property
    def tile(self) -> int:
        """What a tile should hold: less than a block, as its size is known from a sample."""
        return min(self.block * 3 // 4, _LARGEST_TILE)

    @property
    def part(self) -> int:
        """The result rows that are written together."""
        return self.block // 4


def cost(frame: pl.DataFrame, work_row_bytes: int = _ENGINE_ROW_BYTES) -> int:
    """The bytes that work on these rows takes: the rows, a copy of them, and the work's own."""
    views = _TEXT_VIEW_BYTES * sum(dtype in (pl.String, pl.Binary) for dtype in frame.dtypes)
    return 2 * int(frame.estimated_size()) + (2 * views + work_row_bytes) * frame.height


def rows_within(size: int, frame: pl.DataFrame) -> int:
    """How many rows like those of `frame` cost `size`; at least one."""
    return max(1, math.floor(size * frame.height / max(cost(frame), 1)))


def _parse_size(text: object) -> int:
    found = re.fullmatch(
        rf"(\d+\.?\d*|\.\d+) *(?:([{_PREFIXES}])(i?))?b?", str(text).lower().strip()
    )
    if not isinstance(text, str) or not found:
        raise ValueError(f'memory takes a size such as "4GB" or "512MiB", or bytes, not {text!r}')
    power = _PREFIXES.index(found[2]) + 1 if found[2] else 0
    return int(float(found[1]) * (1024 if found[3] else 1000) ** power)
