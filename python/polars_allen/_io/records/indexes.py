"""The tabix or CSI index beside a file."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import polars as pl

from polars_allen import _core
from polars_allen._basics.warning import Caller
from polars_allen._io.paths import is_remote
from polars_allen._io.records.layout import Layout
from polars_allen._io.regions import Regions
from polars_allen._io.text.compression import is_bgzf

Stretches = list[tuple[int, int]]


@contextmanager
def opened(path: Path) -> Iterator[Any]:
    """A file as Rust takes it: by its name, or else as a file object."""
    if is_remote(path):
        with path.open("rb") as file:
            yield file
    else:
        yield path


def index_beside(path: Path) -> Path | None:
    """The newer, if there are two."""
    beside = [path.with_name(path.name + suffix) for suffix in (".tbi", ".csi")]
    found = [index for index in beside if index.exists()]
    return max(found, key=_modified) if found and is_bgzf(path) else None


def look_up(
    path: Path, layout: Layout, regions: Regions, from_start: bool, caller: Caller
) -> tuple[Stretches, list[str]] | None:
    """The stretches that hold the regions, and the file's chromosomes, if an index tells them."""
    if (index := index_beside(path)) is None:
        return None
    mend = f"make it again with `tabix -f -p {layout.dialect} {path.name}`"
    threads = pl.thread_pool_size()
    try:
        with opened(index) as index_file, opened(path) as data:
            found = _core.look_up(index_file, data, layout, regions.spans, from_start, threads)
    except _core.Fault as fault:
        cause = fault.args[1]
        caller.warn(index=f"{index} is not used, as {cause}, so all of {path} is read; {mend}")
        return None
    if _modified(index) < _modified(path):
        caller.warn(
            index=f"{index} is older than its file, so records may be missed; {mend}, or, if the "
            "two were only copied, `touch` it"
        )
    return found


def _modified(path: Path) -> int:
    """In whole seconds, as tabix compares. A server's times say when files were uploaded."""
    return 0 if is_remote(path) else int(path.stat().st_mtime)
