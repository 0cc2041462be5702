"""What is measured, against whom, and the target for each."""

from dataclasses import dataclass, replace
from typing import Literal

from benchmarks.cache import REAL_WORKLOAD
from benchmarks.measure import OURS, Job

GENOMIC_PEERS = ("polars-bio", "pyranges1", "bioframe")
RANGE_PEERS = ("join_where", *GENOMIC_PEERS, "DuckDB")


@dataclass(frozen=True)
class Race:
    """One question put to us and to several peers."""

    section: str
    ours: Job
    peers: tuple[str, ...]
    #: The least ratio of the fastest peer's time to ours.
    target: float
    #: A relation with a result of like size. A peer that lost clearly there is left out here.
    like: str | None = None

    @property
    def label(self) -> str:
        return self.ours.question + self.ours.tool.removeprefix(OURS)

    @property
    def gather(self) -> Job | None:
        plain_join = self.ours.tool == OURS and self.ours.verb == "join"
        return replace(self.ours, tool="gather alone") if plain_join else None

    def peer(self, name: str) -> Job:
        return replace(self.ours, tool=name)


@dataclass(frozen=True)
class Limit:
    """A bound on one figure of a job, or on its ratio to the same figure of another."""

    section: str
    label: str
    #: `growth` is the peak less the idle interpreter.
    figure: Literal["seconds", "peak", "growth"]
    job: Job
    over: Job | None
    sign: Literal["≥", "≤"]
    target: float
    time_cap: float = 60

    @property
    def jobs(self) -> list[Job]:
        return [self.job, self.over] if self.over else [self.job]


def _join(workload: str, relation: str, target: float, like: str | None = None) -> Race:
    return Race("joins", Job(OURS, workload, relation), RANGE_PEERS, target, like)


RACES = [
    *(_join(workload, "oi", 4) for workload in ("encode", "genome", "nested")),
    *(_join(workload, "o", 4, like="oi") for workload in ("encode", "genome", "nested")),
    *(_join(workload, "intersects", 3) for workload in ("genome", "shuffled", "nested")),
    *(_join(workload, "d", 3, like="intersects") for workload in ("genome", "nested")),
    _join("genome", "di", 3, like="oi"),
    _join("nested", "di", 3, like="intersects"),
    *(
        Race("joins", Job(OURS, workload, relation), ("hash join",), 1.5)
        for workload in ("encode", "genome")
        for relation in ("m", "s", "=")
    ),
    _join(REAL_WORKLOAD, "intersects", 1),
    # With so many keys, Polars does best with one hash join on the key.
    Race("joins", Job(OURS, "timeline"), ("hash join", *GENOMIC_PEERS, "DuckDB"), 1),
    *(
        Race("verbs", Job(OURS, workload, verb="count"), GENOMIC_PEERS, 3)
        for workload in ("encode", "genome")
    ),
    Race("verbs", Job(OURS, "genome", verb="nearest"), ("polars-bio",), 1),
    *(
        Race("verbs", Job(OURS, workload, verb="merge"), ("polars-bio",), 1)
        for workload in ("encode", "genome")
    ),
    *(
        Race("frontends", Job(f"{OURS} pandas", workload), ("bioframe",), 3)
        for workload in ("genome", "nested")
    ),
]

ENCODE = Job(OURS, "encode", "oi")
GENOME = Job(OURS, "genome")


def _scaling(job: Job) -> list[Limit]:
    name, small, large = job.question, replace(job, scale=0.5), replace(job, scale=5)
    alone = replace(job, threads=1)
    return [
        Limit("scaling", f"{name}: one thread over two", "seconds", alone, job, "≥", 1.7),
        Limit("scaling", f"{name}: time for ten times the rows", "seconds", large, small, "≤", 13),
        Limit("scaling", f"{name}: memory for ten times the rows", "growth", large, small, "≤", 11),
    ]


def _lazy(job: Job) -> Limit:
    lazy = replace(job, tool=f"{OURS} lazy")
    return Limit("frontends", f"{job.question}: lazy over eager", "seconds", lazy, job, "≤", 1.5)


_BIO = replace(ENCODE, tool="polars-bio")
_LOOKUP = Job(OURS, "encode", verb="lookup")
_SINK = Job(f"{OURS} sink", "encode")
_CHR1 = replace(ENCODE, scale=26)

LIMITS = [
    Limit("joins", "encode oi: polars-bio's time over ours", "seconds", _BIO, ENCODE, "≥", 75, 120),
    Limit("joins", "encode oi: polars-bio's memory over ours", "peak", _BIO, ENCODE, "≥", 20, 120),
    _lazy(ENCODE),
    _lazy(GENOME),
    Limit(
        "frontends", "one row against an index of 5 million", "seconds", _LOOKUP, None, "≤", 1e-3
    ),
    *_scaling(ENCODE),
    *_scaling(GENOME),
    Limit("large", "encode intersects, sunk to Parquet", "peak", _SINK, None, "≤", 1.5e9, 300),
    Limit("large", "encode oi, 23 by 130 million rows", "peak", _CHR1, None, "≤", 12e9, 300),
]
