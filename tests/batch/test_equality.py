"""Batch equals in-memory, with budgets so small that most intervals cross a tile."""

from datetime import timedelta

import numpy as np
import polars as pl
import polars_allen as allen
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from polars_allen.batch._tiling import Tiling

from tests.batch.tables import assert_same_rows, check, scattered
from tests.oracle import INTERSECTS, SYMBOLS, relation_lists, tables

pytestmark = pytest.mark.usefixtures("tiny_budgets")

HOWS = ["inner", "left", "right", "full", "semi", "anti"]
budgets = st.sampled_from([1200, 2500, 6000, 40_000])
strands = st.fixed_dictionaries(
    {"strand": st.sampled_from([None, None, "same", "opposite"]), "oriented": st.booleans()}
)
distances = st.integers(0, 7)


def crowded(seed):
    """Every relation occurs between two of these, and some rows match nothing."""
    random = np.random.default_rng(seed)
    start = random.integers(24, size=40)
    return pl.DataFrame(
        {
            "chrom": [None, "rare", f"only{seed}", *["chr1"] * 37],
            "start": start,
            "end": start + random.choice([0, 1, 2, 4, 8, 16], 40),
            "strand": random.choice(["+", "-", "."], 40),
            "id": range(40),
        }
    )


LEFT, RIGHT = crowded(1), crowded(2)


@pytest.mark.parametrize("symbol", SYMBOLS)
def test_every_relation_and_how(symbol):
    limit = {"max_distance": 3} if symbol in "<>" else {}
    for how in HOWS:
        summary = check("join", LEFT, RIGHT, symbol, how=how, memory=12_000, **limit)
        assert summary.rows > 0
        assert summary.tiles > 3


@settings(max_examples=30)
@given(tables(), tables(), relation_lists, st.sampled_from(HOWS), budgets, strands, distances)
def test_joins(left, right, symbols, how, memory, keywords, distance):
    if {"<", ">"} & set(symbols):
        keywords["max_distance"] = distance
    if how not in ("semi", "anti"):
        keywords["include"] = ["relation", "overlap", "distance", "intersection"]
    check("join", left, right, symbols, how=how, memory=memory, **keywords)


@settings(max_examples=15)
@given(tables(), tables(), relation_lists, budgets, strands)
def test_counts(left, right, symbols, memory, keywords):
    check("count", left, right, symbols, name="row", memory=memory, **keywords)


@settings(max_examples=15)
@given(tables(), tables(), budgets, strands, st.none() | distances)
def test_profiles(left, right, memory, keywords, distance):
    check("profile", left, right, memory=memory, max_distance=distance, **keywords)


@pytest.mark.parametrize(("relation", "oriented"), [("<", True), (">", True), ("all", False)])
def test_unbounded_relations_are_counted(relation, oriented):
    check("count", LEFT, RIGHT, relation, oriented=oriented, memory=12_000)
    check("join", LEFT, RIGHT, relation, how="anti", oriented=oriented, memory=12_000)


@pytest.mark.parametrize(
    "keywords",
    [{"min_overlap": 3}, {"min_fraction": (0.5, 0.3)}, {"coords": ("closed", "1-based")}],
)
def test_thresholds_and_conventions(keywords):
    check("join", LEFT, RIGHT, INTERSECTS, how="full", memory=12_000, **keywords)
    check("count", LEFT, RIGHT, "all", memory=12_000, **keywords)
    check("profile", LEFT, RIGHT, memory=12_000, **keywords)


span = pl.col("start", "end")
day = timedelta(days=1)


@pytest.mark.parametrize(
    ("ours", "theirs", "distance"),
    [
        (span.cast(pl.UInt8), span.cast(pl.Int128), 2),
        (span * 0.1, (span * 0.1).cast(pl.Float32), 0.3),
        (span, (span / 2).replace(0.0, -np.inf).replace(4.0, np.nan), np.inf),
        (span + (2**63 - 50), span + (2**63 - 50), 60),
        (span + -(2**63), span + (2**63 - 50), 2**64 - 60),
        (span.cast(pl.Date), (span * 8 * 10**7).cast(pl.Datetime("ms")), day),
        (span.cast(pl.Datetime("us", "UTC")), span.cast(pl.Datetime("us", "Asia/Tokyo")), day),
        (span.cast(pl.Duration("ms")), (span * 10**6).cast(pl.Duration("ns")), day / 4e7),
        ((span * 10**9).cast(pl.Time), (span * 10**9).cast(pl.Time), timedelta(seconds=2)),
    ],
)
def test_endpoint_types(ours, theirs, distance):
    left, right = LEFT.with_columns(ours), RIGHT.with_columns(theirs)
    check("join", left, right, "all", how="full", max_distance=distance, memory=12_000)
    check("profile", left, right, memory=12_000)


number = pl.col("id") % 2
chrom = pl.col("chrom")


@pytest.mark.parametrize(
    ("ours", "theirs", "keywords"),
    [
        (chrom.cast(pl.Categorical), chrom.cast(pl.Enum(["chr1", "rare", "only2"])), {}),
        (number.alias("chrom"), number.cast(pl.String).alias("chrom"), {}),
        (number.alias("a"), number.cast(pl.UInt64).alias("b"), {"left_by": "a", "right_by": "b"}),
        (number.cast(pl.Date).alias("day"), number.cast(pl.Date).alias("day"), {"by": "day"}),
        ((number / 1).alias("x"), number.alias("x"), {"by": "x", "match_chrom": False}),
        (chrom, chrom, {"match_chrom": False, "columns": ["chrom"], "suffix": "_b"}),
        (chrom, chrom, {"by": "strand", "strand": "same", "columns": ["strand", "chrom"]}),
        (chrom, chrom, {"left_on": "start", "coords": ("1-based", None)}),
        (pl.struct(span).alias("at"), pl.struct(span).alias("at"), {"on": "at"}),
        (pl.concat_list(span).alias("row"), (chrom + "x" * 20).alias("^0.*$"), {}),
    ],
)
def test_keys_and_columns(ours, theirs, keywords):
    left, right = LEFT.with_columns(ours), RIGHT.with_columns(theirs)
    check("join", left, right, how="full", memory=12_000, **keywords)
    matching = {k: v for k, v in keywords.items() if k not in ("columns", "suffix")}
    check("count", left, right, "<", memory=12_000, **matching)


@pytest.mark.parametrize(
    ("heights", "match_chrom"), [((0, 0), True), ((0, 0), False), ((0, 9), True), ((9, 0), False)]
)
def test_empty_inputs(heights, match_chrom):
    left, right = LEFT.head(heights[0]), RIGHT.head(heights[1])
    check("join", left, right, how="full", memory=5000, match_chrom=match_chrom)
    check("profile", left, right, memory=5000, match_chrom=match_chrom)


def test_text_files_with_differing_columns_and_options(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    allen.write(scattered(200, 1, 2000).drop("id"), "a1.bed.gz")
    allen.write(scattered(200, 2, 2000).select(pl.exclude("id"), name=pl.lit("x")), "a2.bed")
    header = '##fileformat=VCFv4.3\n##INFO=<ID=AF,Number=1,Type=Float,Description="">\n'
    header += "#CHROM\tPOS\tID\tREF\tALT\tQUAL\tFILTER\tINFO\n"
    records = (f"chr1\t{7 * at + 1}\t.\tACG\tA\t.\t.\tAF=0.{at}\n" for at in range(200))
    (tmp_path / "b.vcf").write_text(header + "".join(records))
    ours, theirs = {"file_column": "file"}, {"info": ["AF"]}
    allen.batch.join(
        "a*", "b.vcf", out="out", how="full", memory=10**5, left_options=ours, right_options=theirs
    )
    expected = allen.join(allen.read("a*", **ours), allen.read("b.vcf", **theirs), how="full")
    assert_same_rows(allen.read("out"), expected)
    assert_same_rows(pl.scan_parquet("out/*.parquet").collect(), expected)


@pytest.mark.parametrize("tiles", [3, 4, 11, 16])
def test_a_row_is_carried_once_into_each_tile_that_it_reaches(tiles):
    tiling = Tiling(np.empty(0), pl.DataFrame(), np.array([0, tiles]), np.arange(tiles))
    first, last = np.triu_indices(tiles, 1)
    written = [
        pair
        for buckets, rows in tiling.crossing_buckets(first, last)
        for pair in zip(buckets, rows, strict=True)
    ]
    for tile in range(tiles):
        found = sorted(row for bucket, row in written if bucket in tiling.carried_buckets(tile))
        assert found == ((first < tile) & (tile <= last)).nonzero()[0].tolist()
        leaving = [row for bucket, row in written if bucket == tiling.leaving_bucket(tile)]
        assert leaving == (first == tile).nonzero()[0].tolist()
    assert np.bincount([row for _, row in written]).max() < 1 + 2 * np.log2(tiles)
