"""What is refused, what is kept, and what is said."""

import errno
import json
import os
import shutil
import subprocess
import sys
import time

import polars as pl
import polars_allen as allen
import pytest
from polars_allen.batch import _folder, _source, _tile
from polars_allen.batch._budget import Budget

from tests.batch.tables import assert_same_rows, scattered

SMALL = {"memory": "16MB", "how": "full"}


@pytest.fixture
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "a.bed").write_text("chr1\t8\t12\nchr1\t40\t41\n")
    (tmp_path / "b.bed").write_text("chr1\t0\t10\n")
    return tmp_path


def joined(*relation, **keywords):
    return allen.batch.join("a.bed", "b.bed", *relation, **{"out": "out", **keywords})


@pytest.fixture
def tiles_run(monkeypatch):
    """The tiles that were begun. The fourth is interrupted, once the first is on record."""
    tiles, join = [], _tile.Tiles.join

    def interrupted(self, attempt, tile):
        tiles.append(tile)
        if tiles.index(tile) == 3 and tiles.count(tile) == 1:
            while not (attempt.scratch / f"join-{tiles[0]}.json").exists():
                attempt.check()
                time.sleep(0.002)
            raise KeyboardInterrupt
        return join(self, attempt, tile)

    monkeypatch.setattr(_tile.Tiles, "join", interrupted)
    return tiles


@pytest.fixture
def unfinished(files, tmp_path, tiles_run):
    with pytest.raises(KeyboardInterrupt):
        allen.batch.join(*files, out=tmp_path, **SMALL)
    return tmp_path


def assert_resumes(files, out, **changes):
    summary = allen.batch.join(*files, out=out, **SMALL | changes)
    assert_same_rows(allen.read(out), allen.join(*map(allen.read, files), how="full"))
    assert len(os.listdir(out)) == summary.parts + 1
    return summary


def test_the_manifest_keeps_its_format(here):
    summary = joined(["oi", "meets"], by="chrom", how="left", right_options={"format": "bed"})
    assert sorted(os.listdir("out")) == ["_allen.json", "part-000000.parquet"]

    def identity(name, size):
        modified = os.stat(name).st_mtime_ns
        return [{"path": str(here.resolve() / name), "bytes": size, "modified_ns": modified}]

    assert json.loads((here / "out/_allen.json").read_text()) == {
        "version": 1,
        "verb": "join",
        "inputs": {"left": identity("a.bed", 21), "right": identity("b.bed", 10)},
        "options": {
            "relation": ["m", "oi"],
            "how": "left",
            "by": ["chrom"],
            "right_options": {"format": "bed"},
        },
        "stages": ["survey", "route", "join", "settle"],
        "finished": True,
        "tiles": 1,
        "parts": [{"name": "part-000000.parquet", "rows": 2}],
    }
    assert str(summary).startswith("out: 2 rows in 1 part, from 1 tile, in ")


def test_a_finished_run_is_not_repeated_however_it_is_spelt(here):
    joined("oi", by="chrom")
    written = os.stat("out/part-000000.parquet").st_mtime_ns
    assert joined(["overlapped_by"], by=["chrom"], oriented=False, memory="1GiB").rows == 1
    assert os.stat("out/part-000000.parquet").st_mtime_ns == written


def test_another_job_is_refused(here):
    joined("oi")
    with pytest.raises(FileExistsError, match=r"its relation was \['oi'\], not \['o'\]"):
        joined("o")
    with pytest.raises(FileExistsError, match="its how was the default, not left"):
        joined("oi", how="left")
    with pytest.raises(FileExistsError, match="it holds a join, not a count"):
        allen.batch.count("a.bed", "b.bed", "oi", out="out")
    with pytest.raises(FileExistsError, match="its left input was other files"):
        allen.batch.join("b.bed", "a.bed", "oi", out="out")
    (here / "b.bed").write_text("chr1\t0\t11\n")
    with pytest.raises(FileExistsError, match=r"b\.bed has changed"):
        joined("oi")
    assert allen.read("out").height == 1


def test_foreign_places_are_left_alone(here):
    with pytest.raises(FileExistsError, match=r"not empty \(it holds a\.bed\)"):
        joined(out=".")
    with pytest.raises(NotADirectoryError, match="is a file"):
        allen.batch.join("a.bed", "a.bed", out="b.bed")
    with pytest.raises(ValueError, match="lies in the input"):
        allen.batch.join(".", "b.bed", out="out")
    assert sorted(os.listdir()) == ["a.bed", "b.bed"]


@pytest.mark.parametrize(
    ("keywords", "error", "words"),
    [
        ({"relation": "all"}, ValueError, "limit them with max_distance="),
        ({"relation": "<", "how": "left"}, ValueError, "use count or profile"),
        ({"memory": 4}, ValueError, "is 4 bytes, and the least is 16MB"),
        ({"memory": "lots"}, ValueError, "memory takes a size"),
        ({"client": "tcp://127.0.0.1:1"}, TypeError, r"distributed\.Client"),
        ({"how": "outer"}, ValueError, "how must be one of"),
        ({"how": "semi", "include": "overlap"}, ValueError, "left columns only"),
        ({"maintain_order": "left"}, TypeError, "takes no keyword"),
        ({"left_options": {"infos": "AF"}}, TypeError, "unknown option"),
    ],
)
def test_bad_arguments_are_refused_before_anything_is_written(here, keywords, error, words):
    with pytest.raises(error, match=words):
        joined(**keywords)
    assert not os.path.exists("out")


def test_frames_are_refused(here):
    with pytest.raises(TypeError, match="left_options="):
        allen.batch.join(allen.scan("a.bed"), "b.bed", out="out")


def test_sizes():
    sizes = ["4GB", "1.5 g", "512MiB", "20000000", 10**8]
    expected = [4 * 10**9, 15 * 10**8, 2**29, 2 * 10**7, 10**8]
    assert [Budget.parse(size).memory for size in sizes] == expected


@pytest.mark.parametrize(
    ("column", "value", "words"),
    [("end", -1, "right row 4321 starts after"), ("strand", "x", "right row 4321 has the strand")],
)
def test_a_bad_row_is_named_and_the_mended_input_can_run(here, monkeypatch, column, value, words):
    monkeypatch.setattr(_source, "PIECE_BYTES", 10_000)
    good = scattered(5000).with_columns(strand=pl.lit("+"))
    bad = good.with_columns(good[column].clone().scatter(4321, value))
    good.write_parquet("a.parquet")
    bad.write_parquet("b.parquet")
    with pytest.raises(ValueError, match=words):
        allen.batch.count("a.parquet", "b.parquet", out="out", strand="same")
    good.write_parquet("b.parquet")
    assert allen.batch.count("a.parquet", "b.parquet", out="out", strand="same").rows == 5000


def test_an_input_that_changes_during_the_run(here, monkeypatch):
    monkeypatch.setattr(_folder.Folder, "finish_stage", lambda *_: os.utime("a.bed", (1, 1)))
    with pytest.raises(ValueError, match="changed while it was read"):
        joined()


def test_chromosome_naming_warns_once(here):
    (here / "b.bed").write_text("1\t0\t10\n")
    with pytest.warns(UserWarning, match="names chromosomes like 'chr1'") as caught:
        assert joined().rows == 0
    assert len(caught) == 1
    assert allen.read("out").columns == ["chrom", "start", "end", "start_right", "end_right"]


def test_keys_never_name_files(here):
    (here / "a.bed").write_text("../../up\t1\t5\n")
    assert allen.batch.join("a.bed", "a.bed", out="deep/out").rows == 1
    assert sorted(path.name for path in here.rglob("*")) == sorted(
        ["a.bed", "b.bed", "deep", "out", "_allen.json", "part-000000.parquet"]
    )


def test_an_unfinished_folder_cannot_be_read_and_resumes(files, unfinished, tiles_run):
    with pytest.raises(ValueError, match=r"not finished.*run the same command again"):
        allen.read(unfinished)
    assert not list(unfinished.rglob("*.parquet"))
    summary = assert_resumes(files, unfinished, memory="1GB")
    assert summary.tiles > 4
    assert tiles_run.count(tiles_run[0]) == 1


@pytest.mark.parametrize("lost", ["*.part", "*.spill", "*.sample", "settings.json", "*"])
def test_lost_scratch_files_are_made_again(files, unfinished, lost):
    for path in (unfinished / "_scratch").glob(lost):
        path.unlink()
    assert_resumes(files, unfinished, memory="20MB")


def test_scratch_files_of_another_release_are_not_used(files, unfinished, tiles_run, monkeypatch):
    monkeypatch.setattr(_folder, "RELEASES", "a later release")
    assert_resumes(files, unfinished)
    assert tiles_run.count(tiles_run[0]) == 2


def test_a_second_run_at_the_same_time_is_refused(here, monkeypatch):
    publish = _folder.Folder.publish

    def intruded(*arguments):
        with pytest.raises(BlockingIOError, match="another run is writing"):
            joined()
        publish(*arguments)

    monkeypatch.setattr(_folder.Folder, "publish", intruded)
    assert joined().rows == 1


@pytest.mark.parametrize("writes", [0, 9, 25])
def test_a_full_disk_leaves_a_folder_that_resumes(files, tmp_path, monkeypatch, writes):
    left = iter(range(writes))

    def fsync(descriptor):
        if next(left, None) is None:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    monkeypatch.setattr(os, "fsync", fsync)
    with pytest.raises(OSError, match=r"no room left.*run the same command again") as caught:
        allen.batch.join(*files, out=tmp_path, **SMALL)
    assert caught.value.errno == errno.ENOSPC
    left = iter(range(10**9))
    assert_resumes(files, tmp_path)


def test_a_damaged_result_is_not_read(here):
    joined()
    shutil.copytree("out", "copy")
    assert allen.read("copy").height == 1
    os.remove("copy/part-000000.parquet")
    with pytest.raises(FileNotFoundError, match="missing from the result"):
        allen.read("copy")
    for text, words in [("{", "is damaged"), ('{"version": 2}', "upgrade polars-allen")]:
        (here / "out/_allen.json").write_text(text)
        for call in (lambda: allen.read("out"), joined):
            with pytest.raises(ValueError, match=words):
                call()
    assert os.path.exists("out/part-000000.parquet")


def test_progress(here, capsys):
    joined(out="quiet")
    assert capsys.readouterr() == ("", "")
    joined(progress=True)
    said = capsys.readouterr().err
    assert "1/1 tiles, 3 rows [" in said
    assert " left]" in said
    assert said.splitlines()[-1].startswith("out: 1 row in 1 part")


def test_the_package_loads_on_first_use():
    script = (
        "import sys, polars_allen as allen; assert 'polars_allen.batch' not in sys.modules;"
        "allen.batch.join; assert 'distributed' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", script], check=True)


def test_a_profile_needs_no_folder(files):
    assert allen.batch.profile(*files).equals(allen.profile(*map(allen.read, files)))


def test_a_keyword_of_scan_is_pointed_to_its_place(files, tmp_path):
    with pytest.raises(TypeError, match=r"left_options=\{'schema_overrides': "):
        allen.batch.count(*files, out=tmp_path, schema_overrides={"start": float})
