"""Runs that are killed, and clusters that lose a worker."""

import os
import signal
import subprocess
import sys

import polars_allen as allen
import pytest

from tests.batch.tables import assert_same_rows

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="there is no SIGKILL")

# Dies before the n-th call of a function whose arguments hold a word.
KILLED = """
import os, signal, sys
import polars_allen as allen
left, right, out, function, word, calls = sys.argv[1:]
original, seen = getattr(os, function), []

def counted(*arguments, **keywords):
    seen.extend([word] * (word in str(arguments)))
    if len(seen) >= int(calls):
        os.kill(os.getpid(), signal.SIGKILL)
    return original(*arguments, **keywords)

setattr(os, function, counted)
allen.batch.join(left, right, out=out, how="full", memory="16MB")
"""

# In a process of its own, so that Dask's threads and sockets end with it.
CLUSTER = """
import os, signal, sys, threading, time
from pathlib import Path
import polars_allen as allen
from polars_allen.batch._cluster import connect
left, right, out = sys.argv[1:]

def lose_a_worker(pid):
    while len(list(Path(out).glob("_scratch/join-*.json"))) < 1:
        time.sleep(0.002)
    os.kill(pid, signal.SIGKILL)
    print("killed", flush=True)

with connect(workers=2) as client:
    workers = client.run(os.getpid)
    assert len(workers) == 2 and all("//127.0.0.1:" in address for address in workers)
    threading.Thread(target=lose_a_worker, args=[min(workers.values())], daemon=True).start()
    allen.batch.join(left, right, out=out, how="full", memory="16MB", client=client)
    print("joined", flush=True)
    with connect(scheduler=client.scheduler.address) as second:
        allen.batch.profile(left, right, out=out + "-profile", memory="16MB", client=second)
    try:
        allen.batch.count(left, right, out=out + "-bad", client=client, on=("end", "start"))
    except ValueError as error:
        print("starts after it ends" in str(error))
"""


@pytest.fixture(scope="module")
def expected(files):
    return allen.join(*map(allen.read, files), how="full")


def run(script, *arguments):
    command = [sys.executable, "-c", script, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=120)


def test_a_run_that_is_killed_again_and_again(files, expected, tmp_path):
    for point in [
        ("replace", "_allen.json", 1),
        ("replace", "survey-", 2),
        ("replace", "route-", 2),
        ("replace", "join-", 2),
        ("fsync", "", 5),
        ("replace", "settle-", 2),
    ]:
        assert run(KILLED, *files, tmp_path, *point).returncode == -signal.SIGKILL, point
        with pytest.raises((ValueError, FileNotFoundError), match=r"not finished|no data files"):
            allen.read(tmp_path)
    summary = allen.batch.join(*files, out=tmp_path, how="full", memory="16MB")
    assert_same_rows(allen.read(tmp_path), expected)
    assert len(os.listdir(tmp_path)) == summary.parts + 1


@pytest.mark.parametrize("point", [("replace", "part-", 3), ("rmdir", "_scratch", 1)])
def test_a_run_that_is_killed_as_it_ends(files, expected, tmp_path, point):
    assert run(KILLED, *files, tmp_path, *point).returncode == -signal.SIGKILL
    assert list(tmp_path.glob("*.parquet"))
    summary = allen.batch.join(*files, out=tmp_path, how="full", memory="16MB")
    assert_same_rows(allen.read(tmp_path), expected)
    assert len(os.listdir(tmp_path)) == summary.parts + 1


def test_a_cluster_that_loses_a_worker(files, expected, tmp_path):
    pytest.importorskip("distributed")
    result = run(CLUSTER, *files, tmp_path / "out")
    assert result.stdout.split() == ["killed", "joined", "True"], result.stderr
    assert_same_rows(allen.read(tmp_path / "out"), expected)
    assert_same_rows(allen.read(tmp_path / "out-profile"), allen.profile(*map(allen.read, files)))
