"""The progress bar."""

from __future__ import annotations

import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager


def is_watched() -> bool:
    """Whether this is a terminal or a notebook."""
    return "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())


@contextmanager
def progress_bar(
    stage: str, unit: str, total: int, done: int, shown: bool
) -> Iterator[Callable[[int, int], None]]:
    """Yields a function that takes the number of tasks just finished, and the rows so far."""
    if not shown:
        yield lambda tasks, rows: None
        return
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # A notebook without widgets gets a bar of text.
        from tqdm.auto import tqdm

    layout = "{l_bar}{bar}| {n_fmt}/{total_fmt} {unit}{postfix} [{elapsed}, {remaining} left]"
    with tqdm(
        desc=f"{stage:6}", unit=unit, total=total, initial=done, bar_format=layout, smoothing=0
    ) as bar:

        def advance(tasks: int, rows: int) -> None:
            bar.set_postfix_str(f"{rows:,} rows", refresh=not tasks)
            bar.update(tasks)

        yield advance
