"""What a worker process is asked to time. Every peer's environment imports this file."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Task:
    module: str
    verb: str
    relation: str
    #: Names of the tool's own switches that are on; each module in `tools` says what they mean.
    setting: list[str]
    left: str
    right: str
    key: str
    threads: int
    time_cap: float
    #: Quick calls are repeated for this many seconds, and the best counts.
    budget: float
    #: A folder for output files, removed afterwards.
    scratch: str
    #: Load only this many rows a side.
    limit: int | None = None
