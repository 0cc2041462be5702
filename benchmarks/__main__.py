"""Run the benchmarks, print the tables, and save them with a chart. Needs Linux.

Peers, generated tables and results are kept in benchmarks/.cache, or where ALLEN_BENCH_CACHE
says. A row count that differs between tools fails the run; a missed target does not.
"""

import argparse
import dataclasses
import importlib.util
import json
import subprocess
import sys

from benchmarks import cache, report, roster
from benchmarks.cases import LIMITS, RACES
from benchmarks.measure import Caps, Job
from benchmarks.runner import Runner, problems

# Compiled for this CPU, without which coitrees has no vector code.
CARGO_RUN = ["cargo", "run", "-q", "--release", "-p", "allen-bench"]
CARGO_RUN += ["--config", "build.rustflags = ['-Ctarget-cpu=native']"]
CARGO_RUN += ["--target-dir", str(cache.folder() / "target")]
# Sections that are programs of their own: a heading, and a command that prints a table.
PROGRAMS = {
    "trees": ("The tree against its baselines", CARGO_RUN),
}
if importlib.util.find_spec("benchmarks.files"):
    PROGRAMS["files"] = ("Files to file", [sys.executable, "-m", "benchmarks.files"])


def parse(arguments: list[str] | None) -> argparse.Namespace:
    parser = argparse.ArgumentParser("python -m benchmarks", description=__doc__)
    jobs = [race.ours for race in RACES] + [limit.job for limit in LIMITS]
    filters = {
        "section": [*(case.section for case in [*RACES, *LIMITS]), *PROGRAMS],
        "workload": [job.workload for job in jobs],
        "relation": [job.topic for job in jobs],
    }
    for name, values in filters.items():
        choices = list(dict.fromkeys(values))
        parser.add_argument(f"--{name}", nargs="+", choices=choices, help="only these")
    who = parser.add_mutually_exclusive_group()
    who.add_argument(
        "--tool",
        nargs="+",
        choices=list(roster.TOOLS),
        help="measure only these; the others' figures come from earlier runs, and are marked",
    )
    who.add_argument(
        "--ours",
        dest="tool",
        action="store_const",
        const=list(roster.OUR_SETTINGS),
        help="the same, for polars-allen: to tune against the stored peers",
    )
    parser.add_argument("--thorough", action="store_true", help="every peer with every setting")
    parser.add_argument(
        "--time-cap",
        type=float,
        default=4,
        help="seconds for a peer's call, once another has finished",
    )
    parser.add_argument("--memory-cap", type=float, help="GB (default: 3/4 of the machine's)")
    parser.add_argument("--budget", type=float, default=2, help="seconds to repeat a quick call")
    options = parser.parse_args(arguments)
    if sys.platform != "linux":
        parser.error("memory is read from /proc, so this needs Linux")
    return options


def main(arguments: list[str] | None = None) -> int:
    options = parse(arguments)

    def chosen(section: str, job: Job) -> bool:
        pairs = zip(
            [section, job.workload, job.topic],
            [options.section, options.workload, options.relation],
            strict=True,
        )
        return all(wanted is None or value in wanted for value, wanted in pairs)

    races = [race for race in RACES if chosen(race.section, race.ours)]
    limits = [limit for limit in LIMITS if chosen(limit.section, limit.job)]
    # The other filters don't reach into these programs, so they leave them out.
    narrowed = options.workload or options.relation or options.tool
    programs = [
        name for name in PROGRAMS if name in (options.section or ([] if narrowed else PROGRAMS))
    ]
    if not (races or limits or programs):
        sys.exit("No case matches all of these filters.")

    memory_cap = options.memory_cap * 1e9 if options.memory_cap else 0.75 * report.total_memory()
    caps = Caps(options.time_cap, memory_cap, options.budget)
    results = Runner(options.tool or roster.TOOLS, caps, thorough=options.thorough).run(
        races, limits
    )
    failures = problems(results)

    parts = [report.markdown(races, limits, results)] if races or limits else []
    for name in programs:
        heading, command = PROGRAMS[name]
        print(f"Running {name}", file=sys.stderr)
        done = subprocess.run(command, cwd=cache.ROOT, stdout=subprocess.PIPE, text=True)
        parts += [f"## {heading}", done.stdout.strip()]
        if done.returncode:
            failures.append(f"{name}: exit status {done.returncode}")
    machine = report.machine(results)
    parts += ["## Hardware and versions", "\n".join(f"- {k}: {v}" for k, v in machine.items())]
    if failures:
        parts += ["## Failures", "\n".join(f"- {failure}" for failure in failures)]
    text = "\n\n".join(parts) + "\n"
    print(text)

    # A part of the whole never overwrites the figures of a whole run.
    stem = cache.folder() / ("partial" if narrowed or options.section else "results")
    figures = {
        "machine": machine,
        "measurements": [dataclasses.asdict(j) | dataclasses.asdict(r) for j, r in results.items()],
        "chart": report.chart_points(races, results),
        "failures": failures,
    }
    json_path, svg_path = stem.with_suffix(".json"), stem.with_suffix(".svg")
    stem.with_suffix(".md").write_text(text)
    json_path.write_text(json.dumps(figures, indent=1))
    svg_path.unlink(missing_ok=True)
    if figures["chart"] and not failures:
        draw = [cache.python("chart"), "-m", "benchmarks.chart", json_path, svg_path]
        subprocess.run(draw, cwd=cache.ROOT, env=cache.variables("chart"), check=True)
    print(f"Saved as {stem}.*", file=sys.stderr)
    return 1 if failures else 0


if __name__ == "__main__":
    sys.exit(main())
