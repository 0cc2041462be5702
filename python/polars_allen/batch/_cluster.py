"""A Dask client for the command line and the benchmark."""

from __future__ import annotations

import logging
from collections.abc import Iterator
from concurrent.futures import CancelledError
from contextlib import ExitStack, contextmanager
from typing import TYPE_CHECKING, Any

import polars as pl

from polars_allen.batch._budget import THREADS
from polars_allen.batch._task import ReleaseError

if TYPE_CHECKING:
    from distributed import Client


@contextmanager
def connect(workers: int | None = None, scheduler: str | None = None) -> Iterator[Client | None]:
    """To `workers` new processes on this machine, to a running `scheduler`, or to nothing.

    A failure of the cluster leaves as an OSError, which the command prints as one line.
    """
    if workers is None and scheduler is None:
        yield None
        return
    try:
        import distributed
    except ImportError:
        raise ImportError("a cluster needs Dask: pip install 'polars-allen[dask]'") from None
    dask: Any = distributed
    with ExitStack() as cleanup:
        target = scheduler
        if workers is not None:
            target = cleanup.enter_context(
                dask.LocalCluster(
                    n_workers=workers,
                    threads_per_worker=THREADS,
                    processes=True,
                    host="127.0.0.1",
                    dashboard_address=None,
                    scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
                    # Tasks keep to their own budget, and Dask has nothing of theirs to spill.
                    memory_limit=0,
                    env={"POLARS_MAX_THREADS": str(max(1, pl.thread_pool_size() // workers))},
                    silence_logs=logging.CRITICAL,
                )
            )
        client = cleanup.enter_context(dask.Client(target, set_as_default=False))
        try:
            yield client
        except ReleaseError as error:
            raise ConnectionError(str(error)) from None
        except CancelledError:
            raise ConnectionError(
                "the scheduler was lost, or cancelled the tasks; the finished work is kept, so "
                "run the command again to resume"
            ) from None
        except dask.KilledWorker:
            raise ChildProcessError(
                "one task's workers died again and again, perhaps for lack of memory; the finished "
                "work is kept, so see their logs, or resume with a smaller memory="
            ) from None
