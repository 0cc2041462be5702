"""Synthetic tables, and the comparison of a batch run with the in-memory verb."""

import tempfile
from pathlib import Path

import numpy as np
import polars as pl
import polars_allen as allen
from polars.testing import assert_frame_equal


def scattered(rows, seed=0, size=None):
    """Short intervals in no order, and a long one in every thousand."""
    random, size = np.random.default_rng(seed), size or 20 * rows
    start = random.integers(size, size=rows)
    longest = np.where(np.arange(rows) % 1000 == 0, size // 100 + 1, 30)
    return pl.DataFrame(
        {
            "chrom": pl.Series(["chr1", "chr1", "chr2"]).gather(random.integers(3, size=rows)),
            "start": start,
            "end": start + random.integers(longest),
            "id": np.arange(rows),
        }
    )


def assert_same_rows(found, expected):
    assert found.schema == expected.schema
    order = [name for name, dtype in found.schema.items() if not dtype.is_nested()]
    assert_frame_equal(found.sort(order), expected.sort(order), check_exact=True)


def check(verb, left, right, *relation, memory, **keywords):
    """Runs `verb` in memory and in tiles, and returns the latter's summary."""
    expected = getattr(allen, verb)(left, right, *relation, **keywords)
    with tempfile.TemporaryDirectory() as name:
        a, b, out = (Path(name, file) for file in ("a.parquet", "b.parquet", "out"))
        left.write_parquet(a)
        right.write_parquet(b)
        result = getattr(allen.batch, verb)(a, b, *relation, out=out, memory=memory, **keywords)
        assert_same_rows(result if verb == "profile" else allen.read(out), expected)
    return result
