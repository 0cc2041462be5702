"""`regions`, with and without an index, against tabix and against a filter."""

import os
import pickle
import shutil
import subprocess

import numpy as np
import polars as pl
import polars_allen as allen
import pytest
from polars.testing import assert_frame_equal
from polars_allen import _core
from polars_allen._io.records.layout import Column, Layout, Parse

needs_tabix = pytest.mark.skipif(not shutil.which("tabix"), reason="needs tabix")
RNG = np.random.default_rng(0)
ROWS = (
    pl.DataFrame(
        {"chrom": RNG.choice(["chr1", "chr2", "X"], 12_000), "start": RNG.integers(0, 3e6, 12_000)}
    )
    .with_columns(end=pl.col("start") + RNG.lognormal(4, 3, 12_000).clip(1, 1e6).astype(int))
    .sort("chrom", "start")
    .with_columns(name=pl.format("n{}", pl.int_range(pl.len())))
)
START, END = ROWS.row(6000)[1:3]
REGIONS = [
    "X",
    "chr2:1,000,001-1,200,000",
    "chr2:2900000",
    "chr1:-5000",
    "chr1:900000000-900000001",
    *(f"chr1:{at}-{at}" for at in (START, START + 1, END, END + 1)),
]


def written(folder, kind, index):
    path, frame = folder / f"a.{kind}.gz", ROWS
    if kind == "vcf":
        info = pl.format("{}\t{}\t.\tA\t<DEL>\t.\t.\tEND={}", "chrom", pl.col("start") + 1, "end")
        like = folder / "like.vcf"
        like.write_text("##fileformat=VCFv4.2\n#CHROM\tPOS\tID\tREF\tALT\tQUAL\tFILTER\tINFO\n")
        allen.write(frame.select("name", raw=info), path, like=like, index=index)
    else:
        allen.write(frame, path, index=index)
    return path


def names(path, regions):
    option = {"vcf": {"info": "name"}, "gtf": {"attributes": "name"}}.get(path.suffixes[0][1:], {})
    return allen.read(path, regions=regions, **option)["name"].to_list()


@needs_tabix
@pytest.mark.parametrize("kind", ["bed", "vcf", "gtf"])
@pytest.mark.parametrize("maker", ["allen", "tbi", "csi"])
def test_the_records_are_those_of_tabix(tmp_path, kind, maker):
    path = written(tmp_path, kind, index=maker == "allen")
    if maker != "allen":
        preset = ["-p", kind.replace("gtf", "gff"), *["--csi"] * (maker == "csi")]
        subprocess.run(["tabix", *preset, path], check=True)
    bare = shutil.copy(path, tmp_path / f"bare.{kind}.gz")
    assert allen.describe(path).index.endswith(maker.replace("allen", "tbi"))
    for region in REGIONS:
        found = subprocess.run(["tabix", path, region], capture_output=True, text=True, check=True)
        assert found.stderr == ""
        expected = pl.Series(found.stdout.splitlines(), dtype=str).str.extract(r"(n\d+)").to_list()
        assert names(path, region) == expected, region
    assert names(path, REGIONS) == names(bare, REGIONS)


@pytest.mark.parametrize("index", [False, True])
def test_a_frame_of_regions_gives_each_record_once_in_file_order(tmp_path, index):
    path, regions = written(tmp_path, "bed", index), ROWS.sample(40, seed=1)
    expected = allen.join(ROWS, regions, how="semi")
    for given in (regions, regions.lazy(), regions.to_pandas().rename(columns=str.title)):
        assert_frame_equal(allen.read(path, regions=given), expected)
    assert_frame_equal(
        pickle.loads(pickle.dumps(allen.scan(path, regions=regions))).collect(), expected
    )
    assert allen.read(path, regions=[]).is_empty()


def test_an_index_spares_the_rest_of_the_file(tmp_path):
    path = written(tmp_path, "gtf", index=True)
    data, times = bytearray(path.read_bytes()), path.stat()
    data[len(data) * 6 // 10] ^= 0xFF
    path.write_bytes(data)
    os.utime(path, ns=(times.st_atime_ns, times.st_mtime_ns))
    assert (
        names(path, "X:1-50000")
        == ROWS.filter(pl.col("start") < 50_000, chrom="X")["name"].to_list()
    )
    with pytest.raises(ValueError, match=r"line \d+: the compressed data is damaged"):
        allen.read(path, regions=["chr1", "chr2"])


@pytest.mark.parametrize("fault", ["shorter", "longer", "appended", "cut", "other format"])
def test_a_wrong_index_warns_and_loses_nothing(tmp_path, fault):
    path, index = written(tmp_path, "bed", index=True), tmp_path / "a.bed.gz.tbi"
    more = pl.DataFrame({"chrom": ["Y"], "start": [1], "end": [2], "name": ["y"]})
    if fault == "appended":
        allen.write(more, other := tmp_path / "b.bed.gz")
        path.write_bytes(path.read_bytes() + other.read_bytes())
    elif fault == "cut":
        index.write_bytes(index.read_bytes()[:200])
    elif fault == "other format":
        shutil.copy(f"{written(tmp_path, 'vcf', index=True)}.tbi", index)
    else:
        allen.write(ROWS[1:] if fault == "shorter" else pl.concat([ROWS, more]), path)
    with pytest.warns(allen.AllenWarning, match="is not used.*tabix -f -p bed"):
        found = allen.read(path, regions=["chr2", "Y"])
    assert_frame_equal(found, allen.read(path).filter(pl.col("chrom").is_in(["chr2", "Y"])))


def test_an_older_index_warns(tmp_path):
    path = written(tmp_path, "bed", index=True)
    os.utime(f"{path}.tbi", (0, 0))
    with pytest.warns(allen.AllenWarning, match="older than its file"):
        assert allen.read(path, regions="X").height == (ROWS["chrom"] == "X").sum()


@needs_tabix
def test_a_length_that_the_index_may_not_know(save):
    text = (
        '##fileformat=VCFv4.4\n##INFO=<ID=SVLEN,Number=A,Type=Integer,Description="">\n'
        "#CHROM\tPOS\tID\tREF\tALT\tQUAL\tFILTER\tINFO\n1\t5\t.\tA\t<DEL>\t.\t.\tSVLEN=900000\n"
    )
    subprocess.run(["bgzip", path := save("a.vcf", text)], check=True)
    subprocess.run(["tabix", f"{path}.gz"], check=True)
    assert allen.read(f"{path}.gz", regions="1:800000-800001").height == 1


@pytest.mark.parametrize("name", ["a.bed", "a.interval_list"])
def test_names_and_mistakes(save, name):
    rest = "\n" if name == "a.bed" else "\t+\tn\n"
    path = save(name, f"chr1\t5\t9{rest}HLA-A*01:01\t5\t9{rest}")
    assert allen.read(path, regions="HLA-A*01:01")["chrom"].to_list() == ["HLA-A*01:01"]
    assert allen.read(path, regions="chr1:9-20")["chrom"].to_list() == ["chr1"]
    assert allen.read(path, regions=["chr1:10-20", "chrY"]).is_empty()
    for region, message in [("1:1-9", "calls it 'chr1'"), ("chr1:1k-2k", "selects nothing")]:
        with pytest.warns(allen.AllenWarning, match=message):
            allen.read(path, regions=region)
    with pytest.raises(ValueError, match="ends before it starts"):
        allen.scan(path, regions="chr1:9-5")
    with pytest.raises(TypeError, match="regions takes text"):
        allen.scan(path, regions=22)
    with pytest.raises(ValueError, match="regions applies to genomic formats"):
        allen.scan(save("a.csv", "chrom,start,end\nchr1,5,9\n"), regions="chr1")


def test_rust_takes_file_objects(tmp_path):
    path = written(tmp_path, "bed", index=True)
    layout, spans = Layout("bed", 4, {"name": Column("field", 3)}), {"chr2": ([10**6], [2 * 10**6])}
    with path.open("rb") as data, open(f"{path}.tbi", "rb") as index:
        stretches, chroms = _core.look_up(index, data, layout, spans, False, 2)
        data.seek(0)
        found = Parse(data, layout, {"name": pl.String()}, spans=spans, stretches=stretches).whole()
    assert chroms == ["X", "chr1", "chr2"]
    assert found["name"].to_list() == names(path, "chr2:1000001-2000000")
