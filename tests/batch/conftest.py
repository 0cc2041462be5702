import os

import pytest
from polars_allen.batch import _budget, _source

from tests.batch.tables import scattered


@pytest.fixture(scope="module")
def tiny_budgets():
    """Allows tiles of a few rows and pieces of a few more, and spares their files the disk."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(_budget, "LEAST_MEMORY", 1)
        patch.setattr(_source, "PIECE_BYTES", 2000)
        patch.setattr(_budget.Budget, "part", 10**6)
        patch.setattr(os, "fsync", lambda descriptor: None)
        yield


@pytest.fixture(scope="session")
def files(tmp_path_factory):
    """Two Parquet files that make several tiles at the least budget."""
    folder = tmp_path_factory.mktemp("inputs")
    for seed, name in enumerate(["left.parquet", "right.parquet"]):
        scattered(60_000, seed, size=600_000).write_parquet(folder / name)
    return folder / "left.parquet", folder / "right.parquet"
