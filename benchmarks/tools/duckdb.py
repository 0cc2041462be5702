"""DuckDB, from its own tables to an Arrow table.

Switches: `swap`; `keyed`, one join with the key as an equality, in place of one range join for
each chromosome.
"""

import duckdb

from benchmarks.task import Task
from benchmarks.tools.common import COMPARISONS, Call, arrow_tables, in_order

ENDPOINTS = {"x": "l.start", "y": 'l."end"', "u": "r.start", "v": 'r."end"'}


def prepare(task: Task) -> Call:
    database = duckdb.connect(
        config={
            "threads": task.threads,
            "preserve_insertion_order": False,
            "temp_directory": task.scratch,
            "autoinstall_known_extensions": False,
        }
    )
    for name, table in zip("lr", arrow_tables(task), strict=True):
        database.from_arrow(table).create(name)
    where = " AND ".join(
        " ".join(ENDPOINTS.get(word, word) for word in comparison.split())
        for comparison in reversed(COMPARISONS[task.relation])  # It searches by the first two.
    )
    tables = ", ".join(in_order(task, "l", "r"))
    query = f"SELECT l.*, r.* EXCLUDE ({task.key}) FROM {tables} WHERE {where}"
    if "keyed" in task.setting:
        return lambda: database.sql(f"{query} AND l.{task.key} = r.{task.key}").to_arrow_table()

    def join() -> object:
        keys = database.sql(f"SELECT DISTINCT {task.key} FROM l").fetchall()
        parts = (
            f"{query} AND l.{task.key} = '{key}' AND r.{task.key} = '{key}'" for (key,) in keys
        )
        return database.sql(" UNION ALL ".join(parts)).to_arrow_table()

    return join
